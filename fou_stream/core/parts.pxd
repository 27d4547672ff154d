cimport cython
from fou_stream.core.native cimport *

cdef double _LARGEST_WHOLE

@cython.final
cdef class Reader:
    cdef object _state
    cdef int64_t _size, _place
    cdef double* _numbers

    cdef int64_t _advance(self, int64_t count) except -1
    cpdef int64_t integer(self) except? -1
