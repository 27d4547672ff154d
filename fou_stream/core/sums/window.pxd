cdef int64_t CHUNK, _LONGEST_RECALL, _FINENESS

cdef class Window(Memory):
    cdef int64_t size, leaves, _head_end, _middle_end, _start, _end
    cdef History _history
    cdef object _unlimited, _ring, _tree, _caches
    cdef double* ring
    cdef double* tree
    cdef double* middle
    cdef double* heads

    cdef double* _node(self, int64_t index) noexcept nogil
    cdef double* _head(self, int64_t samples) noexcept nogil
    cdef void close(self) noexcept nogil
    cdef void _fetch(self, int64_t leaf) noexcept nogil
    cdef double finest(self, double* cell) noexcept nogil
    cdef void _build_heads(self, int64_t start, int64_t end) noexcept nogil
    cdef double _sample(self, int64_t index) noexcept nogil
    cdef int64_t forgotten(self) noexcept
    @cython.locals(first=int64_t, end=int64_t, chunks=int64_t)
    cdef void _recall_closed(self, Past past) noexcept
    cdef int64_t _oldest(self) noexcept nogil
    cdef object _complete(self, History history, int64_t start, int64_t end)
    cdef void _build_middle(self, int64_t first, int64_t count) noexcept nogil
    cdef void _add_leaves(self, int64_t low, int64_t high) noexcept nogil
