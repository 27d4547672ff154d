cdef double hold(double* held, Hold_t* state, double* samples, int64_t count, int64_t longest, double weight, double growth) noexcept nogil
cdef void climb(double* result, Hold_t* state, double* steps, double* recent, int64_t span, int64_t start, int64_t count) noexcept nogil
