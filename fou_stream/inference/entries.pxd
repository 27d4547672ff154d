cimport cython
from fou_stream.core.native cimport *
from fou_stream.inference.candidates cimport SLOPE, doubt_of, first_of, fitted, lowest, price_of, size_of, terms_for, terms_of, with_terms
from fou_stream.inference.layout cimport *
from fou_stream.inference.linear cimport Buffers
from fou_stream.inference.multiscale cimport Fitter
from fou_stream.inference.parameters cimport *

cdef double MARGIN, _FURTHER_DOUBT, _CYCLIC_DOUBT, _RANGE_PRICE, _OCTAVE_PRICE, _RANGE_DOUBT
cdef double _OCTAVE_DOUBT, VAGUE_PRICE, VAGUE_DOUBT, _CLEAR, _BENT_PRICE, _BENT, _EDGE_PRICE, _EDGE
cdef double _ROUGH_PRICE

@cython.final
cdef class Entries(Buffers):
    cdef readonly Fitter fitter
    cdef double* fits
    cdef double* starts
    cdef int64_t count, start_count, gratis
    cdef double dispersion, clear_variance

    cdef void begin(self, int64_t plain, int64_t terms, int64_t required) noexcept nogil
    @cython.locals(i=int64_t, k=int64_t)
    cdef void _branch(self, int64_t ways) noexcept nogil
    cdef int64_t start(self, int64_t index) noexcept nogil
    @cython.locals(i=int64_t)
    cdef bint _is_other_start(self, int64_t candidate) noexcept nogil
    cdef void judge_vagueness_by(self, double* fit) noexcept nogil
    cdef double* at(self, int64_t index) noexcept nogil
    cdef int64_t find(self, int64_t candidate) noexcept nogil
    cdef double* enter(self, double* fit) noexcept nogil
    @cython.locals(at_edge=bint, rough=bint)
    cdef double _surcharge(self, double* fit) noexcept nogil
    cdef double cost(self, double* entry) noexcept nogil
    @cython.locals(i=int64_t)
    cdef double* best(self) noexcept nogil
    cdef double limit(self) noexcept nogil
    cdef double vagueness(self, double* fit) noexcept nogil
    cdef int64_t left_out(self, int64_t candidate) noexcept nogil
    cdef double price(self, int64_t candidate) noexcept nogil
    cdef double doubt(self, int64_t candidate) noexcept nogil
