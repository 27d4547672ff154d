# Python: note_check, prepare
cdef double BREAK

cdef class Fit:
    cdef readonly double centre, sd, rate, newest, error, made_at, checked_at, end, expiry
    cdef double usual_change, mean, last, check_every
    cdef bint is_broken
    cdef Margin margin
    cdef readonly object predictor
    cdef dict horizons

cdef class Horizon:
    cdef object _weights
    cdef Kriging kriging
    cdef double* on_means
    cdef double* on_innovations
    cdef double variance, log_variance_error, persistence, on_mean
    cdef double growth, least_growth, most_growth, growth_error, reach

    @cython.locals(older=double, lost=double)
    cdef (double, double) predict(self, Past past, int64_t steps, double beyond, double present) noexcept
