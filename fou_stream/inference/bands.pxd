cimport cython
from fou_stream.core.native cimport *
from fou_stream.inference.layout cimport *
from fou_stream.inference.linear cimport combine, dot, row
from fou_stream.inference.multiscale cimport Fitter
from fou_stream.inference.parameters cimport *
from fou_stream.inference.request cimport Request
from fou_stream.inference.unruliness cimport distrust

cdef double _ROUGH_ROOT, _SMOOTH_ROOT, _SMOOTH, _UNKNOWN_HURST

@cython.locals(block=int64_t, shared=double[MAX_ROWS])
cdef void find_error(double* error, Fitter fitter, double* gain, double widening, bint slow) noexcept nogil
cdef double _below(double* error) noexcept nogil
cdef double _above(double* error) noexcept nogil
cdef void cover(double* band, double value, double low, double high, double stderr) noexcept nogil
cdef void cover_evenly(double* band, double value, double* error, double most) noexcept nogil
cdef void cover_root(double* band, double unit, double variance, double* error) noexcept nogil
cdef void cover_log(double* band, double log_value, double* error) noexcept nogil
cdef bint reverts(double ratio, double hurst, Request request) noexcept nogil
