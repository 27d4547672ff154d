# Python: require, finish
cdef double _LARGEST_WHOLE

@cython.locals(size=int64_t, place=int64_t, i=int64_t)
cpdef join(list pieces)

cdef class Reader:
    cdef object _state
    cdef int64_t _size, _place
    cdef double* _numbers

    cdef int64_t _advance(self, int64_t count) except -1
    cpdef int64_t integer(self) except? -1
