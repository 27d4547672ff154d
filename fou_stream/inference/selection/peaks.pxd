cimport cython
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.fit.fitter cimport Fitter
from fou_stream.inference.fit.records cimport *
from fou_stream.inference.fit.starts cimport start_from_slope
from fou_stream.inference.model.effects cimport CYCLE_LEFT
from fou_stream.inference.model.records cimport *
from fou_stream.inference.selection.search cimport Selection

cdef double _HEIGHT, PASSBAND
cdef int64_t _FREEDOM, _FINEST, _STEPS

@cython.locals(strong=bint)
cdef bint may_have_cycle(Theta_t* start, Selection selection) noexcept nogil
cdef double _try(Theta_t* best, double least, Fitter fitter, Candidate candidate, Theta_t* theta, double penalty) noexcept nogil
cdef void _measure(double* heights, double* scores, Fitter fitter, Theta_t* theta) noexcept nogil
