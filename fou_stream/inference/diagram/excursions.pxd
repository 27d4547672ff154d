from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.core.sums.cells cimport merge, merge_moments
from fou_stream.inference.diagram.blocks cimport length_of
from fou_stream.inference.diagram.records cimport *

cdef double _THRESHOLD, _REVERTED
cdef int64_t _SHORTEST, _STEADY

cdef bint has_strayed(double* sums, Blocks_t* blocks, double hurst, double sigma, bint reverts) noexcept nogil
cdef double _energy(double* cell) noexcept nogil
cdef double _bipower(double* latest, int64_t count) noexcept nogil
cdef bint _is_unlikely(double* earlier, double* later, double wildness, double lasted, double since, double hurst) noexcept nogil
cdef double _share_of_the_mean(double length, double hurst) noexcept nogil
