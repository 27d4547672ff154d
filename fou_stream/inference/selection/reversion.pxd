cdef double _VISIBLE, _PLAINLY_NOT, _PLAINLY_REVERTING, _ROUGH_ROOT, _SMOOTH_ROOT, _SMOOTH, _UNKNOWN_HURST, _EACH_REGRESSOR

@cython.locals(reverting=bint)
cdef Band lam_band(Fitter fitter, Fit_t* fit, double* sensitivity, double misfit) noexcept nogil
cdef bint _rejects_walk(Fitter fitter, Fit_t* fit, double misfit) noexcept nogil
