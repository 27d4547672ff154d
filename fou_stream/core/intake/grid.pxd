cdef int PRICE, COUNTER, EVENT, CALM
cdef double LEAP, REWIND

cdef class Grid:
    cdef Sink sink
    cdef int kind
    cdef double dt, max_gap, closure, horizon
    cdef readonly double modulus
    cdef bint clocked, revises, consecutive, ignores_spacing
    cdef public double newest, centre, value, reading, held_value, held_time, usual_rise
    cdef public double value_origin, time_origin, intervals, stale, peak
    cdef public bint dipping
    cdef public int64_t untimed, followed, unsettled, late, repeated, surplus, stray, gaps, resets, wraps, closed

    cpdef bint has_wrapped(self, double total, int64_t steps) noexcept nogil
