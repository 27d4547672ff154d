cimport cython
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.core.past cimport Past
from fou_stream.inference.closed_form cimport Tracker
from fou_stream.inference.layout cimport *

cdef double _SHELF_LIFE, _WILDEST

@cython.final
cdef class Horizon:
    cdef object _owners
    cdef double* edges
    cdef double* weights
    cdef int64_t count
    cdef double variance, doubt, presence

cdef class Forecaster(Tracker):
    cdef object _outlook, _confidence
    cdef dict _horizons
    cdef double _expiry, _centre, _sd, _usual_swing, _z

    cdef bint _is_stale(self) noexcept
    @cython.locals(value=double, sd=double, low=double, high=double)
    cdef object _predict(self, Past past, Horizon horizon, int64_t steps, double z)

cdef object _interval(double value, double low, double high, double stderr)
