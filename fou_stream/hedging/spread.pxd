# Python: newest, wandering_mean, two_scale
cdef double _WARM_UP

cdef class Spread(Buffers):
    cdef Legs legs
    cdef Doubles cell, of_leg, of_mix
    cdef readonly double ratio, variance, correlation, leg_mean, leg_variance
    cdef double excess, newest_weight

    cpdef bint solve(self) noexcept
