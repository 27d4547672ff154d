cdef class Fills:
    cdef double tolerance
    cdef public double last, step

    cpdef double kept(self, double x) noexcept nogil
