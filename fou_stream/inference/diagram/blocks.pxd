cdef int64_t size_of_sums(double* sums) noexcept nogil
cdef void read_blocks(Blocks_t* blocks, double* sums, bint by_age) noexcept nogil
cdef double length_of(Blocks_t* blocks, int64_t first, int64_t end) noexcept nogil
cdef void extract(double* part, double* sums, Blocks_t* blocks, int64_t first, int64_t end, double span) noexcept nogil
cdef double geometric_sum(double decay, double length) noexcept nogil
cdef double _length(double weight, double newer, double decay) noexcept nogil
