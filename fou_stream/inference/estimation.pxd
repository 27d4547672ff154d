# Python: give_back
cdef int64_t _UNBROKEN, _UNMENDED, _MENDED

cdef class Reporter(Writer):
    cdef ChangeScan scan
    cdef object _part, _fitted, _anew
    cdef Doubles part, fitted, anew
    cdef int64_t fits
    cdef double broken_since

cdef Reporter borrow_reporter()
