cdef class Score:
    cdef double start, baseline, move, information, sd, usual_sd, clipped

cdef class Side:
    cdef public double evidence, since, slope, information, weighted_move

cdef class Cusum:
    cdef double shift, pace
    cdef Side rise, fall
    cdef public int64_t warning
    cdef public double smoothed, swing, blocks
