cdef int64_t _write_sigma_points(double* spectra, Selection selection, bint stationary) noexcept
cdef void _add_drift(double* spectra, int64_t count, Fitter fitter, Fit_t* fit) noexcept
cdef void _write_spectrum(double* result, Fitter fitter, Theta_t* theta, bint stationary) noexcept
