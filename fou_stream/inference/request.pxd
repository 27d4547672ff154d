cimport cython
from fou_stream.core.native cimport *
from fou_stream.inference.closed_form cimport ClosedForm
from fou_stream.inference.distributions cimport LEAST_FREEDOM, STUDENT_STEPS
from fou_stream.inference.parameters cimport *

@cython.final
cdef class Request:
    cdef object _asked, _gains, _quantiles
    cdef bint amounts, logarithmic, all_history, closed_form, tabulated, scales_given, finds_effects
    cdef double dt, mean, span, hurst, z
    cdef ClosedForm form
    cdef int64_t order, first, last, required, allowed
    cdef double* gains
    cdef double* quantiles

    cpdef double student(self, double freedom) noexcept nogil
