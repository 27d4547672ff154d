from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.estimation cimport borrow_reporter
from fou_stream.inference.fit.fitter cimport Fitter
from fou_stream.inference.fit.records cimport *
from fou_stream.inference.model.density cimport by_node
from fou_stream.inference.model.distortions cimport of_profile, of_wide_bins, profile_variance
from fou_stream.inference.model.records cimport *
from fou_stream.inference.numerics.linear cimport combine, dot
from fou_stream.inference.numerics.sizes cimport *
from fou_stream.inference.report cimport *
from fou_stream.inference.selection.peaks cimport PASSBAND
from fou_stream.inference.selection.search cimport Selection

cdef double _VISIBLE, _BY_CHANCE, _LEAST, _MISFIT

cdef int64_t _write_sigma_points(double* spectra, Selection selection, bint stationary) noexcept
cdef void _add_drift(double* spectra, int64_t count, Fitter fitter, Fit_t* fit) noexcept
cdef void _write_spectrum(double* result, Fitter fitter, Theta_t* theta, bint stationary) noexcept
