cdef class Stage(Sink):
    cdef readonly Pyramid pyramid
    cdef public int64_t closed, fill, chunk, missing, last_cut
    cdef readonly bint signalled
    cdef object _samples, _recent
    cdef double* samples
    cdef double* recent
