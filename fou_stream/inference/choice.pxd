cimport cython
from fou_stream.core.native cimport *
from fou_stream.inference.candidates cimport AMOUNT_TERMS, PATH_TERMS, REFINEMENTS, SLOPE, TERM_COUNT, candidate_of, clashing, effects_of, first_of, fitted, last_of, size_of, terms_for, terms_of, terms_on, with_first, with_terms
from fou_stream.inference.distributions cimport chi2_tail
from fou_stream.inference.entries cimport MARGIN, VAGUE_DOUBT, Entries
from fou_stream.inference.layout cimport *
from fou_stream.inference.linear cimport Buffers
from fou_stream.inference.model cimport Model
from fou_stream.inference.multiscale cimport STEPS, Fitter
from fou_stream.inference.parameters cimport *
from fou_stream.inference.request cimport Request
from fou_stream.inference.unruliness cimport Unruliness

cdef int64_t _MOST_TERMS, _FEWEST_SCALES, _RUNNERS_UP, _REWEIGHINGS
cdef double _FEWEST_OUTPUTS, _MOSTLY_EXPLAINED, _QUICK, _SMOOTH, _POOR

@cython.final
cdef class Choice(Buffers):
    cdef readonly Fitter fitter
    cdef double* best
    cdef int64_t count, effects
    cdef double widening, price, chi2, score

    cdef double* at(self, int64_t index) noexcept nogil
    cdef void add(self, double* fit) noexcept nogil
    cdef void take(self, Choice other) noexcept nogil

@cython.final
cdef class Search:
    cdef Choice choice
    cdef readonly Fitter fitter
    cdef readonly Request request
    cdef Entries entries
    cdef int64_t allowed, optional

    @cython.locals(known=double[FIT])
    cdef bint run(self, int64_t allowed, int64_t coarsest) noexcept nogil
    cdef double* _mend_misfit(self, double* best) noexcept nogil
    @cython.locals(i=int64_t, twin=double[FIT])
    cdef void _conclude(self, double* best) noexcept nogil
    @cython.locals(i=int64_t, simple=bint)
    cdef int64_t _effects(self, int64_t candidate) noexcept nogil
    @cython.locals(i=int64_t)
    cdef double* _explore(self, double* known, bint hasty) noexcept nogil
    @cython.locals(i=int64_t)
    cdef void _depart_from(self, double* fit) noexcept nogil
    @cython.locals(i=int64_t)
    cdef void _try_each(self, double* near, int64_t terms, int64_t further, double limit) noexcept nogil
    cdef void _try(self, double* near, int64_t terms, double limit) noexcept nogil
    @cython.locals(first=int64_t, sparse=bint)
    cdef void _leave_out_fine_scales(self, double* fit) noexcept nogil
    @cython.locals(fit=double[FIT])
    cdef double* _fit(self, int64_t candidate, double* near) noexcept nogil
    @cython.locals(other=double[FIT])
    cdef void _fit_from_afar(self, double* fit, double* theta, double hurst, int64_t parameter, double value) noexcept nogil
    @cython.locals(i=int64_t)
    cdef bint _keep_only_sound(self) noexcept nogil
    cdef bint _is_poor(self, double* fit, double chi2) noexcept nogil
    cdef double _widening(self, double* fit) noexcept nogil
