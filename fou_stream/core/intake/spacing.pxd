cdef int64_t INTERVALS

@cython.final
cdef class Spacing:
    cdef bint watching, due
    cdef double newest
    cdef list _intervals

    cdef void see(self, double t) noexcept nogil
