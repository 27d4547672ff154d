# Python: _branch, _tap, _tap_grid, _judge_spacing, _has_origin, _clock, _reading, _forget_clock
cdef double _LIMIT, _EXACT

cdef bint _is_small_int(object x) except -1
cdef bint _is_short_run(object x) except -1

cdef class Intake:
    cdef readonly object _settings
    cdef readonly Stage _stage
    cdef Stage _signaller
    cdef readonly Cycle _cycle
    cdef Logarithm _logarithm
    cdef double _least, _marker
    cdef Grid _grid
    cdef Fills _fills
    cdef Spacing _spacing
    cdef SpikeGuard _guard
    cdef bint _price, _event, _counter, _fine, _trading_days, _plain, _busy
    cdef public int64_t _ticks
    cdef public Journal _journal
    cdef public Moment _moment
    cdef object _lock

    @cython.locals(value=double)
    cdef double _to_value(self, object x) except? -1
    @cython.locals(time=double)
    cdef double _to_time(self, object t) except? -1
    cdef object _update(self, object x, object t)
    @cython.locals(timed=bint)
    cdef bint _take_short_run(self, object values, object times) except -1
    cdef int _take_alone(self, double value, double time) except -1
    cdef double _time_origin(self, object t) except? -1
    cdef bint _needs_origin(self, double total) noexcept
    cdef bint _is_halted(self) noexcept nogil
    cdef bint _unusable(self, double value) noexcept
    cdef object _take_many(self, object array, object clock, int64_t count, int64_t missing, bint timed)
    cdef void _take(self, double x, double t) noexcept nogil
    cdef int _require_stage(self) except -1
    cdef int _enter(self) except -1
    cdef void _leave(self) noexcept
