cdef class Kriging(Buffers):
    cdef public Variograms variograms
    cdef object _edges
    cdef double* edges
    cdef double* to_anchor
    cdef double* factors
    cdef double* whitener
    cdef int64_t count, size
    cdef double coarseness

    @cython.locals(spectrum=int64_t, excess=double, along=double)
    cpdef object solve(self, int64_t steps)
