from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.model.spectrum cimport Spectrum
from fou_stream.inference.numerics.linear cimport combine, combine_runs
from fou_stream.inference.numerics.sizes cimport *

cdef double _MODEL_ERROR

cdef void log_moments(double* bias, double* covariance, double* gains, double* sizes, Spectrum spectrum) noexcept nogil
cdef void _relative(double* covariance, double* gains, double* sizes, Spectrum spectrum) noexcept nogil
