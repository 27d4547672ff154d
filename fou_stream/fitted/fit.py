"""The fit that z-scores and forecasts rest on, and the rule for when it is made anew.

Unless `refit_every` is given, it is used until the stream has grown by a share of its samples. In
between it is checked for a change of H, and it gives way to a value that it cannot account for.
"""

from __future__ import annotations

from collections.abc import Callable
from math import erfc, exp, fabs, isnan, sqrt

from fou_stream.core.layout import OLDER, header_at
from fou_stream.core.native import INFINITY, M_PI, NAN, Array, empty, pointer
from fou_stream.core.settings import Settings
from fou_stream.core.sums.margin import Margin
from fou_stream.core.sums.past import Past
from fou_stream.fitted.kriging import Kriging
from fou_stream.fitted.predictor import Predictor, Weights
from fou_stream.fitted.sizes import MAX_STRETCHES
from fou_stream.inference.estimation import may_have_changed
from fou_stream.inference.numerics.linear import dot
from fou_stream.inference.report import REVERSION_BROKEN, Report, report_at

# The share by which a short record and a long one may grow. A long one gains little from a new fit.
_SHORT_LIFE, _LONG_LIFE, _LONG = 0.0625, 0.25, 10_000.0
_CHECK_EVERY = 1024.0  # samples
_SURPRISING = 5.0  # a z-score
_CRITICAL = 1.96  # the score from which reversion shows
_SELECTED = 0.35  # makes |z| exceed 2 as often as it should, in benchmarks/signals.py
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
    error
        What the errors of the mean and the sd add to the variance of a z-score.
    """

    def __init__(
        self, numbers: Array, length: float, settings: Settings, predictor: Predictor | None = None
    ) -> None:
        report, every = report_at(pointer(numbers)), settings.refit_every
        self.centre, self.sd = report.centre, report.sd.value
        self.rate, self.newest = report.mean_filter.rate, report.mean_filter.newest
        regressors = header_at(pointer(predictor.sums)).regressors if predictor else 0.0
        self.error = _error(report, settings.dt, regressors)
        self.is_broken = not isnan(report.n) and report.flags & REVERSION_BROKEN != 0
        life = (_SHORT_LIFE if report.n < _LONG else _LONG_LIFE) * report.n
        self.made_at, self.end = length, length + (every if every and life > 0.0 else life)
        self.check_every = INFINITY if every else _CHECK_EVERY
        self.predictor = None if isnan(report.n) else predictor
        self.horizons: dict[int, Horizon | None] = {}
        self.usual_change = 1.0
        self.margin: Margin | None = predictor.margin if predictor else None
        self.mean = NAN  # that forecasts revert to, if any
        if predictor and not (predictor.is_held or self.rate > 0.0):
            self.mean = NAN if isnan(predictor.forecast.sd.value) else predictor.forecast.centre
        self.last = NAN  # the newest value that it has seen, if one far from it calls for a new fit
        if predictor and not (every or settings.amounts):
            self.last = header_at(pointer(predictor.sums)).latest[OLDER - 1]
        self.note_check(length)

    def note_check(self, length: float) -> None:
        self.checked_at = length
        self.expiry = (
            length + self.check_every if length + self.check_every < self.end else self.end
        )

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

    def zscore(self, distance: float, leverage: float) -> float:
        """`leverage` is what the error of a pair's ratio adds to the variance."""
        return distance / (self.sd * sqrt(1.0 + self.error + leverage)) if self.sd > 0.0 else NAN

    def is_overtaken(self, value: float, score: float) -> bool:
        """By a jump that may be a break, or by the return from one that was not."""
        far = fabs(value - self.last) > BREAK * self.sd
        return far and (self.is_broken or fabs(score) > _SURPRISING)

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


def _error(report: Report, dt: float, regressors: float) -> float:
    """That of a path's mean, and that of an sd which was kept only because reversion showed.

    The nearer it came to failing that test, the likelier it is too small: by Mills's ratio.
    """
    if not report.lam.low > 0.0:
        return 0.0
    margin = max(report.reversion_score - _CRITICAL, 0.0)
    mills = sqrt(2.0 / M_PI) * exp(-margin * margin / 2.0) / erfc(-margin / sqrt(2.0))
    return 2.0 / (report.lam.value * dt * report.n) + _SELECTED * (1.0 + regressors) * mills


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
