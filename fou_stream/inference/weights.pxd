cimport cython
from fou_stream.core.native cimport *
from fou_stream.inference.parameters cimport MAX_ROWS

cdef double _MODEL_ERROR

@cython.final
cdef class Weights:
    cdef int64_t rows, nodes
    cdef list _owners
    cdef double* gains
    cdef double* roots
    cdef double* sizes
    cdef double* in_band
    cdef double* power

    @cython.locals(stretch=double[MAX_ROWS])
    cpdef of_logs(self, object density)
    cdef void _relative(self, double* density, double* covariance) noexcept nogil
    @cython.locals(shared=double[MAX_ROWS])
    cpdef whitener(self, object covariance, int64_t used)
