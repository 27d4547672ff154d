cimport cython
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.closed_form cimport ClosedForm
from fou_stream.inference.fit.errors cimport error_of, linear_band, log_band, no_band
from fou_stream.inference.fit.records cimport *
from fou_stream.inference.model.spectrum cimport log_sigma
from fou_stream.inference.report cimport *
from fou_stream.inference.selection.search cimport Selection

cdef double _BIAS_MARGIN

@cython.locals(reverting=bint)
cdef void replace_by_closed_form(Report_t* report, Selection selection) noexcept nogil
cdef TwoScale _slopes(ClosedForm form, Moments moments, int64_t k) noexcept nogil
cdef TwoScale _bias(Selection selection, double lam) noexcept nogil
cdef TwoScale _difference(TwoScale one, TwoScale other, double unit) noexcept nogil
cdef double _or_zero(double x) noexcept nogil
cdef Error _error(double* gradient, Selection selection, double bias) noexcept nogil
