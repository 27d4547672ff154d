cdef int64_t MOST_TICKS, _GROWTH

@cython.final
cdef class Journal:
    cdef readonly bint complete
    cdef int64_t count, room
    cdef object _pairs
    cdef double* pairs

    cdef void add(self, double x, double t) noexcept nogil
    cdef void _make_room(self)
