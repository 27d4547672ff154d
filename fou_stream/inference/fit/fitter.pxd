from fou_stream.inference.diagram.octaves cimport Octaves
from fou_stream.inference.model.spectrum cimport Spectrum
from fou_stream.inference.request cimport Request

cdef double MIN_HURST, MAX_LAM, _FASTEST
cdef int64_t STEPS

cdef class Fitter(Buffers):
    cdef Model model
    cdef Spectrum spectrum
    cdef Overdispersion overdispersion
    cdef Octaves octaves
    cdef readonly Request request
    cdef Solver solver
    cdef bint as_given, path, reverting, cyclic, robust, is_inflated
    cdef double slowest
    cdef Theta_t cycle[1]
    cdef Doubles covariance, powers, inflated
    cdef int64_t whitened
