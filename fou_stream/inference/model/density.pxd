cdef class Density(Buffers):
    cdef int64_t nodes, _nodes, _parameters
    cdef double ripples_from, _hurst, _lam
    cdef bint _has_means
    cdef object _grid
    cdef Doubles omega, log_omega, high, log_high, step_gain, sum_gain, rule, fold, moving_mean
    cdef Doubles slopes, value, below_pi, above_pi, points, means

cdef void __fastcall _sample_with_vectors(Density density) noexcept nogil
cdef void __fastcall _average_with_vectors(Density density) noexcept nogil
