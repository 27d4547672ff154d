cdef class Overdispersion(Buffers):
    cdef readonly Octaves octaves
    cdef bint found
    cdef Doubles root, blocks, matrix, vectors
