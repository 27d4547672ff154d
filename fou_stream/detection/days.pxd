# Python: _own_peaks
cdef class Days:
    cdef object _means, _peaks
    cdef double* means
    cdef double* peaks
    cdef public int64_t hour, hours
    cdef public double total, count
    cdef double before, usual, after, lowest, highest, rise, fall
