from libc.math cimport NAN, exp, fabs, floor, isnan, log, log2, sqrt, tgamma
from libc.stdint cimport int64_t
from libc.string cimport memmove

cdef inline double* pointer(const double[::1] array) noexcept:
    return <double*>&array[0]

cdef inline double* shift(double* start, int64_t offset) noexcept nogil:
    return start + offset

cdef inline void copy(double* target, double* source, int64_t count) noexcept nogil:
    memmove(target, source, count * sizeof(double))

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define fou_prefetch(address) __builtin_prefetch(address, 1)
    #else
    #define fou_prefetch(address) ((void)0)
    #endif
    """
    void prefetch "fou_prefetch"(double* address) noexcept nogil
