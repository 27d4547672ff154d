cdef class Sink:
    pass

cdef class Relay(Sink):
    cdef Sink sink

cdef class Tee(Sink):
    cdef Sink first, second
