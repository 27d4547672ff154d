# Python: normal_quantile
cdef double LEAST_FREEDOM
cdef int64_t STUDENT_STEPS

cpdef double chi2_tail(double chi2, int64_t freedom) noexcept nogil
