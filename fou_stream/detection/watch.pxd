cdef int64_t BLOCK, _LONGEST_SWING
cdef double _JUMP_SHARE, _SWING_ALARMS, _QUIET, _STEP

cdef class Watch(Stage):
    cdef Pyramid coarse_pyramid
    cdef object _coarse_recent, _resolved
    cdef double* coarse_recent
    cdef double* resolved
    cdef double false_alarm_every
    cdef Cycle cycle
    cdef ScaleRange fine, middle, coarse
    cdef readonly list alarms, ranges
    cdef public double rises, falls
    cdef public int64_t alarmed_at, direction
    cdef public bint swinging

    cdef void close(self) noexcept nogil
    cdef void _look_for_jumps(self) noexcept nogil
    @cython.locals(jumped=bint)
    cdef void _advance(self, ScaleRange scales, double* cell, double rounding) noexcept nogil
    @cython.locals(changed=bint)
    cdef void _start_over(self, bint step, int direction, int64_t at) noexcept nogil
    cdef void _reset(self, ScaleRange scales, bint to_swing, bint changed) noexcept nogil
    cdef void _raise(self, ScaleRange scales, int64_t at) noexcept

cdef class Detector(Intake):
    cdef readonly Watch _watch
