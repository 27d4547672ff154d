cdef double _WARM_UP

@cython.final
cdef class ClosedForm:
    cdef int64_t size
    cdef object _owner
    cdef double* table
    cdef double log_dt, mean, rounding, least_level
    cdef bint amounts

    cdef TwoScale apply(self, Moments moments) noexcept nogil
    cdef (bint, TwoScale) of_cell(self, double* cell, double newest) noexcept nogil
    cdef bint is_constant(self, double m1, double mean, double variance) noexcept nogil
    cdef double second_moment(self, double mean, double variance) noexcept nogil

cdef class Tracker(Intake):
    cdef readonly Memory _memory
    cdef ClosedForm _form

    @cython.final
    cdef (bint, TwoScale) _solve(self) noexcept
    @cython.final
    cdef object _two_scale(self)
