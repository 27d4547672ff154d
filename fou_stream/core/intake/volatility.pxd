cdef double _LEAST_WEIGHT, _NOISE, _CLEARLY, _MOST

@cython.final
cdef class Volatility:
    cdef int64_t bins
    cdef double per_sample, kept
    cdef object _sums
    cdef double* squares
    cdef double* weights
    cdef double* factors

    cdef void add(self, double position, double square) noexcept nogil
    cdef double factor(self, double position) noexcept nogil
    cdef void turn(self) noexcept nogil
