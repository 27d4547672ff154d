cdef class Moment:
    cdef int64_t tick
    cdef double time
    cdef public bint halts
