cdef class Margin:
    cdef readonly double sd, unresolved, highest
    cdef int64_t count
    cdef object _scores, _values, _apart
    cdef double* scores
    cdef double* values
    cdef double* apart
