cdef int64_t _MANY_BLOCKS, _NEITHER, _GIVEN, _OTHER

@cython.final
cdef class Reporter:
    cdef Request request
    cdef Octaves octaves
    cdef Overdispersion overdispersion
    cdef Hypothesis given, other
    cdef ChangeScan scan
    cdef object _blank, _part, _fitted
    cdef Doubles part, fitted
    cdef Report_t* blank

    @cython.locals(by_age=bint)
    cdef int64_t _report(self, Report_t* report, double* sums) noexcept nogil
    cdef void _find_change(self, Change_t* change, double* sums, bint by_age) noexcept nogil
    @cython.locals(reverts=bint)
    cdef void _test_reversion(self, Report_t* report, double* sums) noexcept nogil
    @cython.locals(doubted=bint)
    cdef int64_t _fit(self, Report_t* report, double* sums) noexcept nogil
    cdef bint _doubts_kind(self, Report_t* report, KindTest test) noexcept nogil
    cdef void _write_samples(self, Report_t* report, Header_t* header) noexcept nogil
    cdef void _write_fit(self, Report_t* report, Hypothesis winner, bint covers_other) noexcept nogil
    cdef void _describe(self, Report_t* report, Selection selection) noexcept nogil
    cdef bint _has_cycle(self, Selection selection) noexcept nogil
    cdef void _write_octaves(self, Report_t* report, Fitter fitter, Fit_t* fit) noexcept nogil

cdef MeanFilter _mean_filter(Theta_t* theta) noexcept nogil
cdef Reporter borrow_reporter()
