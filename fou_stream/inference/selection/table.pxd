cimport cython
from fou_stream.core.native cimport *
from fou_stream.inference.fit.candidates cimport is_same, lowest, penalty_of, plus, size_of, terms_for, terms_in, with_terms
from fou_stream.inference.fit.fitter cimport Fitter
from fou_stream.inference.fit.records cimport *
from fou_stream.inference.model.effects cimport AT_THE_EDGE, BESIDE_CYCLE, BESIDE_REVERSION, CUTOFF, EACH_FURTHER, EACH_OCTAVE, FINE_SCALES, IMPRECISION, MISREAD, NOISE_EFFECT, QUICKEST_REVERTING, REVERTING, ROUGHEST_REVERTING, ROUGH_COUNTS
from fou_stream.inference.model.records cimport *
from fou_stream.inference.numerics.linear cimport Buffers

cdef double _PRECISE, _CURVED, _EDGE, _LIKE_ROUNDING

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
