cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.native cimport *
from fou_stream.inference.candidates cimport candidate_of, first_of, fitted, last_of, parameters_in, set_bounds, size_of, terms_of
from fou_stream.inference.layout cimport *
from fou_stream.inference.linear cimport Buffers, combine, dot, find_whitener
from fou_stream.inference.model cimport Model
from fou_stream.inference.octaves cimport Octaves
from fou_stream.inference.parameters cimport *
from fou_stream.inference.request cimport Request
from fou_stream.inference.solver cimport Solver
from fou_stream.inference.unruliness cimport Unruliness

cdef double MIN_HURST, _MAX_HURST, MAX_LAM, _SLOWEST, _NOT_WHITE, _HOPELESS, _CYCLE_LEEWAY, _FASTEST
cdef double _ALIASED
cdef int64_t STEPS

@cython.final
cdef class Fitter(Buffers):
    cdef Model model
    cdef readonly Octaves octaves
    cdef readonly Request request
    cdef Solver solver
    cdef Unruliness unruliness
    cdef bint own, path, reverting, cyclic, robust, is_inflated
    cdef double slowest
    cdef double* cycle
    cdef double* covariance
    cdef double* powers
    cdef double* inflated
    cdef int64_t whitened

    cdef void begin(self) noexcept nogil
    cdef void take(self, Fitter other) noexcept nogil
    cdef double variance(self, int64_t j) noexcept nogil
    cdef int64_t _rows(self, int64_t candidate) noexcept nogil
    cdef int64_t freedom(self, int64_t candidate) noexcept nogil
    @cython.locals(inflating=bint)
    cdef void prepare(self, int64_t candidate) noexcept nogil
    @cython.locals(j=int64_t, bias=double[MAX_ROWS])
    cdef void weigh(self, double* theta) noexcept nogil
    cdef void allow_for_unruliness(self, bint allow) noexcept nogil
    cdef bint gauge(self) noexcept nogil
    cdef void fit(self, double* result, int64_t candidate, double* start, int64_t steps) noexcept nogil
    cdef void fit_without_reversion(self, double* result, int64_t candidate, double* start, int64_t steps) noexcept nogil
    cdef void fit_with_cycle(self, double* result, int64_t candidate, double* start, int64_t steps) noexcept nogil
    cdef void add_cycle(self, double* start) noexcept nogil
    cdef void refit(self, double* fit) noexcept nogil
    @cython.locals(residuals=double[MAX_ROWS])
    cdef void _descend(self, double* result, int64_t candidate, double* start, int64_t steps) noexcept nogil
    cdef void settle(self, double* fit, int64_t candidate) noexcept nogil
    cdef void guess(self, double* theta, int64_t first, int64_t octaves) noexcept nogil
    @cython.locals(other=double[FIT])
    cdef void resettle(self, double* fit) noexcept nogil
    @cython.locals(trial=double[PARAMETERS], mimic=bint)
    cdef void _scan(self, double* best, int64_t candidate) noexcept nogil
    cdef bint find_twin(self, double* twin, double* fit) noexcept nogil
    cdef void find_gain(self, double* gain, int64_t candidate, double* theta) noexcept nogil
    @cython.locals(j=int64_t)
    cdef double deviance(self, double* fit) noexcept nogil
    @cython.locals(plain=double[FIT], gain=double[GAIN], residuals=double[MAX_ROWS])
    cdef double robust_chi2(self, double* fit) noexcept nogil
    @cython.locals(j=int64_t, contrast=double[MAX_ROWS], shared=double[MAX_ROWS])
    cdef bint looks_white(self) noexcept nogil
