"""The best linear forecast under a spectrum, from means over ever longer stretches of the past.

It needs only the variogram V(k) = Var(x[t+k] - x[t]), which every model here has, stationary or
not. The weights add up to 1, so the process's mean need not be known, and its error is in the band.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from fou_stream.core.native import Array
from fou_stream.inference.parameters import PANELS, POINTS
from fou_stream.inference.quadrature import basis

LONGEST_PAST = 1 << 15
_NEAR = 1024  # steps ahead, up to which the variogram is summed over each stretch
MOST_STEPS = 10**9
_EVERY_LAG = 32  # up to which the variogram is integrated; beyond, so many times an octave
_LAGS_AN_OCTAVE = 12
_TURNS = 50.0  # radians of ω k, beyond which a cosine is faded out rather than integrated
_SINGLES, _OF_EACH_SIZE = 8, 3  # stretches; more lower the error by under 0.2%
# Of the variogram: at whole lags, and between them. Each mean is taken to have so much noise, which
# keeps the equations sound.
_EXACT_ERROR, _INTERPOLATION_ERROR = 1e-7, 3e-5


@cache
def _variogram_rule() -> tuple[Array, Array]:
    """Lags, and by lag and node the weights of (1/π) ∫ 2 (1 - cos ωk) S(ω) dω."""
    octaves = math.ceil(math.log2(2 * MOST_STEPS / _EVERY_LAG))
    longer = _EVERY_LAG * 2 ** (np.arange(1, octaves * _LAGS_AN_OCTAVE + 1) / _LAGS_AN_OCTAVE)
    lags = np.append(np.arange(1.0, _EVERY_LAG + 1), longer)
    x, w = leggauss(64)
    within = 1.5 + x / 2
    rule = basis(np.log2(within)) * (w / 2)[:, None]
    table = np.empty((len(lags), PANELS, POINTS))
    for panel in range(PANELS):
        turn = np.outer(lags, np.pi * 0.5 ** (panel + 1) * within)
        faded = -np.expm1(-(np.minimum(turn / _TURNS, 4) ** 4)) * (lags > _EVERY_LAG)[:, None]
        gain = 4 * np.sin(np.minimum(turn, 4 * _TURNS) / 2) ** 2 * (1 - faded) + 2 * faded
        table[:, panel] = 0.5 ** (panel + 1) * gain @ rule
    return lags, table.reshape(len(lags), -1)


@cache
def _log_lags() -> Array:
    return np.asarray(np.log(np.arange(1.0, LONGEST_PAST + _NEAR + 1)))


@cache
def _all_edges() -> Array:
    sizes = np.repeat(2.0 ** np.arange(1, 15), _OF_EACH_SIZE)
    return np.cumsum(np.concatenate([np.ones(_SINGLES), sizes]))


class Kriging:
    """For each of some spectra, which are given at the nodes of `quadrature`.

    Attributes
    ----------
    edges
        Of the stretches, as lags. The newest sample, before the first of them, is the anchor.
    """

    def __init__(self, spectra: Array, past: int) -> None:
        past = min(past, LONGEST_PAST)
        edges = _all_edges()
        self.edges = np.append(edges[edges < 0.9 * past], past)
        lags, rule = _variogram_rule()
        self._log_lags = np.log(lags)
        self._logs = np.log(np.maximum(spectra @ rule.T, 1e-300))
        # Its running sums from lag 0, each entry leaving out its own lag.
        self._sums = np.zeros((len(spectra), past + _NEAR + 2))
        np.cumsum(self._at(_log_lags()[: past + _NEAR]), axis=1, out=self._sums[:, 2:])
        twice = np.cumsum(self._sums[:, : past + 1], axis=1)
        ends, sizes = self.edges.astype(int), np.diff(self.edges)
        corners = twice[:, np.abs(ends[:, None] - ends)]
        between = -np.diff(np.diff(corners, axis=1), axis=2) / np.outer(sizes, sizes)
        self._to_anchor = self._mean_from(0)
        # Of the stretches' means less the anchor.
        self._covariance = (self._to_anchor[:, :, None] + self._to_anchor[:, None] - between) / 2
        errors = np.where(self.edges[1:] > _EVERY_LAG, _INTERPOLATION_ERROR, _EXACT_ERROR)
        self._covariance += (errors * self._to_anchor)[:, :, None] * np.eye(len(sizes))
        self._inverse = np.linalg.inv(self._covariance)

    def variogram(self, lags: Array) -> Array:
        """By spectrum and lag."""
        return self._at(np.log(lags))

    def _at(self, where: Array) -> Array:
        return np.exp([np.interp(where, self._log_lags, logs) for logs in self._logs])

    def _mean_from(self, ahead: int) -> Array:
        """The mean variogram between a sample so far ahead of the anchor, and each stretch."""
        if ahead + self.edges[-1] >= self._sums.shape[1]:  # so far that its middle stands for it
            return self.variogram(ahead + (self.edges[:-1] + self.edges[1:] - 1) / 2)
        return np.diff(self._sums[:, self.edges.astype(int) + ahead]) / np.diff(self.edges)

    def solve(self, steps: int) -> tuple[Array, Array, Array]:
        """The first spectrum's weights; and under each, their error variance and the least one."""
        change = self.variogram(np.array([float(steps)]))
        shared = (change + self._to_anchor - self._mean_from(steps)) / 2
        best = (self._inverse @ shared[:, :, None])[:, :, 0]
        weights, floor = best[0].copy(), 1e-6 * change[:, 0]
        least = np.maximum(change[:, 0] - (best * shared).sum(axis=1), floor)
        errors = change[:, 0] - 2 * shared @ weights + self._covariance @ weights @ weights
        return weights, np.maximum(errors, least), least
