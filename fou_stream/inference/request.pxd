cdef class Request:
    cdef object _asked, _gains, _quantiles
    cdef Design_t design[1]
    cdef bint logarithmic, all_history, closed_form, recent, kind_found, tabulated, scales_given, finds_effects
    cdef double dt, mean, hurst, z
    cdef ClosedForm form
    cdef int64_t first, last, required, allowed
    cdef double* gains
    cdef double* quantiles

    cpdef double student(self, double freedom) noexcept nogil
