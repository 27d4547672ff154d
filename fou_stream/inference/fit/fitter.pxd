from fou_stream.inference.diagram.octaves cimport Octaves
from fou_stream.inference.model.spectrum cimport Spectrum
from fou_stream.inference.request cimport Request

cdef double MIN_HURST, _MAX_HURST, MAX_LAM, _SLOWEST, _CYCLE_LEEWAY, _FASTEST
cdef int64_t STEPS

@cython.final
cdef class Fitter(Buffers):
    cdef Model model
    cdef Spectrum spectrum
    cdef Overdispersion overdispersion
    cdef Octaves octaves
    cdef readonly Request request
    cdef Solver solver
    cdef bint as_given, path, reverting, cyclic, robust, is_inflated
    cdef double slowest
    cdef Theta_t cycle[1]
    cdef Doubles covariance, powers, inflated
    cdef int64_t whitened

    cdef void begin(self) noexcept nogil
    cdef void take(self, Fitter other) noexcept nogil
    cdef void add_cycle(self, Theta_t* start) noexcept nogil
    cdef double variance(self, int64_t j) noexcept nogil
    cdef int64_t _rows(self, Candidate candidate) noexcept nogil
    cdef int64_t freedom(self, Candidate candidate) noexcept nogil
    cdef void prepare(self, Candidate candidate) noexcept nogil
    cdef void reweight(self, Theta_t* theta) noexcept nogil
    cdef void set_robust(self, bint robust) noexcept nogil
    cdef bint is_overdispersed(self) noexcept nogil
    cdef void fit(self, Fit_t* result, Candidate candidate, Theta_t* start, int64_t steps) noexcept nogil
    cdef void try_to_beat(self, double bar, Fit_t* result, Candidate candidate, Theta_t* start, int64_t steps) noexcept nogil
    cdef void refit(self, Fit_t* fit) noexcept nogil
    cdef void refit_without_reversion(self, Fit_t* fit, int64_t steps) noexcept nogil
    cdef void _descend(self, Fit_t* result, Candidate candidate, Theta_t* start, int64_t steps) noexcept nogil
    cdef void find_sensitivity(self, double* result, Candidate candidate, Theta_t* theta) noexcept nogil
    cdef double deviance(self, Fit_t* fit) noexcept nogil
    cdef double robust_chi2(self, Fit_t* fit) noexcept nogil
