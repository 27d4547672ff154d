cdef class Pyramid:
    cdef object _owner
    cdef double* taps
    cdef readonly int64_t size, span, levels, width
    cdef int64_t longest_hole
    cdef bint amounts, holding, of_power
    cdef double offset

cdef void __fastcall _absorb_with_vectors(Pyramid pyramid, double* cell, double* recent, double* samples, int64_t start, int64_t count, double weight, double growth) noexcept nogil
cdef void __fastcall _squares_in_lanes(double* result, double* taps, double* x, int64_t stride, int64_t groups) noexcept nogil
