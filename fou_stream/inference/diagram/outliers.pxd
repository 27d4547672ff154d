cdef int64_t _SPELL

cdef class Outliers(Buffers):
    cdef Blocks_t kept[1]
    cdef int64_t rows
    cdef Doubles outputs, scores, events, usual, spread, volatility
