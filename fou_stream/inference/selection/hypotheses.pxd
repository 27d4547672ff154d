from fou_stream.inference.diagram.octaves cimport Octaves

cdef double COARSE

cdef class Hypothesis:
    cdef Octaves octaves
    cdef Model model
    cdef Selection chosen, cyclic, below_cycle
    cdef Search search
    cdef bint covers_cyclic, white
