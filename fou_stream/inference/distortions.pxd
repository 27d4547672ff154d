cimport cython
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *

cdef double _INTERPOLATION
cdef int64_t _AGES

cdef double centring(double omega, double length, double decay) noexcept nogil
cdef double of_profile(double omega, double* header, double variance) noexcept nogil
cpdef double resolved_by(double omega, double width) noexcept nogil
cdef double echo(double* header) noexcept nogil
@cython.locals(i=int64_t)
cdef double profile_variance(double* header) noexcept nogil
