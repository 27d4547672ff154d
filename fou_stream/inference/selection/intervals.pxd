cdef bint has_hurst(Selection selection, Fit_t* fit) noexcept nogil
cdef void cover(Report_t* report, Selection selection, Selection chosen, Fitter spare) noexcept nogil
cdef Error _delta_method(Selection selection, double* sensitivity, Theta_t* slopes, bint slow) noexcept nogil
cdef Band _sigma_band(Selection selection, Theta_t* theta, double* sensitivity) noexcept nogil
cdef Band _noise_band(Selection selection, Theta_t* theta, double* sensitivity, int64_t parameter, double time) noexcept nogil
cdef Band _sd_band(Selection selection, Theta_t* theta, double* sensitivity, int64_t free) noexcept nogil
cdef (double, double) _integrate(Density density, int64_t parameter, bint path, double tail) noexcept nogil
