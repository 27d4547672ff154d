cdef class Solver(Buffers):
    cdef Spectrum spectrum
    cdef double bar
    cdef Theta_t low[1]
    cdef Theta_t high[1]
    cdef Doubles target, whitener, jacobian, normal, gradient
