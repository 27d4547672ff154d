from fou_stream.core.native cimport *
from fou_stream.core.sink cimport Relay, Sink

cdef class Logarithm(Relay):
    cdef public double smallest

    cdef double _of(self, double x) noexcept nogil
