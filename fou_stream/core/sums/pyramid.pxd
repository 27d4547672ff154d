@cython.final
cdef class Pyramid:
    cdef object _owner
    cdef double* taps
    cdef readonly int64_t size, span, levels, width
    cdef int64_t longest_hole
    cdef bint amounts, holding, of_power
    cdef double offset

    cdef void absorb(self, double* cell, double* recent, double* samples, int64_t start, int64_t count, double weight, double growth) noexcept nogil
    cdef Hold_t* _hold(self, double* recent) noexcept nogil
    @cython.locals(holed=bint)
    cdef void _absorb(self, double* cell, double* recent, double* samples, int64_t start, int64_t count, double weight, double growth, Work_t* work) noexcept nogil
    cdef bint is_broken(self, double* recent) noexcept nogil
    @cython.locals(level=int64_t)
    cdef bint _joins_up(self, double* recent, double* samples) noexcept nogil
    cdef void add_outputs(self, double* cell, double* samples, bint newest, double weight) noexcept nogil
    cdef void _steps(self, double* steps, double* samples, int64_t count) noexcept nogil
    cdef void _square(self, double* sums, double* steps, int64_t stride, int64_t count, double weight, double growth, double* outputs) noexcept nogil

cdef void __fastcall _absorb_with_vectors(Pyramid pyramid, double* cell, double* recent, double* samples, int64_t start, int64_t count, double weight, double growth) noexcept nogil
cdef double _three_tap_squares(double* taps, double* x, int64_t stride, int64_t count) noexcept nogil
cdef void __fastcall _squares_in_lanes(double* result, double* taps, double* x, int64_t stride, int64_t groups) noexcept nogil
