cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.intake cimport Intake
from fou_stream.core.native cimport *
from fou_stream.core.pyramid cimport Pyramid
from fou_stream.core.stage cimport Stage

cdef int64_t ROWS, BLOCK, WARM_UP
cdef double SHIFT, FROZEN, CLIP, CLIP_AT_JUMP, _JUMP_SHARE, _OCTAVE

cdef double _worth(int64_t row, double outputs) noexcept nogil

cdef class Cusum(Stage):
    cdef double run_length
    cdef readonly list alarms
    cdef object _slope_weights, _learnt
    cdef double* slope_weights
    cdef double* baseline
    cdef double* seen
    cdef double* sides
    cdef public int64_t blocks, shaken
    cdef public double offset, variance, lagged, previous, information

    cdef void _relearn(self) noexcept nogil
    @cython.locals(cell=double[14], ratio=double[5], worth=double[5])
    cdef void close(self) noexcept nogil
    cdef void _look_for_jump(self) noexcept nogil
    @cython.locals(ready=bint)
    cdef bint _test(self, double* ratio, double* worth, int64_t rows) noexcept nogil
    cdef double _spread(self) noexcept nogil
    cdef void _learn(self, double score, double information) noexcept nogil
    cdef double slope(self) noexcept nogil
    cdef void _raise(self, double since, double before, double after) noexcept

cdef class Detector(Intake):
    cdef readonly Cusum _cusum
