"""Standard errors that hold on feeds that are not Gaussian, and the bands made from them."""

from math import exp, isnan, sqrt

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import NAN, Doubles, row, zeros
from fou_stream.inference.fit.fitter import Fitter
from fou_stream.inference.fit.overdispersion import jackknife_weight
from fou_stream.inference.fit.records import Error
from fou_stream.inference.numerics.linear import combine, dot
from fou_stream.inference.report import Band


def error_of(gradient: Doubles, fitter: Fitter, misfit: float, slow: bool) -> Error:
    """Of a function with this gradient in the log mean squares. `misfit` multiplies it.

    A `slow` one weighs the variance against coarse octaves, whose outputs land in later blocks than
    their samples. That inflates its jackknife, so only the feed's bursts can make a case for it.
    """
    shared, z = zeros(MAX_ROWS), fitter.request.z
    rows, blocks = fitter.octaves.count + 1, fitter.octaves.blocks.count
    combine(shared, fitter.covariance, gradient, rows)
    gaussian = dot(shared, gradient, rows) + 1e-100
    jackknife, fourths = 1e-100, 0.0
    for block in range(blocks):
        part = dot(row(fitter.octaves.influence, block), gradient, rows)
        jackknife += part * part
        fourths += part * part * part * part
    bursts = fitter.octaves.jackknife(0) / fitter.variance(0)
    weight = jackknife_weight(bursts if slow else max(jackknife / gaussian, bursts))
    squared_width = z * z * gaussian
    if weight:
        # Satterthwaite: a few dominant blocks leave few degrees of freedom.
        freedom = min(3.0 / (fourths / jackknife / jackknife + 1e-9), blocks - 1.0)
        t = fitter.request.student(freedom)
        squared_width += weight * max(t * t * jackknife - squared_width, 0.0)
    variance = gaussian + weight * max(jackknife - gaussian, 0.0)
    return Error(misfit * sqrt(variance), misfit * sqrt(squared_width), 0.0)


def _below(error: Error) -> float:
    return error.half_width + max(error.bias, 0.0)


def _above(error: Error) -> float:
    return error.half_width - min(error.bias, 0.0)


def linear_band(value: float, error: Error, most: float) -> Band:
    low, high = max(value - _below(error), 0.0), min(value + _above(error), most)
    return Band(value, low, high, error.stderr)


def root_band(variance: float, error: Error, unit: float) -> Band:
    """For an sd, from the error of its variance; both in units of `unit`."""
    value = sqrt(variance)
    low, high = sqrt(max(variance - _below(error), 0.0)), sqrt(variance + _above(error))
    return Band(
        unit * value, unit * low, unit * high, unit * (sqrt(variance + error.stderr) - value)
    )


def log_band(log_value: float, error: Error) -> Band:
    """For a positive quantity whose logarithm has this error."""
    value = exp(log_value)
    low, high = exp(-min(_below(error), 100.0)), exp(min(_above(error), 100.0))
    return Band(value, value * low, value * high, value * error.stderr)


def no_band() -> Band:
    return Band(NAN, NAN, NAN, NAN)


def hull(band: Band, other: Band) -> Band:
    """The first, if there is one, stretched over the other. Its standard error grows as it does."""
    if isnan(band.value):
        return other
    low, high, width = min(band.low, other.low), max(band.high, other.high), band.high - band.low
    return Band(band.value, low, high, band.stderr * ((high - low) / width if width > 0.0 else 1.0))
