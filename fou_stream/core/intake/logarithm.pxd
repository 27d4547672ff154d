cdef class Logarithm(Relay):
    cdef public double smallest
