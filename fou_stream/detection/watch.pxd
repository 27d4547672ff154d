cdef int64_t BLOCK

cdef class Watch(Stage):
    cdef Pyramid coarse_pyramid
    cdef object _coarse_recent, _resolved
    cdef double* coarse_recent
    cdef double* resolved
    cdef double false_alarm_every
    cdef Cycle cycle
    cdef ScaleRange fine, middle, coarse
    cdef readonly list alarms, ranges
    cdef public double rises, falls, wildness
    cdef public int64_t alarmed_at, direction
    cdef public bint swinging, may_score, scoring
    cdef Distribution distribution

    cdef void _raise(self, ScaleRange scales, int64_t at) noexcept

cdef class Detector(Intake):
    cdef readonly Watch _watch
