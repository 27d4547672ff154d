cdef class Levels:
    cdef double length
    cdef bint daily, logarithms
    cdef public double total, samples
    cdef public int64_t count
    cdef object _means, _found
    cdef double* periods
    cdef double* weeks
