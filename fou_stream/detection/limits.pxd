cdef class Span:
    cdef double length, z
    cdef public double mean, baseline, usual, size, peak, highest, lowest, last_rise, last_fall
    cdef public double waiting_high, waiting_low, recent_high, recent_low
