cdef int64_t EVERY_LAG

cdef class Variograms(Buffers):
    cdef double* lags
    cdef double* logs
    cdef double* _sums
    cdef int64_t count, length, lag_count

    cpdef double at(self, int64_t spectrum, double lag) noexcept nogil
