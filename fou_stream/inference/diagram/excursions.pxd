cdef int64_t _MOVES, _SHORTEST

cdef bint has_strayed(double* sums, Blocks_t* blocks, double hurst, double sigma, bint reverts, bint wanders) noexcept nogil
cdef double _lam(Reference_t* past, double variance) noexcept nogil
cdef void _allow_for_a_walk(Reference_t* past, double* sums, Blocks_t* blocks, int64_t count) noexcept nogil
cdef double _gap(double* cell, double* other) noexcept nogil
cdef double _square_about(double* cell, double* other) noexcept nogil
cdef double _energy(double* cell) noexcept nogil
cdef double _bipower(double* latest, int64_t count) noexcept nogil
cdef bint _is_unlikely(Reference_t* past, double square, double length, double steps, double freedom, double wildness) noexcept nogil
cdef double _share_of_the_mean(double length, double hurst) noexcept nogil
