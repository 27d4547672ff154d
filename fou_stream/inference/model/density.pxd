@cython.final
cdef class Density(Buffers):
    cdef int64_t nodes, _nodes, _parameters
    cdef double ripples_from, _hurst, _lam
    cdef bint _has_means
    cdef object _grid
    cdef Doubles omega, log_omega, high, log_high, step_gain, sum_gain, rule, fold, moving_mean
    cdef Doubles slopes, value, below_pi, above_pi, points, means

    cdef double* slope(self, int64_t parameter) noexcept nogil
    @cython.locals(same=bint)
    cdef void start(self, Theta_t* theta, int64_t free) noexcept nogil
    cdef void _sample(self) noexcept nogil
    cdef double* of_means(self, int64_t parameter) noexcept nogil
    cdef void _average(self, double* above) noexcept nogil
    cdef void _add_aliases(self, double* result, double* below, double* above) noexcept nogil

cdef double* by_node(double* matrix, int64_t index) noexcept nogil
cdef void __fastcall _sample_with_vectors(Density density) noexcept nogil
cdef void __fastcall _average_with_vectors(Density density) noexcept nogil
cdef void _power_law(double* result, double* x, double* log_x, int64_t count, double octaves, double hurst, double lam) noexcept nogil
cdef void _over_squares(double* result, double* source, double* x, int64_t count) noexcept nogil
