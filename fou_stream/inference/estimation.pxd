cimport cython
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.diagram.blocks cimport extract, read_blocks, size_of_sums
from fou_stream.inference.diagram.changes cimport ChangeScan
from fou_stream.inference.diagram.excursions cimport has_strayed
from fou_stream.inference.diagram.octaves cimport Octaves
from fou_stream.inference.diagram.records cimport *
from fou_stream.inference.fit.errors cimport no_band
from fou_stream.inference.fit.fitter cimport Fitter
from fou_stream.inference.fit.overdispersion cimport Overdispersion, jackknife_weight
from fou_stream.inference.fit.records cimport *
from fou_stream.inference.model.effects cimport CYCLE_EFFECT, WALK
from fou_stream.inference.model.records cimport *
from fou_stream.inference.report cimport *
from fou_stream.inference.request cimport Request
from fou_stream.inference.selection.hypotheses cimport COARSE, Hypothesis, amounts_are_likelier, octaves_in_use, test_other_kind
from fou_stream.inference.selection.intervals cimport cover, has_hurst
from fou_stream.inference.selection.search cimport Selection
from fou_stream.inference.two_scale cimport replace_by_closed_form

cdef double _REGULAR, _CONFIRMED
cdef int64_t _MANY_BLOCKS

@cython.final
cdef class Reporter:
    cdef Request request
    cdef Octaves octaves
    cdef Overdispersion overdispersion
    cdef Hypothesis given, other
    cdef bint is_fitted, other_won
    cdef ChangeScan scan
    cdef object _blank, _part, _fitted
    cdef Doubles part, fitted
    cdef Report_t* blank

    cdef Selection chosen(self)
    @cython.locals(by_age=bint)
    cdef void _report(self, Report_t* report, double* sums) noexcept nogil
    cdef void _find_change(self, Change_t* change, double* sums, bint by_age) noexcept nogil
    @cython.locals(reverts=bint)
    cdef void _test_reversion(self, Report_t* report, double* sums) noexcept nogil
    cdef void _fit(self, Report_t* report, double* sums) noexcept nogil
    cdef bint _doubts_kind(self, Report_t* report) noexcept nogil
    cdef void _write_samples(self, Report_t* report, Header_t* header) noexcept nogil
    cdef void _write_fit(self, Report_t* report, Hypothesis winner, bint covers_other) noexcept nogil
    cdef void _describe(self, Report_t* report, Selection selection) noexcept nogil
    cdef bint _has_cycle(self, Selection selection) noexcept nogil
    cdef void _write_octaves(self, Report_t* report, Fitter fitter, Fit_t* fit) noexcept nogil

cdef MeanFilter _mean_filter(Theta_t* theta) noexcept nogil
cdef Reporter borrow_reporter()
