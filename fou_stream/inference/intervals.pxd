cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.native cimport *
from fou_stream.inference.bands cimport cover, cover_evenly, cover_log, cover_root, find_error, reverts
from fou_stream.inference.candidates cimport fitted, parameter_of, terms_for, terms_of
from fou_stream.inference.choice cimport Choice
from fou_stream.inference.layout cimport *
from fou_stream.inference.linear cimport Buffers, row
from fou_stream.inference.model cimport log_sigma
from fou_stream.inference.multiscale cimport MAX_LAM, MIN_HURST, Fitter
from fou_stream.inference.parameters cimport *
from fou_stream.inference.spectra cimport cover_sd

cdef double _VISIBLE, _PLAINLY_REVERTING, _PLAINLY_NOT

cdef bint has_hurst(Choice choice, double* fit) noexcept nogil

@cython.final
cdef class Intervals(Buffers):
    cdef readonly Fitter spare
    cdef double* gain

    @cython.locals(i=int64_t, error=double[ERROR])
    cdef void add(self, double* report, Choice choice, Choice leader) noexcept nogil
    @cython.locals(j=int64_t, gain=double[MAX_ROWS])
    cdef void _error_of_sum(self, double* error, Choice choice, double amplitude, int64_t parameter, double weight) noexcept nogil
    @cython.locals(error=double[ERROR])
    cdef void _add_sigma(self, double* band, Choice choice, double* fit) noexcept nogil
    @cython.locals(error=double[ERROR])
    cdef void _add_noise(self, double* band, Choice choice, double* fit, int64_t parameter) noexcept nogil
    @cython.locals(reverting=bint, error=double[ERROR], theta=double[PARAMETERS])
    cdef void _add_lam(self, double* band, Choice choice, double* fit) noexcept nogil
    @cython.locals(trial=double[FIT])
    cdef bint _beats_a_walk(self, double* fit, double widening) noexcept nogil
