cdef double _HEAVY_TAILS, _SWING_MARGIN, _SWING_SDS, _SMALLEST, _OVERSHOOT, _WARNING, _REMEMBERED

@cython.final
cdef class Score:
    cdef double start, baseline, move, information, sd, usual_sd, clipped

@cython.final
cdef class Side:
    cdef public double evidence, since, slope, information, weighted_move

    cdef void reset(self) noexcept nogil
    cdef void take(self, Side other) noexcept nogil
    cdef void add(self, double evidence, Score block) noexcept nogil

@cython.final
cdef class Cusum:
    cdef double shift, pace
    cdef Side rise, fall
    cdef public int64_t warning
    cdef public double smoothed, swing, blocks

    cdef void reset(self) noexcept nogil
    cdef void follow(self, double distance) noexcept nogil
    cdef double excess(self, double sd) noexcept nogil
    cdef void describe(self, Side alarm, int direction) noexcept nogil
    @cython.locals(direction=int)
    cdef int add(self, Score block, double run_length, double swing) noexcept nogil
