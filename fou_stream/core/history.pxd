cimport cython
from fou_stream.core.cells cimport clear, merge, rescale
from fou_stream.core.memory cimport Memory
from fou_stream.core.exposure cimport Exposure
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.core.pyramid cimport Pyramid

cdef int64_t MAX_CHUNK
cdef double _HEAVY

cdef class History(Memory):
    cdef double decay, horizon
    cdef public int64_t used, width
    cdef object _cells, _settings
    cdef Exposure exposure
    cdef double* total
    cdef double* blocks

    @cython.locals(cell=double[FULL_CELL], i=int64_t)
    cdef void _expose(self, double* block, double* state) noexcept nogil
    @cython.locals(cell=double[FULL_CELL])
    cdef void close(self) noexcept nogil
    cdef void _open_block(self) noexcept nogil
    cdef void _forget(self) noexcept nogil
    cdef double finest(self, double* cell) noexcept nogil
