cdef double _STRAIGHT, _LARGEST_LOG

cdef class Forecaster(Tracker):
    cdef public Fit _fit
    cdef public bint _refits
    cdef object _confidence
    cdef double _z

    cpdef object _score(self, Fit fit)
    cdef double _to_long_run_mean(self, int64_t steps) except? -1
    cpdef double _wandering_mean(self, double rate, double newest) except? -1
    @cython.final
    cdef bint _is_stale(self) noexcept
    @cython.locals(has_mean=bint, beyond=double, present=double, value=double, sd=double, low=double, high=double)
    cdef object _predict(self, Past past, Horizon horizon, int64_t steps, double z)

cdef (double, double) _without_a_model(Past past, int64_t steps) noexcept
