from fou_stream.core.native cimport *
from fou_stream.core.sink cimport Sink

cdef double _LONGEST_GAP

cdef class Recorder(Sink):
    cdef double dt, origin
    cdef int64_t position, doublings, capacity, room
    cdef object _head, _sums, _counts
    cdef double* sums
    cdef double* counts
