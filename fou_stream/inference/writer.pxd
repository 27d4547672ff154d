cdef int64_t _NEITHER, _GIVEN, _OTHER

cdef class Writer:
    cdef Request request
    cdef Octaves octaves
    cdef Overdispersion overdispersion
    cdef Hypothesis given, other
    cdef object _blank, _scores
    cdef Doubles scores
    cdef Report_t* blank
