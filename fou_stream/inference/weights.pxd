cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.native cimport *
from fou_stream.inference.linear cimport combine, combine_runs, row
from fou_stream.inference.parameters cimport *
from fou_stream.inference.spectrum cimport Spectrum

cdef double _MODEL_ERROR

@cython.locals(j=int64_t, stretch=double[MAX_ROWS], i=int64_t)
cdef void log_moments(double* bias, double* covariance, double* gains, double* sizes, Spectrum spectrum) noexcept nogil
@cython.locals(k=int64_t, j=int64_t, totals=double[MAX_ROWS], seen=double[MAX_ROWS], seen_squares=double[MAX_ROWS], weights=double[BY_NODE], i=int64_t)
cdef void _relative(double* covariance, double* gains, double* sizes, Spectrum spectrum) noexcept nogil
