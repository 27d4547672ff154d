from fou_stream.inference.request cimport Request

cdef double _SMOOTH, _SLOW, _ROUGH, _LUCKY

@cython.final
cdef class Selection:
    cdef Fitter fitter
    cdef Fits_t fits[1]
    cdef Fit_t* best
    cdef int64_t effects
    cdef double misfit, penalty, chi2, criterion

    cdef void add(self, Fit_t* fit) noexcept nogil
    cdef void take(self, Selection other) noexcept nogil

@cython.final
cdef class Search:
    cdef Fitter fitter
    cdef Request request
    cdef CandidateTable table
    cdef int64_t allowed, optional

    cdef bint run(self, Selection result, int64_t allowed, int64_t coarsest) noexcept nogil
    @cython.locals(better=bint)
    cdef Fit_t* _explore(self, Fit_t* weighting, bint stop_early) noexcept nogil
    cdef void _fit_neighbours(self, Fit_t* fit) noexcept nogil
    cdef void _try_each(self, Fit_t* near, int64_t terms, int64_t further) noexcept nogil
    cdef void _try(self, Fit_t* near, int64_t terms) noexcept nogil
    cdef bint _has_a_chance(self, Candidate candidate, double chi2) noexcept nogil
    cdef void _leave_out_fine_scales(self, Fit_t* fit) noexcept nogil
    cdef Fit_t* _fit(self, Candidate candidate, Fit_t* near) noexcept nogil
    cdef void _restart(self, Fit_t* fit, int64_t new_terms) noexcept nogil
    cdef double _allow_for_misfit(self, Fit_t* best) noexcept nogil
    cdef bint _keep_only_sound(self) noexcept nogil
    cdef bint _is_poor(self, Fit_t* fit, double chi2) noexcept nogil
    cdef double _misfit(self, Fit_t* fit) noexcept nogil
    cdef void _conclude(self, Selection result, double misfit) noexcept nogil
    @cython.locals(simple=bint)
    cdef int64_t _effects(self, Candidate candidate) noexcept nogil
