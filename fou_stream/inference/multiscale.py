"""Generalised least squares on the log mean squares, for one candidate model at a time."""

import math
from typing import NamedTuple

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.inference.bands import distrust
from fou_stream.inference.effects import Term
from fou_stream.inference.model import Model
from fou_stream.inference.octaves import Octaves
from fou_stream.inference.parameters import (
    CYCLE,
    HURST,
    LAM,
    LOG_AMPLITUDE,
    LOG_FREQUENCY,
    PARAMETERS,
)

MIN_HURST = 1e-3
# Amounts that are means of a path have an H above 1. A path may not: with a large λ that would
# mimic a path with H - 1.
_MAX_HURST = 1.6
MAX_LAM = 4.0  # per step; samples further apart than this are all but independent
_SLOWEST = 0.2  # λT, below which a record cannot tell λ from 0
_NOT_WHITE = 3.3  # sds of slope; fewer let more independent values pass for a path
_STEPS = 30
_HOPELESS = 200.0  # χ² above that of a slow path, at which the search for a larger λ ends
_CYCLE_LEEWAY = 1.4  # in log ω, from where its search starts
_FASTEST = math.log(2 * math.pi / 14)
_SHRINKAGE = 0.3  # of the jackknife towards its diagonal; less follows the feed, and chance too
_ALIASED = 0.1  # λ dt, above which a rough slow path and a smooth quick one can look alike
_TELLING_ROWS = 5  # the finest, whose blocks have outputs enough to show how unruly a feed is


class Candidate(NamedTuple):
    """The plain model with `terms`, on the octaves `first` to `last`."""

    first: int
    last: int
    terms: frozenset[Term] = frozenset()


class Fit(NamedTuple):
    """A candidate at its best θ, and every row's log mean square there, fitted or not."""

    candidate: Candidate
    theta: Array
    expected: Array
    chi2: float
    hurst_variance: float


