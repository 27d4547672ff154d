cdef int64_t _MEAN, _LAST, _OWN

cdef class Exposure:
    cdef Pyramid pyramid
    cdef bint amounts
    cdef readonly object state
    cdef double* own
