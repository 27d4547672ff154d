# Python: give_back
cdef int64_t _NEITHER, _GIVEN, _OTHER

cdef class Reporter:
    cdef Request request
    cdef Octaves octaves
    cdef Overdispersion overdispersion
    cdef Hypothesis given, other
    cdef ChangeScan scan
    cdef object _blank, _part, _fitted, _scores
    cdef Doubles part, fitted, scores
    cdef Report_t* blank

cdef Reporter borrow_reporter()
