"""The hedge ratio of a fit, and its error."""

import math
from typing import NamedTuple

from fou_stream.core import layout
from fou_stream.core.native import Array, pointer
from fou_stream.core.sums.hedge import moments_of
from fou_stream.inference.numerics.distributions import normal_quantile
from fou_stream.inference.report import report_at
from fou_stream.inference.results import Interval

# By how much the point of |t| that holds 95% grows, if the moves of x tell all of the spread's.
_DICKEY_FULLER = 0.9
_SLOWEST_WAVE = 1 / math.pi**2  # of a walk's σ² T, the most that a regression can take for x
_OF_A_WALK = 15 * _SLOWEST_WAVE  # and that over the variance which it leaves on average
_DOUBTED = 0.1  # the low end of a λ that may be 0, as a share of it


class Ratio(NamedTuple):
    """With the mean of x, and the correlation of its moves with those of the spread."""

    value: float
    stderr: float
    leg_mean: float
    correlation: float

    def band(self, confidence: float) -> Interval[float]:
        """Its t statistic is part normal and part Dickey and Fuller's, as Phillips showed."""
        shift = _DICKEY_FULLER * min(abs(self.correlation), 1)
        reach = self.stderr * (normal_quantile(confidence) + shift)
        return Interval(self.value, self.value - reach, self.value + reach, self.stderr)


def ratio_of(sums: Array, numbers: Array, dt: float) -> Ratio:
    """Of a pair's sums, and their report."""
    variance, leg_mean, leg_variance, correlation = moments_of(sums)
    share = _persistent_share(numbers, variance, dt)
    stderr = math.sqrt(variance * share / leg_variance) if leg_variance else math.nan
    return Ratio(layout.header_at(pointer(sums)).hedge.ratio, stderr, leg_mean, correlation)


def _persistent_share(numbers: Array, variance: float, dt: float) -> float:
    """Of the spread's variance, that is slow enough to pass for a multiple of x."""
    report = report_at(pointer(numbers))
    n, lam = report.n, report.lam
    if report.alpha.value < 1:  # they scatter about their mean, as amounts do
        return float(n ** (2 * min(max(report.alpha.high, 0.5), 1) - 2))
    if not (lam.value >= 0 and variance):
        return _OF_A_WALK
    returns = math.sqrt(max(lam.low, _DOUBTED * lam.value) * lam.value) * dt * n
    share: float = (1 / _OF_A_WALK + returns / 2) ** -min(2 - 2 * report.hurst.value, 1)
    if report.wander.value > 0:
        share += _SLOWEST_WAVE * report.wander.value**2 * n * dt / variance
    return share
