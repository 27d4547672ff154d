# Python: _grow, _halve, _fill_room, shrink
cdef class Recorder(Sink):
    cdef public double origin
    cdef public int64_t position, doublings
    cdef double dt
    cdef int64_t capacity, room
    cdef bint keeps_head
    cdef object _head, _sums, _counts
    cdef double* sums
    cdef double* counts
