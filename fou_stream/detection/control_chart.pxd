# Python: day_of
cdef class ControlChart(Sink):
    cdef Moment moment
    cdef Days days
    cdef Span single, quick, slow
    cdef readonly Silence silence
    cdef readonly Outline outline
    cdef readonly list signals
    cdef readonly double day
    cdef double step, kept
    cdef bint by_clock, is_path, is_price
    cdef public double origin, position, time, last, noise, seen, count, expected
    cdef public double began, leaning, side, age, excess, area, value, instead
    cdef public double calm, calm_total, calm_time
    cdef public int64_t began_tick, calm_tick
    cdef public bint is_held, is_signed, has_gap, is_raised

    cdef void _signal_start(self) noexcept
    cdef void _signal_end(self, bint is_accepted) noexcept
