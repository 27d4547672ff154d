from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.fit.fitter cimport Fitter
from fou_stream.inference.fit.overdispersion cimport jackknife_weight
from fou_stream.inference.fit.records cimport *
from fou_stream.inference.numerics.linear cimport combine, dot
from fou_stream.inference.report cimport *

cdef Error error_of(double* gradient, Fitter fitter, double misfit, bint slow) noexcept nogil
cdef double _below(Error error) noexcept nogil
cdef double _above(Error error) noexcept nogil
cdef Band linear_band(double value, Error error, double most) noexcept nogil
cdef Band root_band(double variance, Error error, double unit) noexcept nogil
cdef Band log_band(double log_value, Error error) noexcept nogil
cdef Band no_band() noexcept nogil
cdef Band hull(Band band, Band other) noexcept nogil
