cdef int64_t CHUNK

cdef class Window(Memory):
    cdef int64_t size, leaves, _head_end, _middle_end, _start, _end
    cdef History _history
    cdef object _unlimited, _ring, _tree, _caches
    cdef double* ring
    cdef double* tree
    cdef double* middle
    cdef double* heads

    cdef object _complete(self, History history, int64_t start, int64_t end)
