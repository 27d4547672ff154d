cdef double _OUTPUTS_PER_FREEDOM, _MEDIAN_TO_SD
cdef int64_t _FEWEST_BLOCKS

@cython.final
cdef class Outliers(Buffers):
    cdef Blocks_t kept[1]
    cdef int64_t rows
    cdef Doubles outputs, scores, events, usual, spread

    cdef int64_t leave_out(self, Blocks_t* blocks, Design_t* design, int64_t count, int64_t allowed) noexcept nogil
    cdef int64_t _find(self, int64_t count) noexcept nogil
    cdef bint _is_present(self, int64_t i, int64_t j) noexcept nogil
    cdef int64_t _present_in(self, int64_t j) noexcept nogil
    cdef bint _is_outlying(self, int64_t i, int64_t j) noexcept nogil
    cdef double _mean_square(self, int64_t i, int64_t j) noexcept nogil
    cdef bint _standardise(self) noexcept nogil
    cdef void _find_spreads(self) noexcept nogil
    cdef double _median(self, double* values, int64_t j) noexcept nogil
    cdef bint _has_other_shape(self, int64_t outlying) noexcept nogil
    cdef bint _overwhelm(self) noexcept nogil
    cdef void _mark(self, Design_t* design, int64_t start, int64_t end) noexcept nogil
    cdef bint _lasts(self, double* excess, bint amounts) noexcept nogil
    cdef void _mark_cone(self, double span, int64_t block, int64_t octave, int64_t event) noexcept nogil
