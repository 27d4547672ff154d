cdef double PASSBAND
