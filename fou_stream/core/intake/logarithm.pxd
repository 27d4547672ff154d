cdef class Logarithm(Relay):
    cdef public double smallest

    cdef double _of(self, double x) noexcept nogil
