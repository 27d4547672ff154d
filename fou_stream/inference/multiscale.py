"""Generalised least squares on the log mean squares of all octaves."""

import math
from dataclasses import dataclass

import numpy as np

from fou_stream.core.filters import Filter
from fou_stream.core.native import Array
from fou_stream.inference.distributions import chi2_tail
from fou_stream.inference.model import Model
from fou_stream.inference.octaves import Octaves
from fou_stream.inference.parameters import HURST, LAM, LOG_AMPLITUDE, PARAMETERS

MIN_HURST, MAX_HURST = 1e-3, 1.6
MAX_LAM = 4.0  # per step; samples further apart than this are all but independent
_SLOWEST = 0.2  # λT, below which a record cannot tell λ from 0
_POOR = 0.005  # the p-value below which a fit is poor
_NOT_WHITE = 3.3  # sds of slope; fewer let more independent values pass for a path
_FEWEST_SCALES = 4  # that choosing scales leaves


@dataclass(frozen=True, slots=True)
class Fit:
    """The model at its best θ (see `solver`), over the octaves `first` to `last`.

    Attributes
    ----------
    expected, covariance
        Of every row's log mean square, fitted or not.
    gain
        By parameter and row: how θ moves with a log mean square.
    widening
        1 for a good fit. For a poor one, the factor on the standard errors that would make its
        residuals ordinary.
    """

    first: int
    last: int
    theta: Array
    expected: Array
    covariance: Array
    gain: Array
    widening: float

    @property
    def poor(self) -> bool:
        return self.widening > 1


def _is_poor(chi2: float, freedom: int) -> bool:
    return freedom > 0 and chi2_tail(chi2, freedom) < _POOR


