@cython.locals(reverting=bint)
cdef void replace_by_closed_form(Report_t* report, Selection selection) noexcept nogil
cdef TwoScale _slopes(ClosedForm form, Moments moments, int64_t k) noexcept nogil
cdef TwoScale _bias(Selection selection, double lam) noexcept nogil
cdef TwoScale _difference(TwoScale one, TwoScale other, double unit) noexcept nogil
cdef double _or_zero(double x) noexcept nogil
cdef Error _error(double* gradient, Selection selection, double bias) noexcept nogil
