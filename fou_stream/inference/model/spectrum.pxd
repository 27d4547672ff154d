from fou_stream.inference.model.effects cimport Component

cdef double _PEAK_WIDTH

@cython.final
cdef class Spectrum(Buffers):
    cdef readonly int64_t rows
    cdef Doubles response, trend, logs, slopes
    cdef double cycle_tail
    cdef Density density
    cdef Component components

    cdef void evaluate(self, Theta_t* theta, int64_t free) noexcept nogil
    cdef bint is_stationary(self, Theta_t* theta, bint path) noexcept nogil
    cdef void _add_cycle(self, double power, double log_frequency) noexcept nogil

cdef (double, double) log_sigma(Theta_t* theta, double dt) noexcept nogil
cdef double _log_unit_sigma(double hurst, double dt) noexcept nogil
