cdef class Memory(Stage):
    cdef public double weight
    cdef double growth, _seen_weight, _next
    cdef object _tail
    cdef double* tail
    cdef double* ahead
    cdef int64_t _seen, _seen_from, _recalled, _recalled_from
    cdef Past _settled, _past

    cpdef double newest(self) noexcept
    cdef Past recall(self, Margin margin)
