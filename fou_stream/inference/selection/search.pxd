from fou_stream.inference.request cimport Request

cdef class Selection:
    cdef Fitter fitter
    cdef Fits_t fits[1]
    cdef Fit_t* best
    cdef int64_t effects
    cdef double misfit, penalty, chi2, criterion

cdef class Search:
    cdef Fitter fitter
    cdef Request request
    cdef CandidateTable table
    cdef int64_t allowed, optional
