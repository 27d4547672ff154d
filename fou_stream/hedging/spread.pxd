# Python: figures
cdef double _WARM_UP

cdef class SpreadFit(Fit):
    cdef readonly object ratio
    cdef double slope, leg, error_of_ratio

cdef class Spread(Tracker):
    cdef readonly Tracker residual, mix
    cdef readonly Halts halts
    cdef public double guess, scale
    cdef bint is_price
    cdef Past _past
    cdef readonly SpreadFit fit

    cdef (double, double) _solve_ratio(self, double* cells) noexcept
