cdef double _FOLLOWED
cdef int64_t _MEAN, _LAST, _OWN

@cython.final
cdef class Exposure:
    cdef Pyramid pyramid
    cdef bint amounts
    cdef readonly object state
    cdef double* own

    cdef void absorb(self, double* cell, double* state, double* samples, int64_t start, int64_t count, double weight, double growth) noexcept nogil
