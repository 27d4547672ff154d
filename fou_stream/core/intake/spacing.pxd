cdef int64_t INTERVALS

cdef class Spacing:
    cdef bint watching, due
    cdef double newest
    cdef list _intervals
