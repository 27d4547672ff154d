cdef class Volatility:
    cdef int64_t bins
    cdef double per_sample, kept
    cdef object _sums
    cdef double* squares
    cdef double* weights
    cdef double* factors
