cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.native cimport *
from fou_stream.inference.linear cimport Buffers, combine, dot, row
from fou_stream.inference.parameters cimport *
from fou_stream.inference.spectrum cimport Spectrum

cdef int64_t _MAX_HALVINGS
cdef double _SETTLED, _STRIDE, _RIDGE

@cython.final
cdef class Solver(Buffers):
    cdef Spectrum spectrum
    cdef double* target
    cdef double* whitener
    cdef double* low
    cdef double* high
    cdef double* white_slopes
    cdef double* normal
    cdef double* gradient

    @cython.locals(i=int64_t, step=double[PARAMETERS], trial=double[PARAMETERS])
    cdef double descend(self, double* theta, int64_t steps) noexcept nogil
    @cython.locals(j=int64_t)
    cdef void soften(self, double* residuals, double* powers) noexcept nogil
    cdef void whiten(self, double* result, double* vector) noexcept nogil
    @cython.locals(covariances=double[PARAMETERS])
    cdef double hurst_variance(self) noexcept nogil
    @cython.locals(i=int64_t, covariances=double[PARAMETERS], white=double[MAX_ROWS], j=int64_t)
    cdef void find_gain(self, double* gain, double* theta) noexcept nogil
    @cython.locals(i=int64_t, j=int64_t, moves=double[PARAMETERS], explained=double[MAX_ROWS])
    cdef void unexplained(self, double* result, double* vector, double* gain) noexcept nogil
    @cython.locals(i=int64_t)
    cdef int64_t _free(self) noexcept nogil
    @cython.locals(j=int64_t, i=int64_t, residuals=double[MAX_ROWS], white=double[MAX_ROWS])
    cdef double _linearise(self, double* theta, int64_t free) noexcept nogil
    @cython.locals(i=int64_t, k=int64_t, j=int64_t)
    cdef void _whiten_slopes(self, int64_t free) noexcept nogil
    @cython.locals(i=int64_t)
    cdef double _bounded_step(self, double* theta, int64_t free, double* step) noexcept nogil
    @cython.locals(i=int64_t, unit=double[PARAMETERS])
    cdef void _invert(self, int64_t parameter, double* result) noexcept nogil
    @cython.locals(i=int64_t, system=double[MATRIX], which=double[PARAMETERS], k=int64_t, j=int64_t)
    cdef void _solve(self, int64_t free, double* right, double* step) noexcept nogil
