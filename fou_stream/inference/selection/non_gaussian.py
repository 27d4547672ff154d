"""Stretches the bands of amounts that are not Gaussian, by the fit of their normal scores.

If the amounts are a Gaussian process seen through some distribution, their own H lies nearer to ½
than the truth, and that of the scores is right. If they are a linear process with skewed shocks,
it is the other way round. The data cannot tell which, so the band covers both.
"""

from math import isnan, pow

from fou_stream.core.layout import Shape
from fou_stream.inference import tuning
from fou_stream.inference.fit.errors import hull
from fou_stream.inference.model.effects import NON_GAUSSIAN_EFFECT
from fou_stream.inference.report import Band, Report


def cover_scores(report: Report, scores: Report, shape: Shape, dt: float) -> None:
    own = report.alpha
    if isnan(scores.alpha.value):
        return
    # Equal values have equal scores, which pulls those towards ½ too.
    gain = pow(shape.resolved, -tuning.TIES)
    low = min(own.low, _undone(scores.alpha.low, gain)) if own.low < 0.5 else own.low
    high = max(own.high, _undone(scores.alpha.high, gain)) if own.high > 0.5 else own.high
    report.alpha = hull(own, Band(0.0, low, high, 0.0))
    if high - low > tuning.NOTABLY_WIDER * (own.high - own.low):
        report.effects |= NON_GAUSSIAN_EFFECT
    if not isnan(report.hurst.value):
        own, sigma = report.hurst, report.sigma
        report.hurst = hull(own, Band(0.0, low, min(high, 1.0), 0.0))
        # The size of a step stays as it is, and σ is that over dt^H.
        one, other = pow(dt, own.low - report.hurst.low), pow(dt, own.high - report.hurst.high)
        low, high = sigma.low * min(one, other), sigma.high * max(one, other)
        report.sigma = hull(sigma, Band(0.0, low, high, 0.0))


def _undone(alpha: float, gain: float) -> float:
    return min(max(0.5 + gain * (alpha - 0.5), 0.0), max(alpha, 1.0))
