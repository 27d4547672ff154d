cdef double _WARM_UP

cdef class Octaves(Buffers):
    cdef Request request
    cdef Design_t design[1]
    cdef Blocks_t blocks[1]
    cdef Outliers outliers
    cdef int64_t count, events
    cdef double mean, effective
    cdef bint unbroken
    cdef Doubles squares, logs, outputs, influence
