cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.closed_form cimport LEAST_OUTPUTS
from fou_stream.inference.layout cimport *
from fou_stream.inference.linear cimport Buffers, column_squares
from fou_stream.inference.outliers cimport Outliers
from fou_stream.inference.parameters cimport *
from fou_stream.inference.request cimport Request

cdef double _FEWEST_OUTPUTS, _MANY_OUTPUTS, _MOST_EXCESS, _BURSTY, _BURST_MARGIN
cdef int64_t _FEWEST_ROWS

@cython.final
cdef class Octaves(Buffers):
    cdef readonly Request request
    cdef Outliers outliers
    cdef int64_t blocks, count, events
    cdef double mean, n, held, present, effective
    cdef bint unbroken
    cdef double* header
    cdef double* squares
    cdef double* logs
    cdef double* outputs
    cdef double* sizes
    cdef double* influence
    cdef double* places
    cdef double* energy
    cdef double* terms

    @cython.locals(j=int64_t, i=int64_t)
    cdef bint read(self, double* sums) noexcept nogil
    cdef double scatter(self, int64_t j) noexcept nogil
    cdef double slope(self, int64_t first, int64_t octaves) noexcept nogil
    cdef double* _cell(self, double* sums, int64_t block) noexcept nogil
    @cython.locals(block=int64_t, j=int64_t)
    cdef double _gather(self, double* sums, int64_t levels) noexcept nogil
    @cython.locals(block=int64_t)
    cdef double _total(self, double* matrix, int64_t j) noexcept nogil
    cdef int64_t _usable(self, double* terms, int64_t rows) noexcept nogil
    @cython.locals(block=int64_t, cell=int64_t)
    cdef void _leave_out_events(self, double* sums) noexcept nogil
    @cython.locals(block=int64_t, offsets=double[BLOCKS])
    cdef void _add_variance(self, double* sums, double total) noexcept nogil
    @cython.locals(block=int64_t)
    cdef void _sum_up(self, int64_t j) noexcept nogil
    @cython.locals(j=int64_t, first_shares=double[BLOCKS], shares=double[BLOCKS], block=int64_t)
    cdef void _even_out(self, double* sums) noexcept nogil
    @cython.locals(block=int64_t, weights=double[BLOCKS], counts=bint)
    cdef (double, double) _exposure(self, double* sums, int64_t j, double* shares) noexcept nogil

cdef double _geometric_sum(double decay, double length) noexcept nogil
cdef double _length(double weight, double newer, double decay) noexcept nogil
