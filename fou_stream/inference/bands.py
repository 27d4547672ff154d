"""Standard errors that hold on feeds that are not Gaussian, and the bands made from them."""

import math
from dataclasses import dataclass

import numpy as np

from fou_stream.core.native import Array
from fou_stream.inference.distributions import normal_quantile, student_quantile
from fou_stream.inference.results import Interval

# A jackknife of 32 blocks is itself a quarter off. It takes over from the Gaussian variance as it
# exceeds that by more than chance would.
_DOUBT, _CERTAIN = 1.25, 1.75
# The critical root of the likelihood ratio for reversion, in normal quantiles, by H; and a factor
# on it where H is fitted too. Lower, and more random walks pass for reverting.
_REVERSION_HURSTS, _REVERSION_ROOTS, _UNKNOWN_HURST = (0.0, 0.6), (1.12, 0.82), 1.12


@dataclass(frozen=True, slots=True)
class Error:
    """A standard error, the half-width of the band, and a known bias that extends one side."""

    stderr: float
    half_width: float
    bias: float = 0.0

    @property
    def below(self) -> float:
        return self.half_width + max(self.bias, 0)

    @property
    def above(self) -> float:
        return self.half_width - min(self.bias, 0)


def distrust(excess: float) -> float:
    """From 0 to 1: how far a jackknife that is `excess` times the Gaussian variance takes over."""
    return min(max((excess - _DOUBT) / (_CERTAIN - _DOUBT), 0.0), 1.0)


def errors(
    gain: Array, covariance: Array, influence: Array, confidence: float, widening: float, slow: bool
) -> list[Error]:
    """For each row of `gain`, the error of that linear function of the log mean squares.

    A `slow` one weighs the variance against coarse octaves, whose outputs land in later blocks than
    their samples. That inflates its jackknife, so only the feed's bursts can make a case for it.
    """
    gaussian = ((gain @ covariance) * gain).sum(axis=1) + 1e-100
    parts = (influence @ gain.T) ** 2
    bursts = float(influence[:, 0] @ influence[:, 0] / covariance[0, 0])
    z = normal_quantile(confidence)
    found = []
    for plain, squares in zip(gaussian.tolist(), parts.T, strict=True):
        jackknife = float(squares.sum()) + 1e-100
        trust = distrust(bursts if slow else max(jackknife / plain, bursts))
        variance, squared_width = plain + trust * max(jackknife - plain, 0), z * z * plain
        if trust:
            # Satterthwaite: a few dominant blocks leave few degrees of freedom.
            freedom = np.clip(
                3 / (((squares / jackknife) ** 2).sum() + 1e-9), 3, max(len(parts) - 1, 3)
            )
            robust = float(student_quantile(z, freedom)) ** 2 * jackknife
            squared_width += trust * max(robust - squared_width, 0)
        found.append(Error(widening * math.sqrt(variance), widening * math.sqrt(squared_width)))
    return found


def exact(value: float) -> Interval[float]:
    return Interval(value, value, value, 0.0)


def even_band(value: float, error: Error, most: float) -> Interval[float]:
    low, high = max(value - error.below, 0.0), min(value + error.above, most)
    return Interval(value, low, high, error.stderr)


def root_band(unit: float, variance: float, error: Error) -> Interval[float]:
    """For an sd, from the error of its variance; both in units of `unit`."""
    value = math.sqrt(variance)
    low, high = math.sqrt(max(variance - error.below, 0)), math.sqrt(variance + error.above)
    stderr = math.sqrt(variance + error.stderr) - value
    return Interval(unit * value, unit * low, unit * high, unit * stderr)


def log_band(log_value: float, error: Error) -> Interval[float]:
    """For a positive quantity whose logarithm has this error."""
    value = math.exp(log_value)
    low, high = math.exp(-min(error.below, 100)), math.exp(min(error.above, 100))
    return Interval(value, value * low, value * high, value * error.stderr)


def hull(intervals: list[Interval[float]]) -> Interval[float]:
    """The first, stretched to cover the others. Its standard error grows as its band does."""
    first = intervals[0]
    low, high = min(each.low for each in intervals), max(each.high for each in intervals)
    stretch = (high - low) / (first.high - first.low) if first.high > first.low else 1.0
    return Interval(first.value, low, high, stretch * first.stderr)


def reverts(ratio: float, hurst: float, known: bool, confidence: float) -> bool:
    """Whether twice the log likelihood ratio of λ against 0 is more than a random walk would show.

    On a random walk it is not χ², much as in the Dickey-Fuller test.
    """
    root = float(np.interp(hurst, _REVERSION_HURSTS, _REVERSION_ROOTS))
    root *= 1 if known else _UNKNOWN_HURST
    return ratio > (root * normal_quantile(confidence)) ** 2


def half_life(lam: Interval[float]) -> Interval[float | None]:
    shortest = math.log(2) / lam.high
    if lam.low == 0:
        return Interval(None, shortest, None, None)
    value = math.log(2) / lam.value
    return Interval(value, shortest, math.log(2) / lam.low, value * lam.stderr / lam.value)
