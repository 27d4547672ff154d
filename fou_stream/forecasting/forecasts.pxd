cdef double _SHELF_LIFE, _UNUSUAL, _CHANGED, _WILDEST, _BREAK, _STRAIGHT, _LARGEST_LOG

@cython.final
cdef class Horizon:
    cdef object _weights
    cdef Kriging kriging
    cdef double* on_means
    cdef double* on_innovations
    cdef double variance, log_variance_error, persistence, on_mean

    @cython.locals(older=double, lost=double)
    cdef (double, double) predict(self, Past past, int64_t steps, double beyond, double present) noexcept

cdef class Forecaster(Tracker):
    cdef object _predictor, _confidence
    cdef MeanFilter _mean_filter
    cdef dict _horizons
    cdef double _fitted_at, _checked_at, _expiry, _centre, _sd, _usual_change, _z

    cdef double _to_long_run_mean(self, int64_t steps) except? -1
    cpdef double _wandering_mean(self, double rate, double newest) except? -1
    @cython.final
    cdef bint _is_stale(self) noexcept
    @cython.locals(has_mean=bint, beyond=double, present=double, value=double, sd=double, low=double, high=double)
    cdef object _predict(self, Past past, Horizon horizon, int64_t steps, double z)

cdef (double, double) _without_a_model(Past past, int64_t steps) noexcept
