cdef double _HOPELESS, _ALIASED

cdef void start_from_slope(Theta_t* theta, Fitter fitter, int64_t first, int64_t octaves) noexcept nogil
cdef void fit_from_scratch(Fit_t* fit, Fitter fitter, Candidate candidate) noexcept nogil
cdef void refit_reweighted(Fit_t* fit, Fitter fitter) noexcept nogil
@cython.locals(mimic=bint)
cdef void _profile_lam(Theta_t* best, Fitter fitter, Candidate candidate) noexcept nogil
cdef bint find_second_minimum(Fit_t* other, Fitter fitter, Fit_t* fit) noexcept nogil
cdef void fit_afresh(Fit_t* fit, Fitter fitter, Candidate candidate, Term_t* term) noexcept nogil
