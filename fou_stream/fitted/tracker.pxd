# Python: _renew, _adopt, _prepare, _prepare_alone, fit_with
cdef double _LARGEST_LOG

cdef class Tracker(Intake):
    cdef readonly Memory _memory
    cdef ClosedForm _form
    cdef public Fit _fit
    cdef public bint _refits
    cdef public object _options
    cdef object _confidence
    cdef double _z

    cdef object _two_scale(self)
    cdef object _zscore(self)
    cpdef double _score_now(self, Fit fit) except? -1
    cdef double _score(self, Fit fit) except? -1
    cdef double _newest(self) noexcept
    cdef Past _recall(self)
    cdef double _to_long_run_mean(self, int64_t steps) except? -1
    cdef double _wandering_mean(self, double rate, double newest) except? -1
    cdef bint _is_stale(self) noexcept
    @cython.locals(present=double, beyond=double)
    cdef (double, double) _expected(self, Past past, Horizon horizon, int64_t steps) noexcept
    @cython.locals(past=Past, horizon=Horizon)
    cpdef object _futures_alone(self, int64_t steps)
    @cython.locals(has_mean=bint, value=double, sd=double, low=double, high=double, below=double, above=double, spread=double)
    cdef object _predict(self, Past past, Horizon horizon, int64_t steps, double z)

cdef (double, double) _without_a_model(Past past, int64_t steps) noexcept
