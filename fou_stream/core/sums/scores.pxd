cdef class Scores:
    cdef Pyramid pyramid
    cdef Distribution distribution
    cdef readonly object state
    cdef double* own
