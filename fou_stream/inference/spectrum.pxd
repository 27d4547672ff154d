cimport cython
from fou_stream.core.native cimport *
from fou_stream.inference.linear cimport Buffers, combine_runs, row
from fou_stream.inference.parameters cimport *

cdef double _CYCLE_WIDTH

@cython.final
cdef class Spectrum(Buffers):
    cdef int64_t nodes
    cdef readonly int64_t rows
    cdef double* response
    cdef double* line
    cdef double* logs
    cdef double* slopes
    cdef double* by
    cdef double* density
    cdef double* at_probes
    cdef double* at_nodes
    cdef double* fold
    cdef double* omega
    cdef double* log_omega
    cdef double* rule
    cdef double* step_gain
    cdef double* high
    cdef double* log_high
    cdef double cycle_tail, _hurst, _lam
    cdef int64_t _nodes, _parts
    cdef object _fold

    cdef void evaluate(self, double* theta, int64_t free) noexcept nogil
    @cython.locals(averaged=bint, i=int64_t, j=int64_t, squares=double[MAX_ROWS])
    cdef void _evaluate(self, double* theta, int64_t free) noexcept nogil
    cdef double* _by(self, int64_t parameter) noexcept nogil
    @cython.locals(parts=int64_t, same=bint)
    cdef void _start_from_points(self, double* theta, int64_t free, bint averaged) noexcept nogil
    @cython.locals(i=int64_t, aliases=double[GAIN], half=int64_t, first=int64_t, k=int64_t)
    cdef void _sample(self, double hurst, double lam, int64_t parts) noexcept nogil
    @cython.locals(k=int64_t)
    cdef void _average(self, double share) noexcept nogil
    @cython.locals(k=int64_t)
    cdef void _mix(self, double* points, double* means, double share) noexcept nogil
    @cython.locals(k=int64_t, i=int64_t, passed=double[MAX_NODES])
    cdef void _smooth(self, double phi) noexcept nogil
    @cython.locals(k=int64_t)
    cdef void _shape_cycle(self, double power, double log_frequency) noexcept nogil

cdef void __fastcall _evaluate_with_vectors(Spectrum spectrum, double* theta, int64_t free) noexcept nogil
@cython.locals(k=int64_t, panel=int64_t)
cdef void _power_law(double* runs, double* x, double* log_x, int64_t count, double octaves, double hurst, double lam) noexcept nogil
@cython.locals(k=int64_t, i=int64_t)
cdef void _of_means(double* runs, double* x, int64_t count) noexcept nogil
@cython.locals(i=int64_t)
cdef void _add(double* total, double* terms, double weight, int64_t count) noexcept nogil
