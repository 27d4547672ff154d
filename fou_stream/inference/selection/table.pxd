@cython.final
cdef class CandidateTable(Buffers):
    cdef Fitter fitter
    cdef Fits_t fits[1]
    cdef Candidate plain
    cdef double* bases
    cdef int64_t base_count, unpenalised
    cdef double dispersion, precise_variance

    cdef void begin(self, int64_t first, int64_t last, int64_t terms, int64_t required) noexcept nogil
    cdef void _branch(self, int64_t ways) noexcept nogil
    cdef Candidate base(self, int64_t index) noexcept nogil
    cdef bint _is_other_base(self, Candidate candidate) noexcept nogil
    cdef void judge_precision_by(self, Fit_t* fit) noexcept nogil
    cdef int64_t find(self, Candidate candidate) noexcept nogil
    cdef Fit_t* add(self, Fit_t* fit) noexcept nogil
    cdef bint _may_be_noise(self, Fit_t* fit) noexcept nogil
    cdef double criterion(self, Fit_t* fit) noexcept nogil
    cdef double set_criterion(self, Fit_t* fit) noexcept nogil
    cdef Fit_t* best(self) noexcept nogil
    cdef double limit(self) noexcept nogil
    cdef double imprecision(self, Fit_t* fit) noexcept nogil
    cdef int64_t left_out(self, Candidate candidate) noexcept nogil
    cdef Penalty penalty(self, Candidate candidate) noexcept nogil
