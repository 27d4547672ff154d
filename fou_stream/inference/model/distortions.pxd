cpdef double resolved_by(double omega, double width) noexcept nogil
