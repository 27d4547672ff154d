cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.native cimport *
from fou_stream.inference.bands cimport cover_evenly, cover_log, find_error
from fou_stream.inference.choice cimport Choice
from fou_stream.inference.closed_form cimport OF_HURST, OF_LAM, OF_SIGMA
from fou_stream.inference.layout cimport *
from fou_stream.inference.linear cimport row
from fou_stream.inference.model cimport log_sigma
from fou_stream.inference.parameters cimport *

cdef double _BIAS_MARGIN

@cython.locals(reverting=bint, i=int64_t, moments=double[3], found=double[3], errors=double[9], fitted_lam=double[BAND])
cdef int64_t replace_by_closed_form(double* report, Choice choice) noexcept nogil
@cython.locals(k=int64_t, i=int64_t, gain=double[GAIN], moved=double[3], result=double[3])
cdef void _find_errors(double* errors, Choice choice, double* moments, double* found) noexcept nogil
@cython.locals(i=int64_t, biases=double[3])
cdef int64_t _add_biases(double* errors, Choice choice, double lam) noexcept nogil
cdef double _or_zero(double x) noexcept nogil
