cdef double _WARM_UP

cdef class ClosedForm:
    cdef int64_t size
    cdef object _owner
    cdef double* table
    cdef double log_dt, mean, rounding, least_level
    cdef bint amounts
