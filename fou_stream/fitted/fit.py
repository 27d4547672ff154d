"""The fit that z-scores and forecasts rest on, and the rule for when it is made anew.

It is used until the stream has grown by a quarter of its samples, and is checked in between.
"""

from __future__ import annotations

from collections.abc import Callable
from math import isnan, sqrt

from fou_stream.core.layout import header_at
from fou_stream.core.native import NAN, Array, empty, pointer
from fou_stream.core.sums.margin import Margin
from fou_stream.core.sums.past import Past
from fou_stream.fitted.kriging import Kriging
from fou_stream.fitted.predictor import Predictor, Weights
from fou_stream.fitted.sizes import MAX_STRETCHES
from fou_stream.inference.estimation import may_have_changed
from fou_stream.inference.numerics.linear import dot
from fou_stream.inference.report import report_at

_SHELF_LIFE = 0.25  # less refits more often, to little gain
_CHECK_EVERY = 1024.0  # samples
_MOST_HORIZONS = 4096
# Of the present variance over the usual one. On any feed the band follows it as it rises from the
# first to the second, which chance alone does not reach.
_UNUSUAL, _CHANGED, _WILDEST = 2.0, 3.0, 1e8
BREAK = 4.0  # sds of innovation, from where the past is disregarded; fewer react to chance


class Fit:
    """From a report, made when the stream had this length. It needs a `predictor` to forecast.

    Attributes
    ----------
    expiry
        The length at which it must be checked. During warm-up that is NaN, and so always.
    rate, newest
        As in `MeanFilter`.
    """

    def __init__(self, numbers: Array, length: float, predictor: Predictor | None = None) -> None:
        report = report_at(pointer(numbers))
        self.centre, self.sd = report.centre, report.sd.value
        self.rate, self.newest = report.mean_filter.rate, report.mean_filter.newest
        self.made_at, self.end = length, length + _SHELF_LIFE * report.n
        self.predictor = None if isnan(report.n) else predictor
        self.horizons: dict[int, Horizon | None] = {}
        self.usual_change = 1.0
        self.margin: Margin | None = predictor.margin if predictor else None
        self.mean = NAN  # that forecasts revert to, if any
        if predictor and not (predictor.is_held or self.rate > 0.0):
            self.mean = NAN if isnan(predictor.forecast.sd.value) else predictor.forecast.centre
        self.note_check(length)

    def note_check(self, length: float) -> None:
        self.checked_at = length
        self.expiry = length + _CHECK_EVERY if length + _CHECK_EVERY < self.end else self.end

    def holds(self, length: float, sums: Callable[[], Array]) -> bool:
        """Whether it may still be used. The check is a scan of the `sums` for a change of H.

        A fit that has not kept its own sums cannot be checked, and so is made anew.
        """
        if length < self.expiry:
            return True
        if self.predictor is None or not length < self.end:
            return False
        reach = length - self.made_at + header_at(pointer(self.predictor.sums)).length
        if may_have_changed(sums(), reach):
            return False
        self.note_check(length)
        return True

    def zscore(self, value: float, mean: float) -> float | None:
        return (value - mean) / self.sd if self.sd > 0.0 and not isnan(value - mean) else None

    def prepare(self, ahead: int, frugal: bool) -> None:
        """The horizon so far beyond the newest value. If `frugal`, a further one takes longer."""
        if self.predictor is None:
            return
        if len(self.horizons) >= _MOST_HORIZONS:
            self.horizons = {}
        kriging = self.predictor.kriging()
        self.usual_change = self.predictor.usual_change
        self.horizons[ahead] = (
            Horizon(self.predictor.weights(kriging, ahead), kriging) if kriging else None
        )
        if frugal:
            self.predictor.forget_variograms()


class Horizon:
    """`Weights`, for compiled code."""

    def __init__(self, weights: Weights, kriging: Kriging) -> None:
        self._weights = weights
        self.kriging = kriging
        self.on_means = pointer(weights.solution.on_means)
        self.on_innovations = pointer(weights.solution.on_innovations)
        self.variance = weights.variance
        self.log_variance_error = weights.log_variance_error
        self.persistence = weights.persistence
        self.on_mean, self.reach = weights.on_mean, weights.reach
        self.growth, self.least_growth, self.most_growth, self.growth_error = weights.growth

    def predict(self, past: Past, steps: int, beyond: float, present: float) -> tuple[float, float]:
        """The value and the sd of its error. `present` is the variance now, over the usual one."""
        means, innovations = empty(MAX_STRETCHES), empty(MAX_STRETCHES)
        size, variance = self.kriging.size, self.variance
        past.average(means, self.kriging.edges, size, beyond)
        change = dot(self.on_means, means, size)
        kept = self.kriging.consistent(innovations, means, BREAK * sqrt(max(present, 1.0)))
        older = lost = 0.0  # what the stretches beyond a break add to the forecast, and tell of it
        for i in range(kept, size):
            weight = self.on_innovations[i]
            older += weight * innovations[i]
            lost += weight * weight
        # A new level is as likely as not to last as long again as it has.
        lasts = self.kriging.edges[kept] / (self.kriging.edges[kept] + min(steps, self.reach))
        variance += lasts * lost
        persistence = max(self.persistence, min((present - _UNUSUAL) / (_CHANGED - _UNUSUAL), 1.0))
        variance *= 1.0 + persistence * (min(present, _WILDEST) - 1.0)
        hedge = min(lasts, 1.0 - lasts) * older  # from the forecast to the likelier of the two
        return past.anchor + change - lasts * older, sqrt(variance + hedge * hedge)
