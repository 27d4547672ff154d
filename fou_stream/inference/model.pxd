cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.distortions cimport centring, echo, of_profile, profile_variance
from fou_stream.inference.linear cimport Buffers, combine, row
from fou_stream.inference.octaves cimport Octaves
from fou_stream.inference.parameters cimport *
from fou_stream.inference.request cimport Request
from fou_stream.inference.spectrum cimport Spectrum
from fou_stream.inference.weights cimport log_moments

cdef double _HOLDING_ERROR, _LEAK_ERROR, _CYCLE_ERROR, _EDGES

@cython.final
cdef class Model(Buffers):
    cdef readonly Octaves octaves
    cdef readonly Spectrum spectrum
    cdef double* gains
    cdef double* sizes
    cdef double* white
    cdef double* in_step

    @cython.locals(cell=int64_t, k=int64_t, j=int64_t, seen=double[MAX_NODES], i=int64_t)
    cpdef void build(self, int64_t differences) noexcept nogil
    cdef double _span(self, int64_t j) noexcept nogil
    @cython.locals(j=int64_t)
    cdef void _size_up(self) noexcept nogil
    @cython.locals(k=int64_t, from_values=double[MAX_NODES], of_noise=double[MAX_ROWS], j=int64_t)
    cdef void _add_holding(self) noexcept nogil
    @cython.locals(j=int64_t, cyclic=double[MAX_ROWS], cell=int64_t)
    cdef void moments(self, double* bias, double* covariance, double* theta) noexcept nogil
    @cython.locals(j=int64_t, shares=double[MAX_ROWS], totals=double[MAX_ROWS], i=int64_t)
    cdef void _doubt_holding(self, double* covariance) noexcept nogil
    @cython.locals(j=int64_t, without=double[PARAMETERS])
    cdef void cycle_shares(self, double* shares, double* theta) noexcept nogil

cdef (double, double) log_sigma(double* theta, double dt) noexcept nogil
cdef double _log_unit_sigma(double hurst, double dt) noexcept nogil
