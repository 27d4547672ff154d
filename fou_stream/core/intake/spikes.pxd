cdef int64_t BATCH, _REMEMBERED
cdef double _MEDIAN_TO_SD

@cython.final
cdef class SpikeGuard:
    cdef double sds
    cdef Grid grid
    cdef public double last, held_value, held_time, scale
    cdef public int64_t batches, fill, count
    cdef object _sizes
    cdef double* sizes

    cdef void take(self, double x, double t) noexcept nogil
    cdef void _accept(self, double x, double t) noexcept nogil
    cdef void _learn(self, double size) noexcept nogil
