# Python: _review, _find_weekend
cdef class Week:
    cdef double dt
    cdef bint finds_weekend
    cdef public double upcoming, total, count, last_mean, level, swing, ahead, surprise, earlier, later
    cdef public int64_t hour, hours, first
    cdef object _numbers
    cdef double* means
    cdef double* usual
    cdef double* surprises
