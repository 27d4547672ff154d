cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.native cimport *
from fou_stream.inference.parameters cimport *

cdef double _CYCLE_WIDTH

@cython.final
cdef class Spectrum:
    cdef readonly int64_t rows, nodes
    cdef int64_t probes, folded
    cdef readonly object density, expected, jacobian, line
    cdef public double cycle_tail
    cdef list _owners
    cdef double* omega
    cdef double* log_omega
    cdef double* step_gain
    cdef double* high
    cdef double* log_high
    cdef double* fold
    cdef double* response
    cdef double* aliases
    cdef double* at_nodes
    cdef double* logs
    cdef double* slopes
    cdef double* line_shares

    @cython.locals(aliased=double[RUN], own=double[RUN], by=double[PARAMETERS], squares=double[MAX_ROWS], i=int64_t)
    cdef void evaluate(self, double* theta, int64_t free) noexcept nogil
    @cython.locals(i=int64_t)
    cdef void _find_aliases(self, double* theta) noexcept nogil
    cdef void _fold(self, double* aliased, int64_t node) noexcept nogil

@cython.locals(i=int64_t)
cdef inline void _power_law(double* run, double x, double log_x, double* theta, double factor, double factor_slope) noexcept nogil
cdef inline void _add(double* total, double* terms, double weight, int64_t count) noexcept nogil
