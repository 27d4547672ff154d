"""Bands for the paper's closed form. The multiscale fit tells how far off it is expected to be."""

from math import exp, isnan, log

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import Doubles, zeros
from fou_stream.inference import tuning
from fou_stream.inference.closed_form import ClosedForm
from fou_stream.inference.fit.errors import error_of, linear_band, log_band, no_band
from fou_stream.inference.fit.records import Error
from fou_stream.inference.model.halving import log_halving_factor
from fou_stream.inference.model.spectrum import log_sigma
from fou_stream.inference.report import (
    COARSE_SAMPLING,
    HURST_OUT_OF_RANGE,
    Band,
    Moments,
    Report,
    TwoScale,
)
from fou_stream.inference.selection.search import Selection


def replace_by_closed_form(report: Report, selection: Selection) -> None:
    """Turn the multiscale bands of a report into the closed form's, and set its flags."""
    squares, mean = selection.fitter.octaves.squares, selection.fitter.octaves.mean
    second = selection.fitter.request.form.second_moment(mean, squares[report.octave_count])
    moments = Moments(squares[0], squares[1], second)
    found, fitted_lam = selection.fitter.request.form.apply(moments), report.lam
    report.finest, report.coarsest = 1, 2
    report.hurst = report.sigma = report.lam = report.halving_rate = no_band()
    if isnan(found.hurst) or not selection.fitter.as_given:
        report.flags |= HURST_OUT_OF_RANGE
        return
    of_hurst, of_sigma, of_lam = zeros(MAX_ROWS), zeros(MAX_ROWS), zeros(MAX_ROWS)
    for k in range(3):
        slopes = _slopes(selection.fitter.request.form, moments, k)
        j = k if k < 2 else report.octave_count
        of_hurst[j], of_sigma[j], of_lam[j] = slopes.hurst, slopes.sigma, slopes.lam
    reverting = fitted_lam.low > 0.0
    bias = _bias(selection, fitted_lam.value) if reverting else TwoScale(0.0, 0.0, 0.0)
    hurst_error = _error(of_hurst, selection, bias.hurst)
    lam_error = _error(of_lam, selection, bias.lam)
    if bias.hurst < -hurst_error.stderr or bias.lam < -lam_error.stderr:
        report.flags |= COARSE_SAMPLING
    hurst, path = linear_band(found.hurst, hurst_error, 1.0), selection.fitter.path
    report.hurst = hurst
    report.alpha = Band(hurst.value + path, hurst.low + path, hurst.high + path, hurst.stderr)
    report.sigma = log_band(log(found.sigma), _error(of_sigma, selection, bias.sigma))
    if isnan(found.lam):  # on a path, H is then so near 0 that the power in λ overflows
        report.flags |= HURST_OUT_OF_RANGE if path else 0
        return
    report.lam = lam = log_band(log(found.lam), lam_error)
    if not reverting:
        high = lam.high if isnan(fitted_lam.value) else fitted_lam.high
        report.lam = Band(lam.value, 0.0, max(high, lam.value + 2.0 * lam.stderr), lam.stderr)
    lam, unit = report.lam, exp(-log_halving_factor(found.hurst))
    report.halving_rate = Band(unit * lam.value, unit * lam.low, unit * lam.high, unit * lam.stderr)


def _slopes(form: ClosedForm, moments: Moments, k: int) -> TwoScale:
    """In the logarithm of the k-th moment, by a difference that leads away from H's edges."""
    found = form.apply(moments)
    step = 1e-6 if (found.hurst < 0.5) == (k > 0) else -1e-6
    moved = Moments(
        moments.fine * exp(step * (k == 0)),
        moments.coarse * exp(step * (k == 1)),
        moments.second * exp(step * (k == 2)),
    )
    return _difference(form.apply(moved), found, step)


def _bias(selection: Selection, lam: float) -> TwoScale:
    """What the closed form would make of the fitted model, less that model."""
    theta, logs = selection.best.theta, selection.best.expected
    moments = Moments(exp(logs[0]), exp(logs[1]), exp(logs[selection.fitter.octaves.count]))
    sigma, _ = log_sigma(theta, selection.fitter.request.dt)
    fitted = TwoScale(theta.hurst, exp(sigma), lam)
    return _difference(selection.fitter.request.form.apply(moments), fitted, 1.0)


def _difference(one: TwoScale, other: TwoScale, unit: float) -> TwoScale:
    """Of H, and of the logarithms of σ and λ. It is 0 where either has none."""
    return TwoScale(
        _or_zero((one.hurst - other.hurst) / unit),
        _or_zero(log(one.sigma / other.sigma) / unit),
        _or_zero(log(one.lam / other.lam) / unit),
    )


def _or_zero(x: float) -> float:
    return 0.0 if isnan(x) else x


def _error(gradient: Doubles, selection: Selection, bias: float) -> Error:
    error = error_of(gradient, selection.fitter, selection.misfit, False)
    return Error(error.stderr, error.half_width, tuning.BIAS_MARGIN * bias)
