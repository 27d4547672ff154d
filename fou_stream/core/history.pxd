cimport cython
from fou_stream.core.cells cimport clear, merge, rescale
from fou_stream.core.memory cimport Memory
from fou_stream.core.exposure cimport Exposure
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.core.past cimport Past
from fou_stream.core.pyramid cimport Pyramid

cdef int64_t MAX_CHUNK
cdef double _HEAVY

cdef class History(Memory):
    cdef double decay, horizon
    cdef public int64_t used, width
    cdef int64_t room
    cdef object _cells, _older, _settings
    cdef double* older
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
    @cython.locals(i=int64_t, level=int64_t, size=int64_t)
    cdef void _recall_closed(self, Past past) noexcept
    cdef double _step(self, int64_t level, int64_t age) noexcept
    cdef void _recall_amounts(self, Past past, int64_t level, int64_t end) noexcept
    @cython.locals(size=int64_t)
    cdef void _recall_path(self, Past past, int64_t level, int64_t end) noexcept
