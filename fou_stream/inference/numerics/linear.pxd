cdef int64_t _CACHE_LINE, _SWEEPS
cdef double _NEGLIGIBLE

cdef class Buffers:
    cdef list _arrays

    cdef double* new(self, int64_t size) except NULL

cdef double dot(double* a, double* b, int64_t count) noexcept nogil
cdef void combine(double* result, double* matrix, double* weights, int64_t count) noexcept nogil
@cython.locals(first=double)
cdef void __fastcall _combine(double* result, double* matrix, double* weights, int64_t count) noexcept nogil
cdef void combine_runs(double* results, double* matrix, double* runs, int64_t chosen, int64_t count, int64_t columns) noexcept nogil
@cython.locals(c=int64_t)
cdef void __fastcall _combine_runs(double* results, double* matrix, double* runs, int64_t chosen, int64_t count, int64_t columns) noexcept nogil
cdef int64_t _next_bit(int64_t bits, int64_t index) noexcept nogil
cdef void _combine_three(double* results, double* matrix, double* runs, int64_t a, int64_t b, int64_t c, int64_t count, int64_t width) noexcept nogil
cdef double column_squares(double* matrix, int64_t column, int64_t count) noexcept nogil
cdef void gram(double* result, double* vectors, int64_t count, int64_t size) noexcept nogil
cdef void find_whitener(double* result, double* covariance, int64_t size, int64_t used) noexcept nogil
cdef void diagonalise(double* matrix, double* directions, int64_t size) noexcept nogil
cdef bint _rotate(double* matrix, double* directions, int64_t size, int64_t i, int64_t j) noexcept nogil
cdef void _turn(double* first, double* second, double cosine, double sine) noexcept nogil
