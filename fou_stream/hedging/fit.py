"""What a pair keeps of its spread's last fit, for z-scores and for the ratio's band."""

import math
from typing import NamedTuple

from fou_stream.core.native import Array, pointer
from fou_stream.hedging.spread import Spread
from fou_stream.inference.report import report_at
from fou_stream.inference.results import Interval

# The 95% points of |t|, if the moves of x tell nothing of the spread's, or all.
_Z, _DICKEY_FULLER = 1.96, 2.86
_SLOWEST_WAVE = 1 / math.pi**2  # of a walk's σ² T, the most that a regression can take for x
_OF_A_WALK = 15 * _SLOWEST_WAVE  # and that over the variance which it leaves on average
_DOUBTED = 0.1  # the low end of a λ that may be 0, as a share of it
_CHECK_EVERY = 512  # samples


class SpreadFit(NamedTuple):
    """Attributes
    ----------
    expiry
        The length of the stream at which it is made anew.
    intercept, ratio
        The spread's mean, and the ratio that this is for.
    rate, newest
        As in `MeanFilter`.
    persistent
        The share of the spread's variance that is slow enough to pass for a multiple of x.
    """

    expiry: float = math.nan
    intercept: float = math.nan
    ratio: float = math.nan
    sd: float = math.nan
    rate: float = math.nan
    newest: float = math.nan
    persistent: float = math.nan

    def zscore(self, spread: Spread) -> float:
        mean = self.intercept - (spread.ratio - self.ratio) * spread.leg_mean
        if self.rate > 0:
            mean = spread.wandering_mean(self.rate, self.newest)
        return (spread.newest() - mean) / self.sd if self.sd > 0 else math.nan

    def band(self, spread: Spread) -> Interval[float]:
        """Its t statistic is part normal and part Dickey and Fuller's, as Phillips showed."""
        stderr = math.sqrt(spread.variance * self.persistent / spread.leg_variance)
        reach = stderr * (_Z + (_DICKEY_FULLER - _Z) * min(abs(spread.correlation), 1))
        return Interval(spread.ratio, spread.ratio - reach, spread.ratio + reach, stderr)


def from_report(numbers: Array, spread: Spread, length: int, dt: float) -> SpreadFit:
    report = report_at(pointer(numbers))
    n, sd, lam = report.n, report.sd.value, report.lam
    if math.isnan(n):
        return SpreadFit(persistent=_OF_A_WALK)
    if report.alpha.value < 1:  # they scatter about their mean, as amounts do
        persistent = n ** (2 * max(report.alpha.high, 0.5) - 2)
    elif lam.value >= 0 and spread.variance:
        returns = math.sqrt(max(lam.low, _DOUBTED * lam.value) * lam.value) * dt * n
        persistent = (1 / _OF_A_WALK + returns / 2) ** -min(2 - 2 * report.hurst.value, 1)
        if report.wander.value > 0:
            persistent += _SLOWEST_WAVE * report.wander.value**2 * n * dt / spread.variance
    else:
        persistent = _OF_A_WALK
    expiry = length + min(n / 4, max(n / 32, _CHECK_EVERY))
    return SpreadFit(expiry, report.centre, spread.ratio, sd, *report.mean_filter, persistent)
