cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.intake cimport Intake
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.core.pyramid cimport Pyramid
from fou_stream.core.stage cimport Stage

cdef int64_t ROWS, BLOCK, WARM_UP, _GIVEN_WARM_UP
cdef double SHIFT, FROZEN, CLIP, CLIP_AT_JUMP, _JUMP_SHARE, _OCTAVE, _FEWEST_OUTPUTS, _HEAVY_TAILS, _YOUTH
cdef double _CHANCE_MEMORY, _LEAST_VARIANCE, _MOST_MEMORY, _OVERSHOOT, _FINE_VARIANCE, _COARSE_VARIANCE

cdef double _precision(int64_t row, double outputs) noexcept nogil

@cython.final
cdef class Side:
    cdef public double evidence, since, slope, information, weighted_move

    cdef void reset(self) noexcept nogil

cdef class Cusum(Stage):
    cdef double run_length
    cdef readonly list alarms
    cdef object _slope_weights, _learnt
    cdef double* slope_weights
    cdef double* baseline
    cdef double* seen
    cdef Side rise, fall
    cdef public int64_t blocks, after_jump
    cdef public double offset, variance, lagged, previous, information

    cdef void _relearn(self) noexcept nogil
    @cython.locals(cell=double[FULL_CELL], ratio=double[5], precision=double[5])
    cdef void close(self) noexcept nogil
    cdef void _look_for_jump(self) noexcept nogil
    @cython.locals(ready=bint)
    cdef bint _test(self, double* ratio, double* precision, int64_t rows) noexcept nogil
    cdef bint _add(self, Side side, double evidence, double threshold, double information, double move) noexcept nogil
    cdef double _spread(self) noexcept nogil
    cdef void _learn(self, double score, double information) noexcept nogil
    cdef double slope(self) noexcept nogil
    cdef void _raise(self, double since, double before, double after) noexcept

cdef class Detector(Intake):
    cdef readonly Cusum _cusum
