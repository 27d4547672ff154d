from fou_stream.inference.model.density cimport Density

cdef double _STALEST

@cython.final
cdef class Model(Buffers):
    cdef Design_t design[1]
    cdef readonly Spectrum spectrum
    cdef Density density
    cdef Doubles gains, sizes, white, coherence

    cdef void build(self, Design_t* design, double* filter_gains, int64_t differences) noexcept nogil
    cdef double _span(self, int64_t j) noexcept nogil
    cdef void _set_sizes(self) noexcept nogil
    cdef void _add_holding(self) noexcept nogil
    cdef void _repeat_prices(self, double chance) noexcept nogil
    cdef void moments(self, double* bias, double* covariance, Theta_t* theta) noexcept nogil
    cdef void _add_holding_error(self, double* covariance) noexcept nogil
    cdef void cycle_shares(self, double* shares, Theta_t* theta) noexcept nogil

cdef object describe_filter(Design_t* design, object settings)
