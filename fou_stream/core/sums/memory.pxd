cdef class Memory(Stage):
    cdef public double weight
    cdef double growth, _seen_weight
    cdef object _tail
    cdef double* tail
    cdef int64_t _seen, _seen_from, _recalled, _recalled_from
    cdef Past _settled, _past

    cdef double finest(self, double* cell) noexcept nogil
    cpdef double newest(self) noexcept
    cdef Past recall(self)
    cdef int64_t forgotten(self) noexcept
    cdef void _recall_closed(self, Past past) noexcept
    cdef double add_open(self, double* cell) noexcept nogil
    cdef void _add_next(self, double* cell) noexcept nogil
