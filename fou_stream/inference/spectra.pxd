cimport cython
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.bands cimport cover_log, find_error
from fou_stream.inference.candidates cimport fitted
from fou_stream.inference.choice cimport Choice
from fou_stream.inference.distortions cimport of_profile, profile_variance
from fou_stream.inference.layout cimport *
from fou_stream.inference.linear cimport combine, dot, row
from fou_stream.inference.multiscale cimport Fitter
from fou_stream.inference.parameters cimport *

cdef double _VISIBLE, _BY_CHANCE, _LEAST

@cython.locals(i=int64_t, of_sd=double[MAX_ROWS], slopes=double[PARAMETERS], error=double[ERROR])
cdef void cover_sd(double* band, Choice choice, double* fit, double* gain) noexcept nogil
@cython.locals(k=int64_t)
cdef (double, double) _integrate(Fitter fitter, int64_t parameter, double tail) noexcept nogil
@cython.locals(i=int64_t, gain=double[GAIN], covariance=double[GAIN], shared=double[MAX_ROWS], moved=double[PARAMETERS], variances=double[PARAMETERS], k=int64_t, j=int64_t)
cdef int64_t write_spectra(double* spectra, Choice choice) noexcept nogil
@cython.locals(k=int64_t)
cdef void _write_spectrum(double* result, Fitter fitter, double* theta) noexcept nogil
@cython.locals(i=int64_t)
cdef void _add_drift(double* spectra, int64_t count, Choice choice) noexcept nogil
