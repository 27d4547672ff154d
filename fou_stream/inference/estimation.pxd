# Python: give_back
cdef int64_t _NEITHER, _GIVEN, _OTHER, _FORGOTTEN, _UNBROKEN, _UNMENDED, _MENDED

cdef class Reporter:
    cdef Request request
    cdef Octaves octaves
    cdef Overdispersion overdispersion
    cdef Hypothesis given, other
    cdef ChangeScan scan
    cdef object _blank, _part, _fitted, _scores, _anew
    cdef Doubles part, fitted, scores, anew
    cdef int64_t fits
    cdef Report_t* blank

cdef Reporter borrow_reporter()
