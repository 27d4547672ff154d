cdef int64_t _FINE_ROWS

cdef double jackknife_weight(double ratio) noexcept nogil

@cython.final
cdef class Overdispersion(Buffers):
    cdef readonly Octaves octaves
    cdef bint found
    cdef Doubles root, blocks, matrix, vectors

    cdef void estimate(self, Solver solver) noexcept nogil
    cdef void inflate(self, double* result, double* covariance) noexcept nogil
    cdef double chi2(self, Solver solver, double* sensitivity, double* residuals) noexcept nogil
