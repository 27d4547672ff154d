cdef double _WARM_UP, _FEWEST_OUTPUTS, _MANY_OUTPUTS
cdef int64_t _FEWEST_ROWS

@cython.final
cdef class Octaves(Buffers):
    cdef Request request
    cdef Design_t design[1]
    cdef Blocks_t blocks[1]
    cdef Outliers outliers
    cdef int64_t count, events
    cdef double mean, effective
    cdef bint unbroken
    cdef Doubles squares, logs, outputs, influence

    cdef bint read(self, double* sums) noexcept nogil
    cdef double jackknife(self, int64_t j) noexcept nogil
    cdef double slope(self, int64_t first, int64_t octaves) noexcept nogil
    cdef int64_t _usable(self, Blocks_t* blocks, int64_t rows) noexcept nogil
    cdef void _leave_out_events(self) noexcept nogil
    cdef void _add_variance(self, double* sums, double total) noexcept nogil
    cdef void _sum_up(self, int64_t j) noexcept nogil
    cdef void _adjust_for_exposure(self, double* sums) noexcept nogil
    cdef (double, double) _exposure(self, double* sums, int64_t j, double* shares) noexcept nogil

cdef double _squares(Blocks_t* blocks, int64_t j) noexcept nogil
cdef double _weight(Blocks_t* blocks, int64_t j) noexcept nogil
