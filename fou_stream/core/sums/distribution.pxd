# Python: _make_room
cdef class Distribution:
    cdef bint amounts
    cdef public int64_t count, waiting
    cdef public double seen, merged_at, skip, turn
    cdef double decay, total, linear, resolved
    cdef object _numbers
    cdef double* values
    cdef double* weights
    cdef double* scores
    cdef double* batch
