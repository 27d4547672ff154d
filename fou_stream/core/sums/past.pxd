cdef double _FADING
cdef int64_t _EXACT

cdef class Past:
    cdef bint amounts
    cdef Margin margin
    cdef int64_t count, knots, behind
    cdef double base, anchor, step, squared_changes, weight, lowest
    cdef object _work
    cdef double* sums
    cdef double* reaches
    cdef double* totals
    cdef double* means
