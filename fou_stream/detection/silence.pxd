cdef class Silence:
    cdef readonly double least
    cdef bint pauses
    cdef list signals
    cdef public double time, longest, paused_at
    cdef public int64_t tick, count
    cdef public bint awaited

    cpdef double patience(self) noexcept nogil
    cdef void _signal(self, double time, int64_t tick) noexcept
