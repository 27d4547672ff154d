"""Standard errors that hold on feeds that are not Gaussian, and the bands made from them.

Errors and bands are runs of doubles, as in `layout`.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.native import Doubles, exp, isnan, scratch, sqrt
    from fou_stream.inference.layout import (
        BIAS,
        HALF_WIDTH,
        HIGH,
        LOW,
        STANDARD_ERROR,
        STDERR,
        VALUE,
    )  # fmt: skip
    from fou_stream.inference.linear import combine, dot, row
    from fou_stream.inference.multiscale import Fitter
    from fou_stream.inference.parameters import MAX_ROWS
    from fou_stream.inference.request import Request
    from fou_stream.inference.unruliness import distrust

# The critical root of the likelihood ratio for reversion, in normal quantiles: at H = 0, and from
# _SMOOTH on; and a factor on it where H is fitted too. Lower, and more walks pass for reverting.
_ROUGH_ROOT, _SMOOTH_ROOT, _SMOOTH, _UNKNOWN_HURST = 1.12, 0.82, 0.6, 1.12


def find_error(error: Doubles, fitter: Fitter, gain: Doubles, widening: float, slow: bool) -> None:
    """Of the linear function `gain` of the log mean squares.

    A `slow` one weighs the variance against coarse octaves, whose outputs land in later blocks than
    their samples. That inflates its jackknife, so only the feed's bursts can make a case for it.
    """
    if not cython.compiled:
        shared = scratch(MAX_ROWS)
    rows, blocks, z = fitter.octaves.count + 1, fitter.octaves.blocks, fitter.request.z
    combine(shared, fitter.covariance, gain, rows)
    plain = dot(shared, gain, rows) + 1e-100
    jackknife, fourths = 1e-100, 0.0
    for block in range(blocks):
        part = dot(row(fitter.octaves.influence, block), gain, rows)
        jackknife += part * part
        fourths += part * part * part * part
    bursts = fitter.octaves.scatter(0) / fitter.variance(0)
    trust = distrust(bursts if slow else max(jackknife / plain, bursts))
    squared_width = z * z * plain
    if trust:
        # Satterthwaite: a few dominant blocks leave few degrees of freedom.
        freedom = min(3.0 / (fourths / jackknife / jackknife + 1e-9), blocks - 1.0)
        t = fitter.request.student(freedom)
        squared_width += trust * max(t * t * jackknife - squared_width, 0.0)
    error[STANDARD_ERROR] = widening * sqrt(plain + trust * max(jackknife - plain, 0.0))
    error[HALF_WIDTH] = widening * sqrt(squared_width)
    error[BIAS] = 0.0


def _below(error: Doubles) -> float:
    return error[HALF_WIDTH] + max(error[BIAS], 0.0)


def _above(error: Doubles) -> float:
    return error[HALF_WIDTH] - min(error[BIAS], 0.0)


def cover(band: Doubles, value: float, low: float, high: float, stderr: float) -> None:
    """Set a band, or stretch it if it is set. Its standard error then grows as it does."""
    if isnan(band[VALUE]):
        band[VALUE], band[LOW], band[HIGH], band[STDERR] = value, low, high, stderr
        return
    width = band[HIGH] - band[LOW]
    band[LOW] = min(band[LOW], low)
    band[HIGH] = max(band[HIGH], high)
    if width > 0.0:
        band[STDERR] *= (band[HIGH] - band[LOW]) / width


def cover_evenly(band: Doubles, value: float, error: Doubles, most: float) -> None:
    low, high = max(value - _below(error), 0.0), min(value + _above(error), most)
    cover(band, value, low, high, error[STANDARD_ERROR])


def cover_root(band: Doubles, unit: float, variance: float, error: Doubles) -> None:
    """For an sd, from the error of its variance; both in units of `unit`."""
    value = sqrt(variance)
    low, high = sqrt(max(variance - _below(error), 0.0)), sqrt(variance + _above(error))
    stderr = sqrt(variance + error[STANDARD_ERROR]) - value
    cover(band, unit * value, unit * low, unit * high, unit * stderr)


def cover_log(band: Doubles, log_value: float, error: Doubles) -> None:
    """For a positive quantity whose logarithm has this error."""
    value = exp(log_value)
    low, high = exp(-min(_below(error), 100.0)), exp(min(_above(error), 100.0))
    cover(band, value, value * low, value * high, value * error[STANDARD_ERROR])


def reverts(ratio: float, hurst: float, request: Request) -> bool:
    """Whether twice the log likelihood ratio of λ against 0 is more than a random walk would show.

    On a random walk it is not χ², much as in the Dickey-Fuller test.
    """
    root = _ROUGH_ROOT + (_SMOOTH_ROOT - _ROUGH_ROOT) * min(hurst / _SMOOTH, 1.0)
    root *= request.z * (_UNKNOWN_HURST if isnan(request.hurst) else 1.0)
    return ratio > root * root
