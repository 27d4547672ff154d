cdef Error error_of(double* gradient, Fitter fitter, double misfit, bint slow) noexcept nogil
cdef double _below(Error error) noexcept nogil
cdef double _above(Error error) noexcept nogil
cdef Band linear_band(double value, Error error, double most) noexcept nogil
cdef Band root_band(double variance, Error error, double unit) noexcept nogil
cdef Band log_band(double log_value, Error error) noexcept nogil
cdef Band no_band() noexcept nogil
cdef Band hull(Band band, Band other) noexcept nogil
