from fou_stream.core.native cimport *
from fou_stream.core.pyramid cimport Pyramid

cdef class Stage:
    cdef readonly Pyramid pyramid
    cdef public int64_t closed, fill, chunk, missing, last_cut
    cdef bint signalled
    cdef object _samples, _recent
    cdef double* samples
    cdef double* recent

    cdef void push(self, double x) noexcept nogil
    cdef void extend(self, double* values, int64_t count, int64_t missing) noexcept nogil
    cdef void revise(self, double x) noexcept nogil
    cdef void cut(self) noexcept nogil
    cdef void absorb(self, double* cell, double* recent, double weight, double growth) noexcept nogil
    cdef void close(self) noexcept nogil
    cdef void _turn(self) noexcept nogil
