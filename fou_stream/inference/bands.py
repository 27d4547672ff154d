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
# The critical value of λ over its standard error is a line in the normal quantile. Lower, and more
# random walks pass for reverting; benchmarks/accuracy.py counts them.
_REVERSION_OFFSET, _REVERSION_SLOPE = 0.6, 0.82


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


def errors(
    gain: Array, covariance: Array, influence: Array, confidence: float, widening: float, slow: bool
) -> list[Error]:
    """For each row of `gain`, the error of that linear function of the log mean squares.

    A `slow` one weighs the variance against coarse octaves, whose outputs land in later blocks than
    their samples. That inflates its jackknife, so only the feed's bursts can make a case for it.
    """
    gaussian = ((gain @ covariance) * gain).sum(axis=1) + 1e-100
    parts = (influence @ gain.T) ** 2
    jackknife = parts.sum(axis=0) + 1e-100
    # Satterthwaite: a few dominant blocks leave few degrees of freedom.
    freedom = np.clip(
        3 / (((parts / jackknife) ** 2).sum(axis=0) + 1e-9), 3, max(len(parts) - 1, 3)
    )
    bursts = influence[:, 0] @ influence[:, 0] / covariance[0, 0]
    excess = np.maximum(0 if slow else jackknife / gaussian, bursts)
    trust = np.clip((excess - _DOUBT) / (_CERTAIN - _DOUBT), 0, 1)
    z = normal_quantile(confidence)
    variance = gaussian + trust * np.maximum(jackknife - gaussian, 0)
    squared_width = z * z * gaussian
    if trust.any():
        robust = student_quantile(z, freedom) ** 2 * jackknife
        squared_width += trust * np.maximum(robust - squared_width, 0)
    return [
        Error(widening * math.sqrt(v), widening * math.sqrt(r))
        for v, r in zip(variance.tolist(), squared_width.tolist(), strict=True)
    ]


def hurst_band(value: float, error: Error) -> Interval[float]:
    low, high = max(value - error.below, 0.0), min(value + error.above, 1.0)
    return Interval(value, low, high, error.stderr)


def log_band(log_value: float, error: Error) -> Interval[float]:
    """For a positive quantity whose logarithm has this error."""
    value = math.exp(log_value)
    low, high = math.exp(-min(error.below, 100)), math.exp(min(error.above, 100))
    return Interval(value, value * low, value * high, value * error.stderr)


def reverts(lam: float, stderr: float, confidence: float) -> bool:
    """Whether λ is more than a random walk would show, with the band's one-sided risk.

    On a random walk, λ over its standard error is not standard normal, much as in the
    Dickey-Fuller test.
    """
    return lam > (_REVERSION_OFFSET + _REVERSION_SLOPE * normal_quantile(confidence)) * stderr


def half_life(lam: Interval[float]) -> Interval[float | None]:
    shortest = math.log(2) / lam.high
    if lam.low == 0:
        return Interval(None, shortest, None, None)
    value = math.log(2) / lam.value
    return Interval(value, shortest, math.log(2) / lam.low, value * lam.stderr / lam.value)
