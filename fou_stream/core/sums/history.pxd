cdef double _HEAVY, _LONG

cdef class History(Memory):
    cdef double decay, horizon
    cdef public int64_t used, width
    cdef int64_t room
    cdef object _cells, _older, _settings
    cdef double* older
    cdef Exposure exposure
    cdef BlocksByAge by_age
    cdef double* total
    cdef double* blocks

    @cython.locals(i=int64_t)
    cdef void _expose(self, double* block, double* state) noexcept nogil
    cdef void close(self) noexcept nogil
    cdef void _write_latest(self, double* latest) noexcept nogil
    cdef void _open_block(self) noexcept nogil
    cdef void _forget(self) noexcept nogil
    cdef double finest(self, double* cell) noexcept nogil
    @cython.locals(i=int64_t, level=int64_t, size=int64_t)
    cdef void _recall_closed(self, Past past) noexcept
    cdef double _step(self, int64_t level, int64_t age) noexcept
    cdef void _recall_amounts(self, Past past, int64_t level, int64_t end) noexcept
    @cython.locals(size=int64_t)
    cdef void _recall_path(self, Past past, int64_t level, int64_t end) noexcept
