cdef int64_t WARM_UP, _GIVEN_WARM_UP, _PHASES
cdef double _GIVEN, _SETTLED, CLIP, CLIP_AT_JUMP, _FEWEST_OUTPUTS, _YOUTH, _CHANCE_MEMORY, _LEAST_VARIANCE
cdef double _STEP_SHARE, _AGEING, _MOST_MEMORY, _FINE_VARIANCE, _COARSE_VARIANCE, _OCTAVE

cdef double _precision(int64_t octave, double outputs) noexcept nogil

@cython.final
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

    cdef void relearn(self) noexcept nogil
    cdef void recentre(self) noexcept nogil
    cdef void settle_on_centre(self) noexcept nogil
    cdef double slope(self) noexcept nogil
    cdef bint warns(self) noexcept nogil
    @cython.locals(direction=int)
    cdef int close(self, double start, double phase, double rounding, bint swinging) noexcept nogil
    cdef void _tilt(self, double* ratio, double slope) noexcept nogil
    cdef void _measure(self, double* ratio, double* precision, int64_t rows) noexcept nogil
    cdef bint _compare_at(self, double phase) noexcept nogil
    cdef bint _ready(self) noexcept nogil
    cdef double _clip(self, double move) noexcept nogil
    @cython.locals(ready=bint, direction=int, youth=double)
    cdef int _test(self, bint swinging) noexcept nogil
    cdef int _add(self, Cusum cusum, double run_length, bint swinging) noexcept nogil
    cdef void _note(self, int direction) noexcept nogil
    cdef bint is_a_step(self, double quiet, double size) noexcept nogil
    cdef double _spread(self) noexcept nogil
    cdef double _white_spread(self) noexcept nogil
    cdef void _learn_spread(self, double score) noexcept nogil
    cdef void _learn_swing(self, double slope) noexcept nogil
