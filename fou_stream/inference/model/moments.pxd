from fou_stream.inference.model.density cimport Density

cdef class Model(Buffers):
    cdef Design_t design[1]
    cdef readonly Spectrum spectrum
    cdef Density density
    cdef Doubles gains, sizes, white, coherence

cdef object describe_filter(Design_t* design, object settings)
