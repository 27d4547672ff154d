"""The spectral density of the values themselves, under a fit and under its errors."""

from math import exp, fabs, isnan, sqrt

import numpy as np

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import Array, Doubles, pointer, row, vector, zeros
from fou_stream.core.settings import Settings
from fou_stream.inference.estimation import borrow_reporter
from fou_stream.inference.fit.fitter import Fitter
from fou_stream.inference.fit.records import Fit
from fou_stream.inference.model.density import by_node
from fou_stream.inference.model.distortions import of_profile, of_wide_bins, profile_variance
from fou_stream.inference.model.records import BY_PARAMETER, PARAMETERS, Theta
from fou_stream.inference.numerics.linear import combine, dot
from fou_stream.inference.numerics.quadrature import frequencies
from fou_stream.inference.numerics.sizes import MAX_NODES
from fou_stream.inference.options import Options
from fou_stream.inference.report import REPORT_DTYPE, report_at
from fou_stream.inference.selection.peaks import PASSBAND
from fou_stream.inference.selection.search import Selection

_REPORT = np.dtype(REPORT_DTYPE)
_VISIBLE = 3.0  # the λT that is about one standard error from 0
_BY_CHANCE = 4.0  # times the expected variance, which about 1% of random walks exceed
_LEAST = 1e-9  # of a parameter's variance that must be left, for it to be a direction of its own
_MISFIT = 3.0  # standard errors that an octave may lie from the fit, before the spectrum follows it


def fit_spectra(sums: Array, settings: Settings, options: Options) -> tuple[Array, Array, Array]:
    """The sums that are fitted, their report, and a row of densities for each of its sigma points.

    The first is the best fit's, and each other lies a standard error from it in an independent
    direction. There are none for values that do not vary.
    """
    reporter, spectra = borrow_reporter(), np.empty((PARAMETERS + 1) * MAX_NODES)
    report, fitted, chosen = reporter.in_full(sums, settings, options)
    fields = report_at(pointer(report))
    count, stationary = 0, not isnan(fields.sd.value) and isnan(fields.wander.value)
    if chosen is not None:
        count = _write_sigma_points(pointer(spectra), chosen, stationary)
    reporter.give_back()
    return fitted, report, spectra.reshape(-1, MAX_NODES)[:count]


def correction(report: Array, is_uneven: bool) -> Array:
    """By node. Where octaves were left out or fit poorly, a forecast does better to follow them.

    No model describes what an uneven cycle leaves, so any excess then counts in full.
    """
    [fields] = report.view(_REPORT)
    octaves = fields["octaves"][: fields["octave_count"]]
    observed = np.maximum(octaves["observed"], 1e-6 * octaves["fitted"])
    misfit = np.log(observed / octaves["fitted"])
    errors = _MISFIT * octaves["stderr"] / observed * ~(is_uneven & (misfit > 0))
    kept = misfit * np.maximum(1 - (errors / np.maximum(np.abs(misfit), 1e-9)) ** 2, 0)
    where = np.log2(PASSBAND / frequencies().nodes)
    slowest = max(kept[len(kept) - 1], 0.0)  # a trend stays, even where it is less than was fitted
    return np.asarray(np.exp(np.interp(where, np.arange(len(kept)), kept, right=slowest)))


def _write_sigma_points(spectra: Doubles, selection: Selection, stationary: bool) -> int:
    """Give how many there are."""
    sensitivity, covariance, shared = zeros(BY_PARAMETER), zeros(BY_PARAMETER), zeros(MAX_ROWS)
    variances, step, moved = zeros(PARAMETERS), Theta(), Theta()
    fitter, theta, rows = selection.fitter, selection.best.theta, selection.fitter.octaves.count + 1
    fitter.find_sensitivity(sensitivity, selection.best.candidate, theta)
    for i in range(PARAMETERS):
        combine(shared, fitter.covariance, row(sensitivity, i), rows)
        for k in range(PARAMETERS):
            row(covariance, i)[k] = dot(shared, row(sensitivity, k), rows)
        variances[i] = row(covariance, i)[i]
    _write_spectrum(spectra, fitter, theta, stationary)
    count = 1
    for i in range(PARAMETERS):  # Cholesky's factor, a column at a time
        if not row(covariance, i)[i] > _LEAST * variances[i]:
            continue
        for k in range(PARAMETERS):
            vector(step)[k] = row(covariance, i)[k] / sqrt(row(covariance, i)[i])
        for k in range(PARAMETERS):
            for j in range(PARAMETERS):
                row(covariance, k)[j] -= vector(step)[k] * vector(step)[j]
        # Near λ = 0 its standard error grows without bound, though a record rules out much more.
        most = theta.lam + _VISIBLE / fitter.octaves.design.n
        length = min(selection.misfit, most / max(fabs(step.lam), 1e-300))
        fitter.solver.move(moved, theta, step, length)
        lowest, highest = theta.log_amplitude - 3.0, theta.log_amplitude + 3.0
        moved.log_amplitude = min(max(moved.log_amplitude, lowest), highest)
        _write_spectrum(by_node(spectra, count), fitter, moved, stationary)
        count += 1
    if not fitter.octaves.design.amounts:
        _add_drift(spectra, count, fitter, selection.best)
    return count


def _add_drift(spectra: Doubles, count: int, fitter: Fitter, fit: Fit) -> None:
    """The filters are blind to a steady slope. It shows as variance that is not explained."""
    rows, n, density = fitter.octaves.count, fitter.octaves.design.n, fitter.model.density
    excess = fitter.octaves.squares[rows] - _BY_CHANCE * exp(fit.expected[rows])
    lowest = density.nodes - 1
    gain = density.rule[lowest] * density.step_gain[lowest]
    for i in range(count if excess > 0.0 else 0):
        by_node(spectra, i)[lowest] += 12.0 * excess / (n * n) / gain


def _write_spectrum(result: Doubles, fitter: Fitter, theta: Theta, stationary: bool) -> None:
    """Values with a mean are forecast with their slow waves, which a cycle's profile takes out."""
    density, design = fitter.model.density, fitter.octaves.design
    nodes, density.nodes = density.nodes, MAX_NODES
    fitter.spectrum.evaluate(theta, 0)
    density.nodes = nodes
    variance = profile_variance(design.header) if design.header.bin_width else 0.0
    for k in range(MAX_NODES):
        result[k] = density.value[k] * (1.0 if fitter.path else density.step_gain[k])
        if stationary:
            result[k] *= of_wide_bins(density.omega[k], design.header, variance)
        elif design.header.period:
            result[k] *= of_profile(density.omega[k], design.header, variance)
    # A trend is power at the model's lowest frequency.
    trend = theta.trend / by_node(fitter.request.gains, design.count - 1)[nodes - 1]
    result[nodes - 1] += trend * (density.step_gain[nodes - 1] if design.amounts else 1.0)
    for k in range(MAX_NODES):
        result[k] *= exp(theta.log_amplitude)
