# Python: void
cdef int64_t MOST_TICKS

cdef class Journal:
    cdef readonly bint complete
    cdef int64_t count, room
    cdef object _pairs
    cdef double* pairs

    cdef void _make_room(self)
