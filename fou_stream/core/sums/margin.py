"""A distribution as it was at one moment, as a map between amounts and their normal scores."""

from math import exp, sqrt
from statistics import NormalDist

import numpy as np

from fou_stream.core.native import Array, pointer
from fou_stream.core.sums.distribution import interpolate, largest_group

_EDGE = 3.5  # the score from which it goes on in a straight line, for values that were never seen
_FAR = 1e6  # and to which
_BEYOND = np.arange(0.25, 2.1, 0.25)  # scores above the highest, over which a tail may steepen
_STEEPEST = 1.0  # the logarithm of the factor by which it does so over one
_POINTS, _SPACING = 25, 0.35  # of the rule that finds a mean; in sds


def _steepening(scores: Array, values: Array) -> Array:
    """The mean slope up to each score beyond the highest, over that of the last unit below it.

    A lognormal's slope grows by one factor with each unit, so the factor is taken from two of them.
    """
    lower, upper = np.diff(np.interp(scores[-1] - np.array([2.4, 1.4, 0.4]), scores, values))
    rate = min(np.log(upper / lower), _STEEPEST) if upper > lower > 0 else 1e-9
    return np.asarray(np.expm1(rate * _BEYOND) / _BEYOND / -np.expm1(-rate))


class Margin:
    """From a `Distribution`'s groups. Beyond them each tail goes on as it ended.

    Attributes
    ----------
    sd
        Of the amounts.
    unresolved
        The variance of a normal value that its group's score does not tell.
    """

    def __init__(self, values: Array, weights: Array, resolved: float) -> None:
        shares = weights / weights.sum()
        self.sd = sqrt(shares @ (values - shares @ values) ** 2)
        self.highest = values[-1]
        self.unresolved = max(1.0 - resolved, 0.0)
        below, normal = np.cumsum(shares), NormalDist()
        inner = np.array([normal.inv_cdf(q) for q in np.clip(below[:-1], 1e-12, 1 - 1e-12)])
        scores = -np.diff(np.exp(-(inner**2) / 2), prepend=0, append=0) / sqrt(2 * np.pi) / shares
        edges = np.array([min(scores[0], -_EDGE), *inner, max(scores[-1], _EDGE)])
        # A value that is often repeated has all scores between its edges.
        repeated = shares > [1.5 * largest_group(q) for q in below - shares / 2]
        repeated &= weights > 3
        knots = np.column_stack([repeated, np.ones_like(repeated), repeated])
        scores = np.maximum.accumulate(np.column_stack([edges[:-1], scores, edges[1:]])[knots])
        sides = np.tile([-1.0, 0.0, 1.0], (len(values), 1))[knots]
        values = np.repeat(values, 3)[knots.ravel()]
        inside = np.interp([scores[0] + 1, scores[-1] - 1], scores, values)
        low, high = np.maximum(np.abs(values[[0, -1]] - inside), self.sd) * _FAR
        beyond = _BEYOND * (high / _FAR) * _steepening(scores, values)
        high = beyond[-1] + (beyond[-1] - beyond[-2]) / (_BEYOND[-1] - _BEYOND[-2]) * _FAR
        self._scores = np.array([scores[0] - _FAR, *scores, *(scores[-1] + _BEYOND), _FAR])
        self._values = np.array([values[0] - low, *values, *(values[-1] + beyond), high])
        self._apart = self._values + np.pad(sides, (1, 1 + len(_BEYOND))) * (1e-6 * self.sd)
        self.count = len(self._scores)
        self.scores, self.values = pointer(self._scores), pointer(self._values)
        self.apart = pointer(self._apart)

    def score(self, x: float) -> float:
        return interpolate(x, self.apart, self.scores, self.count)

    def value(self, score: float) -> float:
        return interpolate(score, self.scores, self.values, self.count)

    def quantiles(self, scores: Array) -> Array:
        return np.asarray(np.interp(scores, self._scores, self._values))

    def band(self, centre: float, sd: float, z: float) -> tuple[float, float, float, float]:
        """From a forecast of the score: the amount's mean and sd, and the ends of its band."""
        middle, sd = (
            self.value(centre),
            sqrt(sd * sd + self.unresolved),
        )
        total = first = second = 0.0
        for i in range(_POINTS):
            node = _SPACING * (i - _POINTS // 2)
            weight, x = exp(-0.5 * node * node), self.value(centre + node * sd) - middle
            total += weight
            first += weight * x
            second += weight * x * x
        low, high = self.value(centre - z * sd), self.value(centre + z * sd)
        sd = sqrt(max(second - first * first / total, 0.0) / total)
        mean = min(max(middle + first / total, low), high)
        return mean, sd, low, high
