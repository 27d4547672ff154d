from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.fit.candidates cimport parameter_of, terms_for
from fou_stream.inference.fit.errors cimport error_of, hull, linear_band, log_band, root_band
from fou_stream.inference.fit.fitter cimport Fitter, MIN_HURST
from fou_stream.inference.fit.records cimport *
from fou_stream.inference.model.density cimport Density
from fou_stream.inference.model.effects cimport NOISE_EFFECT, WALK, WANDERING_EFFECT
from fou_stream.inference.model.records cimport *
from fou_stream.inference.model.spectrum cimport log_sigma
from fou_stream.inference.numerics.linear cimport combine
from fou_stream.inference.numerics.sizes cimport *
from fou_stream.inference.report cimport *
from fou_stream.inference.selection.reversion cimport lam_band
from fou_stream.inference.selection.search cimport Selection

cdef bint has_hurst(Selection selection, Fit_t* fit) noexcept nogil
cdef void cover(Report_t* report, Selection selection, Selection chosen, Fitter spare) noexcept nogil
cdef Error _delta_method(Selection selection, double* sensitivity, Theta_t* slopes, bint slow) noexcept nogil
cdef Band _sigma_band(Selection selection, Theta_t* theta, double* sensitivity) noexcept nogil
cdef Band _noise_band(Selection selection, Theta_t* theta, double* sensitivity, int64_t parameter, double time) noexcept nogil
cdef Band _sd_band(Selection selection, Theta_t* theta, double* sensitivity, int64_t free) noexcept nogil
cdef (double, double) _integrate(Density density, int64_t parameter, bint path, double tail) noexcept nogil
