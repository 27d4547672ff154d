cdef void merge(double* cell, double* other, int64_t width) noexcept nogil
cdef void merge_moments(double* cell, double weight, double high, double low, double squares) noexcept nogil
@cython.locals(complete=bint)
cdef bint add_samples(double* cell, double* samples, int64_t count, double weight, double growth) noexcept nogil
cdef bint _add_plain(double* cell, double* samples, int64_t count) noexcept nogil
cdef void __fastcall _moments_in_lanes(double* result, double* samples, int64_t groups, double anchor) noexcept nogil
cdef void _add_about(double* cell, double anchor, double weight, double linear, double squares) noexcept nogil
cdef void rescale(double* cell, int64_t width, double factor) noexcept nogil
