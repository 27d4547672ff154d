cimport cython
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.core.sums.cells cimport merge

@cython.final
cdef class BlocksByAge:
    cdef int64_t used, width
    cdef object table
    cdef double* blocks

    cdef void add(self, double* cell) noexcept nogil
    cdef void _join(self) noexcept nogil
