cdef class Activity:
    cdef public double value, moves, idle, longest

cdef class Halts:
    cdef Activity y, x
    cdef public int64_t ticks
