cimport cython
from fou_stream.inference.parameters cimport *
from fou_stream.core.native cimport *

cdef int _MAX_HALVINGS

@cython.final
cdef class Solver:
    cdef int64_t rows, probes
    cdef readonly object spectrum, expected, jacobian
    cdef list _owners
    cdef double* omega
    cdef double* log_omega
    cdef double* response
    cdef double* white
    cdef double* density
    cdef double* logs
    cdef double* slopes

    cdef void _evaluate(self, double* theta) noexcept nogil
    @cython.locals(normal=double[20], step=double[4], trial=double[4])
    cpdef double descend(self, object start, object target, object whitener, object bounds, int steps) except? -1
    @cython.locals(normal=double[20], step=double[4], goal=double[18])
    cpdef gain(self, object whitener, object bounds)
    @cython.locals(row=double[5])
    cdef double _linearise(self, double* goal, double* weights, double* normal) noexcept nogil

cdef int64_t _fixed(double* limits) noexcept nogil
@cython.locals(system=double[20])
cdef void _solve(double* normal, int64_t held, double* step) noexcept nogil
cdef double _bounded_step(double* normal, double* theta, double* limits, double* step) noexcept nogil
