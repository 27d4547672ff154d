cdef double _HEIGHT, PASSBAND
cdef int64_t _FREEDOM, _STEPS

@cython.locals(strong=bint)
cdef bint may_have_cycle(Theta_t* start, Selection selection, Fitter fitter) noexcept nogil
cdef double _try(Theta_t* best, double least, Fitter fitter, Candidate candidate, Theta_t* theta, double penalty) noexcept nogil
cdef void _measure(double* heights, double* scores, Fitter fitter, Theta_t* theta) noexcept nogil
