cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.distributions cimport chi2_tail
from fou_stream.inference.layout cimport *
from fou_stream.inference.linear cimport Buffers
from fou_stream.inference.parameters cimport *
from fou_stream.inference.request cimport Request

cdef double _STANDS_OUT, _OUTPUTS_PER_FREEDOM, _CHANCE_SPREAD, _MEDIAN_TO_SD, _OTHER_SHAPE, _SPILL
cdef int64_t _FEWEST_BLOCKS, _SPELL, _FINER_ROWS

@cython.final
cdef class Outliers(Buffers):
    cdef readonly Request request
    cdef int64_t blocks, count, rows
    cdef double* squares
    cdef double* weights
    cdef double* outputs
    cdef double* lengths
    cdef double* touched
    cdef double* sds
    cdef double* usual
    cdef double* spread

    @cython.locals(block=int64_t, j=int64_t)
    cdef bint find(self, int64_t blocks, int64_t count) noexcept nogil
    cdef bint _is_present(self, int64_t block, int64_t j) noexcept nogil
    @cython.locals(block=int64_t)
    cdef int64_t _present_in(self, int64_t j) noexcept nogil
    @cython.locals(stands_out=bint)
    cdef bint _is_outlying(self, int64_t block, int64_t j) noexcept nogil
    @cython.locals(j=int64_t, roots=double[BLOCKS], variances=double[BLOCKS], levels=double[BLOCKS], block=int64_t)
    cdef bint _standardise(self) noexcept nogil
    @cython.locals(j=int64_t, sizes=double[BLOCKS], block=int64_t)
    cdef void _find_spreads(self) noexcept nogil
    @cython.locals(block=int64_t, ordered=double[BLOCKS])
    cdef double _median(self, double* values, int64_t j) noexcept nogil
    @cython.locals(j=int64_t, block=int64_t)
    cdef bint _other_shape(self, int64_t loud) noexcept nogil
    @cython.locals(block=int64_t)
    cdef bint _overwhelming(self) noexcept nogil
    @cython.locals(new=bint, block=int64_t, excess=double[MAX_ROWS], j=int64_t)
    cdef void _mark(self, int64_t start, int64_t end) noexcept nogil
    @cython.locals(j=int64_t)
    cdef bint _lasts(self, double* excess) noexcept nogil
    @cython.locals(block=int64_t, j=int64_t)
    cdef void _mark_footprint(self, int64_t loud, int64_t loud_row, int64_t event) noexcept nogil
