cdef int64_t _NEAR
cdef double _EXACT_ERROR, _INTERPOLATION_ERROR, _COARSER, _COARSEST

@cython.final
cdef class Kriging(Buffers):
    cdef public Variograms variograms
    cdef object _edges
    cdef double* edges
    cdef double* to_anchor
    cdef double* factors
    cdef double* whitener
    cdef int64_t count, size
    cdef double coarseness

    @cython.locals(first=int64_t, last=int64_t)
    cdef double _mean_from(self, int64_t spectrum, int64_t ahead, int64_t stretch) noexcept
    cdef double* _factor(self, int64_t spectrum, int64_t stretch) noexcept
    cdef double _error(self, double lag) noexcept
    @cython.locals(spectrum=int64_t, sound=bint)
    cdef bint _factorise_all(self, double* room) noexcept
    @cython.locals(lag=int64_t, sound=bint, total=double)
    cdef bint _factorise(self, int64_t spectrum, double* twice) noexcept
    @cython.locals(group=int64_t, place=int64_t)
    cdef void _invert(self) noexcept
    @cython.locals(first=int64_t, last=int64_t)
    cdef int64_t consistent(self, double* innovations, double* means, double limit) noexcept
    @cython.locals(spectrum=int64_t, excess=double, along=double)
    cpdef object solve(self, int64_t steps)

cdef double _mean_between(double* twice, double* one, double* other) noexcept
