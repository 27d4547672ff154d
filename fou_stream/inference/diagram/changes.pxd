cdef double _FEWEST_OUTPUTS, _FINE_VARIANCE, _COARSE_VARIANCE
cdef double _CORRELATION, _OCTAVE
cdef int64_t _ROWS, _STRIDE, _FEWEST_BLOCKS

@cython.final
cdef class ChangeScan(Buffers):
    cdef Blocks_t blocks[1]
    cdef int64_t ranges
    cdef bint forgotten
    cdef Doubles logs, precisions, slopes, weights

    cdef void read(self, double* sums, bint by_age, int64_t first, int64_t last) noexcept nogil
    cdef double* _of_range(self, double* matrix) noexcept nogil
    cdef void _take_logs(self, int64_t end) noexcept nogil
    cdef bint _measure(self, double* slopes, double* weights, int64_t start, int64_t end) noexcept nogil
    cdef double _excess(self, int64_t i, int64_t j) noexcept nogil
    cdef void _allow_for_dispersion(self, double* slopes, double* weights) noexcept nogil
    cdef bint find(self, Split_t* split, int64_t start) noexcept nogil
    cdef void _scan(self, Split_t* split, int64_t start, double* slopes, double* weights) noexcept nogil

cdef (double, double) _slope(double* logs, double* precisions, int64_t start, int64_t end) noexcept nogil
