cdef double _LIMIT

cdef class Legs:
    cdef readonly Spread _spread
    cdef public double _last_y, _last_x, _y_time, _x_time
    cdef public int64_t _waiting
    cdef double _gap
    cdef bint _price
    cdef object _first
    cdef double* _ticks

    cpdef int _require_legs(self) except -1
    @cython.locals(first=double, second=double, time=double)
    cdef object _update(self, object y, object x, object t)
