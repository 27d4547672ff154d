cdef double _PLAINLY_NOT, _PLAINLY_REVERTING

@cython.locals(reverting=bint)
cdef Band lam_band(Selection selection, Fit_t* fit, Fitter fitter) noexcept nogil
cdef bint _rejects_walk(Fitter fitter, Fit_t* fit, double misfit) noexcept nogil
