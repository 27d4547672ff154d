"""The bands of an estimate: each is the hull of those of the fits in the confidence set."""

from math import exp, isnan, log, pow, sqrt

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import INFINITY, Doubles, assign, bit, has, row, vector, zeros
from fou_stream.inference.fit.candidates import parameter_of, terms_for
from fou_stream.inference.fit.errors import error_of, hull, linear_band, log_band, root_band
from fou_stream.inference.fit.fitter import MIN_HURST, Fitter
from fou_stream.inference.fit.records import Error, Fit
from fou_stream.inference.model.density import Density
from fou_stream.inference.model.effects import NOISE_EFFECT, WALK, WANDERING_EFFECT
from fou_stream.inference.model.records import (
    BY_PARAMETER,
    HURST,
    LOG_AMPLITUDE,
    PARAMETERS,
    TREND,
    Theta,
)
from fou_stream.inference.model.spectrum import log_sigma
from fou_stream.inference.numerics.linear import combine
from fou_stream.inference.numerics.sizes import POINTS
from fou_stream.inference.report import Band, Report
from fou_stream.inference.selection.reversion import cover_reversion
from fou_stream.inference.selection.search import Selection


def has_hurst(selection: Selection, fit: Fit) -> bool:
    return selection.fitter.as_given and MIN_HURST < fit.theta.hurst < 1.0


def cover(report: Report, selection: Selection, chosen: Selection, spare: Fitter) -> None:
    """Stretch a report's bands over a selection's fits. The `chosen` one must come first.

    `spare` is a fitter of the values as given, for `cover_reversion`.
    """
    sensitivity, misfit = zeros(BY_PARAMETER), selection.misfit
    in_range = has_hurst(chosen, chosen.best) and selection.fitter.as_given
    noise = chosen.best.candidate.terms & terms_for(NOISE_EFFECT)
    wandering, reverting = terms_for(WANDERING_EFFECT), Theta()
    for i in range(selection.fits.count):
        fit = selection.fits.items[i]
        selection.fitter.find_sensitivity(sensitivity, fit.candidate, fit.theta)
        error = Error(0.0, 0.0, 0.0)
        if isnan(selection.fitter.request.hurst):
            error = error_of(row(sensitivity, HURST), selection.fitter, misfit, False)
        alpha = fit.theta.hurst + selection.fitter.path
        report.alpha = hull(report.alpha, linear_band(alpha, error, INFINITY))
        if not in_range:
            continue
        report.hurst = hull(report.hurst, linear_band(fit.theta.hurst, error, 1.0))
        if noise & fit.candidate.terms:
            band = _noise_band(selection, fit.theta, sensitivity, parameter_of(noise), 1.0)
            report.noise = hull(report.noise, band)
        if not has_hurst(selection, fit):
            continue
        report.sigma = hull(report.sigma, _sigma_band(selection, fit.theta, sensitivity))
        assign(reverting, fit.theta)
        free = selection.fitter.solver.free()
        if fit.candidate.terms & wandering:
            if chosen.best.candidate.terms & wandering:
                dt = selection.fitter.request.dt
                band = _noise_band(selection, fit.theta, sensitivity, WALK, dt)
                report.wander = hull(report.wander, band)
            vector(reverting)[WALK], free = 0.0, free & ~bit(WALK)
            selection.fitter.spectrum.evaluate(reverting, free)
        stationary = selection.fitter.spectrum.is_stationary(reverting, selection.fitter.path)
        if stationary and (i == 0 or not isnan(report.sd.value)):
            report.sd = hull(report.sd, _sd_band(selection, reverting, sensitivity, free))
        if selection.fitter.reverting:
            cover_reversion(report, selection, fit, spare)


def _delta_method(selection: Selection, sensitivity: Doubles, slopes: Theta, slow: bool) -> Error:
    """The error of a function of θ that has these slopes."""
    gradient = zeros(MAX_ROWS)
    combine(gradient, sensitivity, vector(slopes), PARAMETERS)
    return error_of(gradient, selection.fitter, selection.misfit, slow)


def _sigma_band(selection: Selection, theta: Theta, sensitivity: Doubles) -> Band:
    slopes = Theta()
    value, slopes.hurst = log_sigma(theta, selection.fitter.request.dt)
    slopes.log_amplitude = 0.5
    return log_band(value, _delta_method(selection, sensitivity, slopes, False))


def _noise_band(
    selection: Selection, theta: Theta, sensitivity: Doubles, parameter: int, time: float
) -> Band:
    """The sd of a noise, over the root of this time."""
    slopes, ratio = Theta(), vector(theta)[parameter]
    slopes.log_amplitude, vector(slopes)[parameter] = ratio, 1.0
    error = _delta_method(selection, sensitivity, slopes, False)
    unit = exp(theta.log_amplitude / 2.0) / sqrt(time)
    if parameter == WALK and selection.fitter.path and error.stderr < ratio:
        # A walk shows in a few coarse octaves, whose errors are in proportion to it.
        relative = Error(error.stderr / (2.0 * ratio), error.half_width / (2.0 * ratio), 0.0)
        return log_band(log(unit * sqrt(ratio)), relative)
    return root_band(ratio, error, unit)


def _sd_band(selection: Selection, theta: Theta, sensitivity: Doubles, free: int) -> Band:
    """The stationary sd, from the integral of the density that was last evaluated."""
    slopes, path = Theta(), selection.fitter.path
    # Below the last node each octave holds so much of the one above it.
    ratio = pow(2.0, 2.0 * theta.hurst - 2.0)
    tail = ratio / (1.0 - ratio)
    variance, lowest = _integrate(selection.fitter.model.density, LOG_AMPLITUDE, path, tail)
    for i in range(PARAMETERS):
        slope = 0.0
        if has(free, i) and i != TREND:
            slope, _ = _integrate(selection.fitter.model.density, i, path, tail)
        if i == HURST:
            slope += lowest * log(4.0) * tail / (1.0 - ratio)
        vector(slopes)[i] = slope / (2.0 * variance)
    error = _delta_method(selection, sensitivity, slopes, path)
    return log_band((theta.log_amplitude + log(variance)) / 2.0, error)


def _integrate(density: Density, parameter: int, path: bool, tail: float) -> tuple[float, float]:
    """The values' density, or its slope in a parameter: in all, and over the last panel."""
    slope = density.slope(parameter)
    total = panel = 0.0
    for k in range(density.nodes):
        part = density.rule[k] * slope[k] * (1.0 if path else density.step_gain[k])
        total += part
        panel += part if k >= density.nodes - POINTS else 0.0
    return total + tail * panel, panel
