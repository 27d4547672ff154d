cdef double _INTERPOLATION
cdef int64_t _AGES

cdef double centring(double omega, double length, double decay) noexcept nogil
cdef double of_profile(double omega, Header_t* header, double variance) noexcept nogil
cdef double of_wide_bins(double omega, Header_t* header, double variance) noexcept nogil
cpdef double resolved_by(double omega, double width) noexcept nogil
cdef double echo(Header_t* header) noexcept nogil
cdef double profile_variance(Header_t* header) noexcept nogil
