cdef int64_t EVERY_LAG, _LAGS_AN_OCTAVE

@cython.final
cdef class Variograms(Buffers):
    cdef double* lags
    cdef double* logs
    cdef double* _sums
    cdef int64_t count, length, lag_count

    @cython.locals(place=double, below=int64_t)
    cpdef double at(self, int64_t spectrum, double lag) noexcept
    cdef double* sums(self, int64_t spectrum) noexcept
    @cython.locals(group=int64_t, spectrum=int64_t, every=int64_t)
    cdef void _integrate(self, double* spectra, double* rule) noexcept
    @cython.locals(lag=int64_t, total=double, end=double, inverse=double)
    cdef void _sum_up(self, int64_t spectrum) noexcept
