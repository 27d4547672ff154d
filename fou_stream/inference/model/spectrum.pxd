from fou_stream.inference.model.effects cimport Component

cdef class Spectrum(Buffers):
    cdef readonly int64_t rows
    cdef Doubles response, trend, logs, slopes
    cdef double cycle_tail
    cdef Density density
    cdef Component components
