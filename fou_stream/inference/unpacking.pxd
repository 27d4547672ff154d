cimport cython
from fou_stream.core.native cimport *
from fou_stream.inference.layout cimport *

cdef object _blank

@cython.locals(j=int64_t, numbers=cython.p_double)
cpdef object from_report(object report)
cdef object interval(double value, double low, double high, double stderr)
cdef object _band(double* band)
cdef object _half_life(double* lam)
cdef object _octave(double* report, int64_t j)
