cimport cython
from fou_stream.core.cells cimport clear
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.candidates cimport first_of, fitted, terms_of
from fou_stream.inference.choice cimport Choice
from fou_stream.inference.intervals cimport Intervals, has_hurst
from fou_stream.inference.layout cimport *
from fou_stream.inference.octaves cimport Octaves
from fou_stream.inference.parameters cimport *
from fou_stream.inference.readings cimport COARSE, Reading, as_other_kind, unbent
from fou_stream.inference.request cimport Request
from fou_stream.inference.spectra cimport write_spectra
from fou_stream.inference.two_scale cimport replace_by_closed_form
from fou_stream.inference.unruliness cimport Unruliness, distrust

cdef double _REGULAR
cdef int64_t _MANY_BLOCKS

@cython.final
cdef class Reporter:
    cdef readonly Request request
    cdef readonly Octaves octaves
    cdef Unruliness unruliness
    cdef Reading own, other
    cdef Intervals intervals
    cdef bint fitted, other_won

    @cython.locals(i=int64_t)
    cdef void _report(self, double* report, double* sums) noexcept nogil
    cdef void _begin(self, double* report, double* sums) noexcept nogil
    cdef void _write(self, double* report, Reading reading, bint with_other) noexcept nogil
    cdef int64_t _describe(self, double* report, Choice choice) noexcept nogil
    @cython.locals(regular=bint, j=int64_t)
    cdef bint _is_cyclic(self, Choice choice) noexcept nogil
    @cython.locals(j=int64_t, theta=double[PARAMETERS])
    cdef void _write_octaves(self, double* report, Choice choice) noexcept nogil
