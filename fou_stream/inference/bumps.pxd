cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.native cimport *
from fou_stream.inference.candidates cimport candidate_of, first_of, fitted
from fou_stream.inference.choice cimport Choice
from fou_stream.inference.layout cimport *
from fou_stream.inference.multiscale cimport Fitter
from fou_stream.inference.parameters cimport *

cdef double CYCLE_PRICE, CYCLE_DOUBT, _HEIGHT, _PASSED
cdef int64_t _FREEDOM, _FINEST, _STEPS

@cython.locals(strong=bint, plain=double[PARAMETERS])
cdef bint look_for_cycle(double* start, Choice choice) noexcept nogil
@cython.locals(tried=int64_t, heights=double[MAX_ROWS], sds=double[MAX_ROWS], shares=double[MAX_ROWS], start=double[PARAMETERS], fit=double[FIT], j=int64_t)
cdef double _try_bumps(double* best, double least, Fitter fitter, int64_t candidate, double* theta, double price) noexcept nogil
@cython.locals(j=int64_t)
cdef void _measure(double* heights, double* sds, Fitter fitter, double* theta) noexcept nogil
