cdef class Stage(Sink):
    cdef readonly Pyramid pyramid
    cdef public int64_t closed, fill, chunk, missing, last_cut
    cdef readonly bint signalled
    cdef object _samples, _recent
    cdef double* samples
    cdef double* recent

    cdef void absorb(self, double* cell, double* recent, double weight, double growth) noexcept nogil
    cdef void close(self) noexcept nogil
    cdef void _turn(self) noexcept nogil
