cdef void __fastcall _moments_in_lanes(double* result, double* samples, int64_t groups, double anchor) noexcept nogil
