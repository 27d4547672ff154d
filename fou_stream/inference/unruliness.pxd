cimport cython
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.linear cimport Buffers, column_squares, diagonalise, dot, find_whitener, gram, row
from fou_stream.inference.octaves cimport Octaves
from fou_stream.inference.parameters cimport *
from fou_stream.inference.solver cimport Solver

cdef double _DOUBTFUL, _CERTAIN, _SHRINKAGE
cdef int64_t _TELLING_ROWS

cdef double distrust(double excess) noexcept nogil

@cython.final
cdef class Unruliness(Buffers):
    cdef readonly Octaves octaves
    cdef bint found
    cdef double* root
    cdef double* blocks
    cdef double* matrix
    cdef double* vectors

    @cython.locals(j=int64_t, block=int64_t, level=double[MAX_ROWS], scatter=double[MAX_ROWS], usual=double[MAX_ROWS], i=int64_t)
    cdef void gauge(self, Solver solver) noexcept nogil
    @cython.locals(k=int64_t, j=int64_t, i=int64_t)
    cdef void inflate(self, double* result, double* covariance) noexcept nogil
    @cython.locals(block=int64_t, j=int64_t, misfit=double[MAX_ROWS])
    cdef double chi2(self, Solver solver, double* gain, double* residuals) noexcept nogil
