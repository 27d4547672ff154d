# Python: _look_up, _at
cdef class Zone:
    cdef object _zone
    cdef double since, until, seconds
