cdef double _OCTAVE

cdef class ChangeScan(Buffers):
    cdef Blocks_t blocks[1]
    cdef int64_t ranges
    cdef bint forgotten
    cdef Doubles logs, precisions, slopes, weights
