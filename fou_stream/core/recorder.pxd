from fou_stream.core.native cimport *
from fou_stream.core.sink cimport Sink

cdef class Recorder(Sink):
    cdef double dt, origin
    cdef int64_t position, doublings, limit, room
    cdef object _head, _sums, _counts
    cdef double* first
    cdef double* sums
    cdef double* counts
