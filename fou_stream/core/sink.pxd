cdef class Sink:
    cdef void push(self, double x) noexcept nogil
    cdef void extend(self, double* values, int64_t count, int64_t missing) noexcept nogil
    cdef void revise(self, double x) noexcept nogil
    cdef void cut(self) noexcept nogil
    cdef void align(self, double t) noexcept nogil

cdef class Relay(Sink):
    cdef Sink sink

@cython.final
cdef class Tee(Sink):
    cdef Sink first, second
