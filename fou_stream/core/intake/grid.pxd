cdef int PRICE, COUNTER, EVENT, CALM, _FOLLOWED, _REGULAR
cdef double LEAP, REWIND, _JITTER, _RISES, _SURGE

@cython.final
cdef class Grid:
    cdef Sink sink
    cdef int kind
    cdef double dt, max_gap, closure, horizon
    cdef readonly double modulus
    cdef bint clocked, revises, consecutive, ignores_spacing
    cdef public double newest, centre, value, reading, held_value, held_time, usual_rise
    cdef public double value_origin, time_origin, intervals, stale
    cdef public int64_t untimed, followed, unsettled, late, repeated, surplus, stray, gaps, resets, wraps, closed

    cdef void take(self, double x, double t) noexcept nogil
    @cython.locals(first=bint)
    cdef void _take_next(self, double x, double t) noexcept nogil
    cdef void _cut(self) noexcept nogil
    @cython.locals(steady=bint)
    cdef int64_t take_run(self, double* x, double* t, int64_t count) noexcept nogil
    @cython.locals(closed=bint)
    cdef void _place(self, double x, double t) noexcept nogil
    cdef void _anchor(self, double x, double t, bint first) noexcept nogil
    cdef void _sum(self, double x, double t, double slack) noexcept nogil
    @cython.locals(regular=bint)
    cdef void _snap(self, double x, double t) noexcept nogil
    cdef int64_t _bounded(self, double steps) noexcept nogil
    cdef void _share(self, double x) noexcept nogil
    cdef void _advance(self, double x, int64_t steps, bint first) noexcept nogil
    cdef void _read(self, double total, int64_t steps) noexcept nogil
    cpdef bint has_wrapped(self, double total, int64_t steps) noexcept nogil
