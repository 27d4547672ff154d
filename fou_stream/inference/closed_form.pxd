cimport cython
from fou_stream.core.intake cimport Intake
from fou_stream.core.memory cimport Memory
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *

cdef double LEAST_OUTPUTS
cdef int64_t OF_HURST, OF_SIGMA, OF_LAM

@cython.final
cdef class ClosedForm:
    cdef int64_t size
    cdef object _owner
    cdef double* table
    cdef double log_dt, mean, rounding, least_level
    cdef bint amounts

    cdef void apply(self, double m1, double m2, double mu2, double* result) noexcept nogil
    cdef bint is_constant(self, double m1, double mean, double variance) noexcept nogil
    cdef double second_moment(self, double mean, double variance) noexcept nogil

cdef class Tracker(Intake):
    cdef readonly Memory _memory
    cdef ClosedForm _form

    @cython.locals(cell=double[SHORT_CELL])
    cdef bint _solve(self, double* result) noexcept
    @cython.locals(result=double[3])
    cdef object _two_scale(self)
