cdef int64_t WARM_UP
cdef double CLIP, CLIP_AT_JUMP
cdef double _OCTAVE

cdef class ScaleRange:
    cdef readonly int64_t octave, block, first, last
    cdef int64_t phases
    cdef double run_length
    cdef readonly object weights
    cdef object _learnt
    cdef double* slope_weights
    cdef double* baseline
    cdef double* seen
    cdef double* rows
    cdef double* by_phase
    cdef double* visits
    cdef Score score
    cdef Cusum step, drift, creep
    cdef Side raised
    cdef bint abrupt
    cdef public int64_t blocks, after_jump
    cdef public double offset, variance, lagged, previous, information, centre, centred, largest, changes
