cimport cython
from fou_stream.core.intake cimport Intake
from fou_stream.core.memory cimport Memory
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *

cdef double _WARM_UP
cdef int64_t _HURST, _SIGMA, _LAM

@cython.final
cdef class ClosedForm:
    cdef int64_t size
    cdef object _owner
    cdef double* table
    cdef double log_dt, mean, rounding, least_level
    cdef bint amounts

    cdef void apply(self, double m1, double m2, double mu2, double* result) noexcept
    @cython.locals(result=double[3])
    cpdef solve(self, double m1, double m2, double mu2)
    cpdef bint is_constant(self, double m1, double mean, double variance) noexcept
    cpdef double second_moment(self, double mean, double variance) noexcept

cdef class Tracker(Intake):
    cdef readonly Memory _memory
    cdef readonly ClosedForm _form

    @cython.locals(cell=double[SHORT_CELL])
    cdef bint _solve(self, double* result) noexcept
    @cython.locals(result=double[3])
    cdef object _two_scale(self)
