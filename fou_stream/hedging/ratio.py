"""What a pair keeps of its spread's last fit, for z-scores and for the ratio's band."""

import math

from fou_stream.core.native import Array, pointer
from fou_stream.core.state.parts import Pieces, Reader, fields
from fou_stream.fitted.fit import Fit
from fou_stream.hedging.spread import Spread
from fou_stream.inference.report import report_at
from fou_stream.inference.results import Interval

# The 95% points of |t|, if the moves of x tell nothing of the spread's, or all.
_Z, _DICKEY_FULLER = 1.96, 2.86
_SLOWEST_WAVE = 1 / math.pi**2  # of a walk's σ² T, the most that a regression can take for x
_OF_A_WALK = 15 * _SLOWEST_WAVE  # and that over the variance which it leaves on average
_DOUBTED = 0.1  # the low end of a λ that may be 0, as a share of it
_SAVED = ("expiry", "centre", "ratio", "sd", "rate", "newest", "persistent")


class SpreadFit(Fit):
    """`centre` is the spread's mean at this `ratio`.

    Attributes
    ----------
    persistent
        The share of the spread's variance that is slow enough to pass for a multiple of x.
    """

    def __init__(self, numbers: Array, length: float, spread: Spread, dt: float) -> None:
        super().__init__(numbers, length)
        self.ratio = spread.ratio
        self.persistent = _persistent_share(numbers, spread.variance, dt)

    def score(self, spread: Spread) -> float | None:
        mean = self.centre - (spread.ratio - self.ratio) * spread.leg_mean
        if self.rate > 0:
            mean = spread.wandering_mean(self.rate, self.newest)
        return self.zscore(spread.newest(), mean)

    def band(self, spread: Spread) -> Interval[float]:
        """Its t statistic is part normal and part Dickey and Fuller's, as Phillips showed."""
        stderr = math.sqrt(spread.variance * self.persistent / spread.leg_variance)
        reach = stderr * (_Z + (_DICKEY_FULLER - _Z) * min(abs(spread.correlation), 1))
        return Interval(spread.ratio, spread.ratio - reach, spread.ratio + reach, stderr)

    def save(self) -> Pieces:
        return [fields(self, _SAVED)]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _SAVED)


def _persistent_share(numbers: Array, variance: float, dt: float) -> float:
    report = report_at(pointer(numbers))
    n, lam = report.n, report.lam
    if report.alpha.value < 1:  # they scatter about their mean, as amounts do
        return float(n ** (2 * max(report.alpha.high, 0.5) - 2))
    if not (lam.value >= 0 and variance):
        return _OF_A_WALK
    returns = math.sqrt(max(lam.low, _DOUBTED * lam.value) * lam.value) * dt * n
    share: float = (1 / _OF_A_WALK + returns / 2) ** -min(2 - 2 * report.hurst.value, 1)
    if report.wander.value > 0:
        share += _SLOWEST_WAVE * report.wander.value**2 * n * dt / variance
    return share
