cdef int64_t BATCH

cdef class SpikeGuard:
    cdef double sds
    cdef Grid grid
    cdef public double last, held_value, held_time, scale
    cdef public int64_t batches, fill, count
    cdef object _sizes
    cdef double* sizes