class Fitter:
    """Fits one stream's octaves.

    All fits share the weights of the last `weigh`, so that their χ² can be compared.

    Attributes
    ----------
    path
        Whether the values are read as points of a path, or as amounts.
    own
        Whether that is what their kind says. The other reading serves only to find α.
    cycle
        If every candidate is to have a cycle, the θ to start from.
    covariance
        Of the log mean squares, on a Gaussian feed.
    unruliness
        On a feed that is far from Gaussian, a root of the covariance of the whitened rows.
    """

    def __init__(
        self,
        octaves: Octaves,
        settings: Settings,
        hurst: float | None,
        own: bool = True,
        cycle: Array | None = None,
    ) -> None:
        self.octaves = octaves
        self.own = own
        self.cycle = cycle
        self.path = own != settings.amounts
        self.hurst = hurst
        self.reverting = own and self.path
        self.model = Model.of(octaves, settings, (not settings.amounts) - self.path)
        self.observed: Array = np.log(np.maximum(octaves.squares, 1e-20 * octaves.squares[0]))
        self.slowest = _SLOWEST / octaves.n if self.reverting else 0.0
        self.unruliness: Array | None = None
        self._robust = True
        self._variance = not settings.amounts and octaves.unbroken

    def like(self, settings: Settings, own: bool, cycle: Array | None = None) -> "Fitter":
        """For another reading of the same octaves."""
        other = Fitter(self.octaves, settings, self.hurst, own, cycle)
        other.unruliness = self.unruliness
        return other

    def rows(self, candidate: Candidate) -> list[int]:
        """The variance joins the octaves when it tells of λ and all coarse scales are wanted."""
        count = self.octaves.count
        variance = self._variance and candidate.last == count - 1
        return list(range(candidate.first, candidate.last + 1)) + [count] * variance

    def freedom(self, candidate: Candidate) -> int:
        """Rows less parameters."""
        plain = 1 + (self.hurst is None) + self.reverting + 2 * (self.cycle is not None)
        return len(self.rows(candidate)) - plain - sum(t.low < t.high for t in candidate.terms)

    def bounds(self, candidate: Candidate) -> tuple[Array, Array]:
        low, high = [0.0] * PARAMETERS, [0.0] * PARAMETERS
        low[LOG_AMPLITUDE], high[LOG_AMPLITUDE] = -np.inf, np.inf
        low[HURST], high[HURST] = MIN_HURST, _MAX_HURST if self.own and not self.path else 1.0
        if self.hurst is not None:
            low[HURST] = high[HURST] = self.hurst
        if self.reverting:
            low[LAM], high[LAM] = self.slowest, MAX_LAM
        if self.cycle is not None:
            high[CYCLE] = np.inf
            low[LOG_FREQUENCY] = self.cycle[LOG_FREQUENCY] - _CYCLE_LEEWAY
            high[LOG_FREQUENCY] = min(self.cycle[LOG_FREQUENCY] + _CYCLE_LEEWAY, _FASTEST)
        for term in candidate.terms:
            low[term.parameter], high[term.parameter] = term.low, term.high
        return np.array(low), np.array(high)

    def weigh(self, theta: Array) -> None:
        """Take the weights, and the bias of the logarithm, from this model."""
        bias, self.covariance = self.model.log_moments(theta)
        self._target = self.observed - bias
        self._powers = np.minimum(self.covariance.diagonal(), 1 / 3)
        self._inflate()

    def allow_for_unruliness(self, allow: bool) -> None:
        """Tests need that. Estimates are better without: such weights flatter the jackknife."""
        self._robust = allow
        self._inflate()

    def _inflate(self) -> None:
        self._whiteners: dict[tuple[int, int], Array] = {}
        self._inflated = self.covariance
        if self._robust and self.unruliness is not None:
            size = len(self.covariance)
            whitener = self.model.weights.whitener(self.covariance, (1 << size) - 1)
            root = np.linalg.solve(whitener.reshape(size, size), self.unruliness)
            self._inflated = root @ root.T

    def settle(self, candidate: Candidate) -> Fit:
        """Fit from scratch, with the weights that the result itself implies."""
        if self.cycle is not None:
            self.weigh(self.cycle)
            return self.resettle(self.fit(candidate, self.cycle))
        theta = np.zeros(PARAMETERS)
        theta[HURST] = self.hurst or self.fine_slope(
            candidate.first, min(2, candidate.last - candidate.first)
        )
        theta[LAM] = self.slowest
        self.weigh(theta)
        theta = (
            self._scan(candidate, theta) if self.reverting else self.fit(candidate, theta, 3).theta
        )
        # The weights settle in two rounds, since only the variance's depends much on θ.
        for steps in (4, _STEPS) if self.reverting else (_STEPS,):
            self.weigh(theta)
            fit = self.fit(candidate, theta, steps)
            theta = fit.theta
        return fit

    def slope(self, first: int, octaves: int) -> float:
        """Of the rows from `first` on, as H."""
        return float(self.observed[first + octaves] - self.observed[first]) / (
            octaves * math.log(4)
        )

    def fine_slope(self, first: int, octaves: int) -> float:
        """An H to start from."""
        slope = self.slope(first, octaves)
        if not self.own:
            slope += -1 if self.path else 1
        return min(max(slope, 0.1), 0.9)

    def resettle(self, fit: Fit) -> Fit:
        """Fit again, with the weights that this fit implies."""
        candidate, theta = fit.candidate, fit.theta
        self.weigh(theta)
        if self.reverting:
            fits = (self.fit(candidate, start) for start in (theta, self._scan(candidate, theta)))
            theta = min(fits, key=lambda each: each.chi2).theta
            self.weigh(theta)
        return self.fit(candidate, theta)

    def fit(
        self, candidate: Candidate, start: Array, steps: int = _STEPS, lam: float | None = None
    ) -> Fit:
        """Descend from `start`. A `lam` is held fixed."""
        low, high = self.bounds(candidate)
        if lam is not None:
            low[LAM] = high[LAM] = lam
        theta, whitener, solver = start.copy(), self._whitener(candidate), self.model.solver
        solver.descend(theta, self._target, whitener, low, high, steps)
        chi2 = solver.softened(self._target, whitener, self._powers)
        expected = self.model.spectrum.expected.copy()
        return Fit(candidate, theta, expected, chi2, solver.hurst_variance(low, high))

    def _scan(self, candidate: Candidate, start: Array) -> Array:
        """χ² can have several minima in λ. Give the best θ on a coarse grid of it."""
        low, high = self.bounds(candidate)
        whitener, trial = self._whitener(candidate), start.copy()
        best, least, lam = start, math.inf, 2 / self.octaves.n
        while lam < MAX_LAM:
            low[LAM] = high[LAM] = lam
            steps = 4 if lam > _ALIASED else 1 + (least == math.inf)
            chi2 = self.model.solver.descend(trial, self._target, whitener, low, high, steps)
            mimic = lam > _ALIASED and trial[HURST] == 1  # of a slow path with H near 0
            if chi2 < least and not mimic:
                best, least = trial.copy(), chi2
            elif chi2 > least + _HOPELESS and best[LAM] < _ALIASED / 4:
                break
            lam *= 4
        return best

    def fit_with_cycle(self, candidate: Candidate, start: Array, steps: int) -> Fit:
        """Under the present weights, which suit only a weak one."""
        kept, self.cycle = self.cycle, start
        try:
            return self.fit(candidate, start, steps)
        finally:
            self.cycle = kept

    def twin(self, fit: Fit) -> Fit | None:
        """The fit at the other minimum in λ, if there is one."""
        lam = fit.theta[LAM]
        if lam < _ALIASED:
            return None
        start = fit.theta.copy()
        start[HURST], start[LAM] = (0.6, 2.5) if lam < 1 else (0.1, 0.3)
        twin = self.fit(fit.candidate, start)
        return twin if abs(math.log(twin.theta[LAM] / lam)) > 0.5 else None

    def gain(self, candidate: Candidate, theta: Array) -> Array:
        """By parameter and row: how θ moves with a log mean square."""
        return self.model.solver.gain(theta, self._whitener(candidate), *self.bounds(candidate))

    def deviance(self, fit: Fit) -> float:
        """Minus twice the log likelihood, but for a constant. It compares across weights."""
        scales = self._whitener(fit.candidate)[:: len(self.observed) + 1]
        return fit.chi2 - 2 * float(np.log(scales[scales > 0]).sum())

    def gauge(self) -> bool:
        """Learn `unruliness` from how the blocks' shapes scatter. False on a Gaussian feed."""
        count = self.octaves.count
        whitener = self._whitener(Candidate(0, count - 1)).reshape(self.covariance.shape)
        whitener = whitener[:count]
        level = whitener.sum(axis=1)
        level /= math.sqrt(level @ level)
        shapes = whitener - np.outer(level, level @ whitener)  # which σ does not move
        scatter, usual = ((self.octaves.influence @ shapes.T) ** 2).sum(axis=0), 1 - level**2
        trust = distrust(scatter[:_TELLING_ROWS].sum() / usual[:_TELLING_ROWS].sum())
        if trust == 0:
            return False
        near = 0.5 ** np.abs(np.arange(count + 1)[:, None] - np.arange(count))
        steady = np.diag(near @ scatter / (near @ usual))
        blocks = np.pad(self.octaves.influence @ shapes.T, ((0, 0), (0, 1)))
        variances, directions = np.linalg.eigh(
            (1 - _SHRINKAGE) * blocks.T @ blocks + _SHRINKAGE * steady
        )
        self.unruliness = directions * np.sqrt(1 + trust * np.maximum(variances - 1, 0))
        self._inflate()
        return True

    def robust_chi2(self, fit: Fit) -> float:
        """Against the jackknife covariance, or the Gaussian one where that is larger."""
        robust = self._robust
        self.allow_for_unruliness(False)
        fit = self.fit(fit.candidate, fit.theta)
        gain = self.gain(fit.candidate, fit.theta)
        residual, power = self._target - fit.expected, self._powers
        residual = np.maximum(residual, 0) + np.expm1(power * np.minimum(residual, 0)) / power
        whitener = self._whitener(fit.candidate).reshape(self.covariance.shape)
        jacobian = self.model.spectrum.jacobian.reshape(gain.shape).T
        contrasts = whitener - whitener @ jacobian @ gain
        spread = self.octaves.influence @ contrasts.T
        variances, directions = np.linalg.eigh(spread.T @ spread)
        self.allow_for_unruliness(robust)
        return float((contrasts @ residual @ directions) ** 2 @ (1 / np.maximum(variances, 1)))

    def looks_white(self) -> bool:
        """Whether the rows fall with scale as fast as those of independent values would."""
        count = self.octaves.count
        variance = self.covariance.diagonal()[:count]
        excess = (self.observed - np.log(self.model.white))[:count] + variance / 2
        shape = 2 ** (np.minimum(np.arange(count), 6) / 2)
        contrast = (shape - (shape / variance).sum() / (1 / variance).sum()) / variance
        spread = math.sqrt(contrast @ self.covariance[:count, :count] @ contrast)
        return bool(contrast @ excess < _NOT_WHITE * spread)

    def _whitener(self, candidate: Candidate) -> Array:
        key = candidate.first, candidate.last
        if key not in self._whiteners:
            used = sum(1 << row for row in self.rows(candidate))
            self._whiteners[key] = self.model.weights.whitener(self._inflated, used)
        return self._whiteners[key]
