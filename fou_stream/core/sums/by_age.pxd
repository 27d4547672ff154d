@cython.final
cdef class BlocksByAge:
    cdef int64_t used, width
    cdef object table
    cdef double* blocks

    cdef void add(self, double* cell) noexcept nogil
    cdef void _join(self) noexcept nogil