class Fitter:
    """Fits one stream's octaves. With `reverting`, λ is free; with `noise`, so is ν."""

    def __init__(self, octaves: Octaves, chosen: Filter, reverting: bool, noise: bool) -> None:
        sums = octaves.sums
        self.octaves = octaves
        self.reverting = reverting
        self.model = Model(
            chosen, octaves.sizes, sums.length * octaves.present, sums.decay / octaves.present
        )
        self.observed: Array = np.log(np.maximum(octaves.squares, 1e-20 * octaves.squares[0]))
        self.parameters = 2 + reverting + noise
        self.slowest = _SLOWEST / octaves.n if reverting else 0.0
        self._bounds = np.array([
            -np.inf, MIN_HURST, self.slowest, 0.0,
            np.inf, MAX_HURST, MAX_LAM if reverting else 0.0, 1e12 if noise else 0.0,
        ])  # fmt: skip

    def rows(self, first: int, last: int) -> list[int]:
        """The variance joins the octaves when it tells of λ and all coarse scales are wanted."""
        count = self.octaves.count
        variance = self.reverting and self.octaves.sums.unbroken and last == count - 1
        return list(range(first, last + 1)) + [count] * variance

    def fit(self, first: int, last: int) -> Fit:
        solver = self.model.solver
        rows = self.rows(first, last)
        slope = (self.observed[first + 2 if last > first + 1 else last] - self.observed[first]) / 2
        hurst = min(max(slope / math.log(4), 0.1), 0.9)
        theta = np.array([0.0, hurst, self._bounds[LAM], 0.0])
        target, whitener, _ = self._weigh(theta, rows)
        theta[LOG_AMPLITUDE] = self.observed[first] - solver.expected[first]
        if self.reverting:
            self._scan(theta, target, whitener)
        else:
            solver.descend(theta, target, whitener, self._bounds, 3)
        # The weights depend on θ. They settle in two rounds, since only the variance's does much.
        for steps in (4, 30) if self.reverting else (30,):
            target, whitener, covariance = self._weigh(theta, rows)
            misfit = solver.descend(theta, target, whitener, self._bounds, steps)
        gain = solver.gain(whitener, self._bounds)
        freedom = len(rows) - self.parameters
        if _is_poor(misfit, freedom):  # the robust χ² is the smaller, so else it would pass too
            misfit = self._robust_misfit(target, covariance, whitener, gain)
        widening = math.sqrt(misfit / freedom) if _is_poor(misfit, freedom) else 1.0
        return Fit(first, last, theta, solver.expected.copy(), covariance, gain, widening)

    def choose_scales(self) -> Fit:
        """Leave out fine scales where short-range structure bends them.

        The first range that passes the test still holds a bias, of a size the test cannot see. It
        shrinks about threefold an octave, so the last move of H tells how large it is. Further
        octaves go until it is under half a standard error.
        """
        last = self.octaves.count - 1
        latest = last + 1 - _FEWEST_SCALES - (self.parameters - 2)
        fits = [self.fit(0, last)]
        while fits[-1].poor and fits[-1].first < latest:
            fits.append(self.fit(len(fits), last))
        fit = fits[-1]
        if fit.poor or fit.first == 0:
            return min(fits, key=lambda tried: tried.widening)
        bias = abs(fit.theta[HURST] - fits[-2].theta[HURST]) / 2
        while fit.first < latest and bias > self._stderr(fit) / 2:
            fit = self.fit(fit.first + 1, last)
            bias /= 3
        # Where a burst or two decide everything, fewer scales would only add noise.
        return (
            fit if abs(fit.theta[HURST] - fits[0].theta[HURST]) > self._stderr(fits[0]) else fits[0]
        )

    def _stderr(self, fit: Fit) -> float:
        """Of H: the larger of the Gaussian and the jackknife one."""
        gain = fit.gain[HURST]
        parts = self.octaves.influence @ gain
        return math.sqrt(max(gain @ fit.covariance @ gain, parts @ parts))

    def gain_at(self, fit: Fit, lam: float) -> tuple[Array, Array]:
        """The gain and the covariance that the fit would have at another λ."""
        theta = fit.theta.copy()
        theta[LAM] = lam
        _, whitener, covariance = self._weigh(theta, self.rows(fit.first, fit.last))
        return self.model.solver.gain(whitener, self._bounds), covariance

    def looks_white(self, fit: Fit) -> bool:
        """Whether the rows fall with scale as fast as those of independent values would."""
        count = self.octaves.count
        variance = fit.covariance.diagonal()[:count]
        excess = (self.observed - np.log(self.model.white))[:count] + variance / 2
        shape = 2 ** (np.minimum(np.arange(count), 6) / 2)
        contrast = (shape - (shape / variance).sum() / (1 / variance).sum()) / variance
        spread = math.sqrt(contrast @ fit.covariance[:count, :count] @ contrast)
        return bool(contrast @ excess < _NOT_WHITE * spread)

    def _weigh(self, theta: Array, rows: list[int]) -> tuple[Array, Array, Array]:
        """The unbiased target, a matrix that whitens its `rows`, and its covariance."""
        bias, covariance = self.model.log_moments(theta)
        whitener = self.model.weights.whitener(covariance, sum(1 << row for row in rows))
        return self.observed - bias, whitener, covariance

    def _scan(self, theta: Array, target: Array, whitener: Array) -> None:
        """χ² can have several minima in λ: move θ to the best of a coarse grid."""
        bounds = self._bounds.copy()
        trial = theta.copy()
        least = math.inf
        lam = 2 / self.octaves.n
        while lam < MAX_LAM:
            trial[LAM] = bounds[LAM] = bounds[PARAMETERS + LAM] = lam
            chi2 = self.model.solver.descend(
                trial, target, whitener, bounds, 1 + (least == math.inf)
            )
            if chi2 < least:
                least = chi2
                theta[:] = trial
            lam *= 4

    def _robust_misfit(
        self, target: Array, covariance: Array, whitener: Array, gain: Array
    ) -> float:
        """χ² against the jackknife covariance, or the Gaussian one where that is larger."""
        solver = self.model.solver
        # The logarithm of a few squares has a long lower tail; cut it as a cube root would.
        power = np.minimum(covariance.diagonal(), 1 / 3)
        residual = target - solver.expected
        residual = np.maximum(residual, 0) + np.expm1(power * np.minimum(residual, 0)) / power
        whitener = whitener.reshape(covariance.shape)
        contrasts = whitener - whitener @ solver.jacobian.reshape(-1, PARAMETERS) @ gain
        spread = self.octaves.influence @ contrasts.T
        variances, directions = np.linalg.eigh(spread.T @ spread)
        return float((contrasts @ residual @ directions) ** 2 @ (1 / np.maximum(variances, 1)))
