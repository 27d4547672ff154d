cimport cython
from fou_stream.core.native cimport *
from fou_stream.inference.parameters cimport *
from fou_stream.inference.spectrum cimport Spectrum

cdef int _MAX_HALVINGS
cdef double _SETTLED, _STRIDE, _RIDGE

@cython.final
cdef class Solver:
    cdef Spectrum spectrum
    cdef int64_t rows
    cdef object _work
    cdef double* white_slopes
    cdef double* residuals
    cdef double* normal
    cdef double* gradient
    cdef double* system

    @cython.locals(step=double[PARAMETERS], trial=double[PARAMETERS], i=int64_t)
    cpdef double descend(self, object start, object target, object whitener, object low, object high, int steps) except? -1
    @cython.locals(residuals=double[MAX_ROWS])
    cpdef double softened(self, object target, object whitener, object powers) except? -1
    @cython.locals(step=double[PARAMETERS], i=int64_t)
    cpdef double hurst_variance(self, object low, object high) except? -1
    @cython.locals(step=double[PARAMETERS], i=int64_t)
    cpdef gain(self, object theta, object whitener, object low, object high)
    @cython.locals(residuals=double[MAX_ROWS], i=int64_t)
    cdef double _linearise(self, double* theta, double* goal, double* weights, int64_t free) noexcept nogil
    @cython.locals(i=int64_t)
    cdef void _whiten_slopes(self, double* weights, int64_t free) noexcept nogil
    cdef void _whiten(self, double* result, double* vector, double* weights) noexcept nogil
    @cython.locals(i=int64_t, pressed=int64_t)
    cdef double _bounded_step(self, double* theta, double* low, double* high, int64_t free, double* step) noexcept nogil
    @cython.locals(i=int64_t, j=int64_t, k=int64_t)
    cdef void _solve(self, int64_t free, double* step) noexcept nogil

@cython.locals(i=int64_t, free=int64_t)
cdef int64_t _free(double* low, double* high) noexcept nogil
cdef inline double _dot(double* a, double* b, int64_t count) noexcept nogil
