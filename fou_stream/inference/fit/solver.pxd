cdef int64_t _MAX_HALVINGS
cdef double _CONVERGED, _TRUST_RADIUS, _RIDGE, _OPTIMISM

@cython.final
cdef class Solver(Buffers):
    cdef Spectrum spectrum
    cdef double bar
    cdef Theta_t low[1]
    cdef Theta_t high[1]
    cdef Doubles target, whitener, jacobian, normal, gradient

    cdef double descend(self, Theta_t* theta, int64_t steps) noexcept nogil
    cdef void move(self, Theta_t* result, Theta_t* theta, Theta_t* step, double length) noexcept nogil
    cdef int64_t free(self) noexcept nogil
    cdef void residuals(self, double* result, double* powers) noexcept nogil
    cdef void whiten(self, double* result, double* values) noexcept nogil
    cdef void covariances(self, Theta_t* result, int64_t parameter) noexcept nogil
    cdef void find_sensitivity(self, double* result, Theta_t* theta) noexcept nogil
    cdef void unexplained(self, double* result, double* change, double* sensitivity) noexcept nogil
    cdef double _linearise(self, Theta_t* theta, int64_t free) noexcept nogil
    cdef void _whiten_slopes(self, int64_t free) noexcept nogil
    cdef double _bounded_step(self, double* theta, int64_t free, double* step) noexcept nogil
    cdef void _solve(self, int64_t free, double* right, double* step) noexcept nogil

cdef double _trusted_length(Theta_t* theta, Theta_t* step) noexcept nogil
