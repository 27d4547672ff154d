cdef class CandidateTable(Buffers):
    cdef Fitter fitter
    cdef Fits_t fits[1]
    cdef Candidate plain
    cdef double* bases
    cdef int64_t base_count, unpenalised
    cdef double dispersion, precise_variance
