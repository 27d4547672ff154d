cdef class Levels:
    cdef int64_t count
    cdef object _means, _found
    cdef double* periods
    cdef double* weeks
