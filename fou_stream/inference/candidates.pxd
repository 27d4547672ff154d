cimport cython
from fou_stream.core.native cimport *
from fou_stream.inference.layout cimport *

cdef double* _EFFECT
cdef double* _PARAMETER
cdef double* _LOW
cdef double* _HIGH
cdef double* _PRICE
cdef double* _DOUBT
cdef int64_t TERM_COUNT, _OCTAVE_BITS, PATH_TERMS, AMOUNT_TERMS, REFINEMENTS, SLOPE

cdef int64_t candidate_of(int64_t first, int64_t last, int64_t terms) noexcept nogil
cdef int64_t fitted(double* fit) noexcept nogil
cdef int64_t first_of(int64_t candidate) noexcept nogil
cdef int64_t last_of(int64_t candidate) noexcept nogil
cdef int64_t terms_of(int64_t candidate) noexcept nogil
cdef int64_t with_terms(int64_t candidate, int64_t terms) noexcept nogil
cdef int64_t with_first(int64_t candidate, int64_t first) noexcept nogil
cdef int64_t lowest(int64_t bits) noexcept nogil
cdef int64_t size_of(int64_t bits) noexcept nogil
@cython.locals(i=int64_t)
cdef int64_t effects_of(int64_t terms) noexcept nogil
@cython.locals(i=int64_t)
cdef int64_t terms_for(int64_t wanted) noexcept nogil
@cython.locals(i=int64_t)
cdef int64_t terms_on(int64_t parameter) noexcept nogil
cdef int64_t parameter_of(int64_t term) noexcept nogil
@cython.locals(i=int64_t)
cdef int64_t clashing(int64_t terms) noexcept nogil
@cython.locals(i=int64_t)
cdef int64_t parameters_in(int64_t terms) noexcept nogil
@cython.locals(i=int64_t)
cdef void set_bounds(int64_t terms, double* low, double* high) noexcept nogil
cdef double price_of(int64_t terms) noexcept nogil
cdef double doubt_of(int64_t terms) noexcept nogil
@cython.locals(i=int64_t)
cdef double _total(double* column, int64_t terms) noexcept nogil
