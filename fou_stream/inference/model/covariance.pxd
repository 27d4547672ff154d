cdef double _MODEL_ERROR

cdef void log_moments(double* bias, double* covariance, double* gains, double* sizes, Spectrum spectrum) noexcept nogil
cdef void _relative(double* covariance, double* gains, double* sizes, Spectrum spectrum) noexcept nogil
