cdef double _WARM_UP, _OF_VALUES, _OF_SUMS

@cython.final
cdef class Spread(Buffers):
    cdef Legs legs
    cdef Doubles cell, of_leg, of_mix
    cdef readonly double ratio, variance, correlation, leg_mean, leg_variance
    cdef double excess, newest_weight

    cpdef bint solve(self) noexcept
    cdef double _cross(self, int64_t i) noexcept nogil
    cdef double _squares(self, double* residual, double* leg, double* mix, int64_t i) noexcept nogil
    cdef void _combine(self, double* cell, double* leg, double* mix, int64_t width) noexcept nogil
