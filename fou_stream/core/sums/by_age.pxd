cdef class BlocksByAge:
    cdef int64_t used, width
    cdef object table
    cdef double* blocks
