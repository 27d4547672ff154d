cimport cython
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *

cdef double hold(double* held, double* state, double* samples, int64_t count, int64_t longest, double weight, double growth) noexcept nogil
@cython.locals(level_steps=double[260])
cdef void climb(double* result, double* state, double* steps, double* recent, int64_t span, int64_t start, int64_t count) noexcept nogil
