"""Generalised least squares on the log mean squares, for one candidate model at a time."""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.cells import clear
    from fou_stream.core.native import (
        INFINITY,
        M_PI,
        Doubles,
        copy,
        fabs,
        isnan,
        log,
        scratch,
        shift,
        sqrt,
    )  # fmt: skip
    from fou_stream.inference.candidates import (
        candidate_of,
        first_of,
        fitted,
        last_of,
        parameters_in,
        set_bounds,
        size_of,
        terms_of,
    )  # fmt: skip
    from fou_stream.inference.layout import CANDIDATE, CHI2, EXPECTED, FIT, HURST_VARIANCE, THETA
    from fou_stream.inference.linear import Buffers, combine, dot, find_whitener
    from fou_stream.inference.model import Model
    from fou_stream.inference.parameters import (
        CYCLE,
        GAIN,
        HURST,
        LAM,
        LOG_AMPLITUDE,
        LOG_FREQUENCY,
        MATRIX,
        MAX_ROWS,
        PARAMETERS,
    )  # fmt: skip
    from fou_stream.inference.solver import Solver
    from fou_stream.inference.unruliness import Unruliness

MIN_HURST = 1e-3
# Amounts that are means of a path have an H above 1. A path may not: with a large λ that would
# mimic a path with H - 1.
_MAX_HURST = 1.6
MAX_LAM = 4.0  # per step; samples further apart than this are all but independent
STEPS = 30  # of a full descent
_SLOWEST = 0.2  # λT, below which a record cannot tell λ from 0
_NOT_WHITE = 3.3  # sds of slope; fewer let more independent values pass for a path
_HOPELESS = 200.0  # χ² above that of a slow path, at which the search for a larger λ ends
_CYCLE_LEEWAY = 1.4  # in log ω, from where its search starts
_FASTEST = log(2.0 * M_PI / 14.0)
_ALIASED = 0.1  # λ dt, above which a rough slow path and a smooth quick one can look alike


class Fitter(Buffers):
    """Fits one stream's octaves. A fit is a run of doubles, as in `layout`.

    All fits share the weights of the last `weigh`, so that their χ² can be compared.

    Attributes
    ----------
    own
        Whether the values are read as their kind says. The other reading serves only to find α.
    path
        Whether they are read as points of a path, or as amounts.
    cyclic, cycle
        Whether every candidate is to have a cycle, and then the θ to start from.
    covariance
        Of the log mean squares, on a Gaussian feed.
    """

    def __init__(self, model: Model, unruliness: Unruliness, own: bool) -> None:
        Buffers.__init__(self)
        self.model = model
        self.octaves = model.octaves
        self.request = model.octaves.request
        self.solver = Solver(model.spectrum)
        self.unruliness = unruliness
        self.own = own
        self.path = self.reverting = self.cyclic = self.robust = False
        self.slowest = 0.0
        self.cycle = self.new(PARAMETERS)
        self.covariance = self.new(MATRIX)
        self.powers = self.new(MAX_ROWS)  # that soften the residuals
        self.whitened = 0  # the rows that the solver's whitener is for
        self.inflated = self.new(MATRIX)
        self.is_inflated = False

    def begin(self) -> None:
        """With the octaves as they now are, and no cycle."""
        self.path = self.own != self.request.amounts
        self.reverting = self.own and self.path
        self.slowest = _SLOWEST / self.octaves.n if self.reverting else 0.0
        self.cyclic = False
        self.robust = True

    def take(self, other: Fitter) -> None:
        """Become a copy of another fitter of the same model."""
        self.begin()
        self.cyclic = other.cyclic
        self.robust = other.robust
        self.whitened = 0
        self.is_inflated = False
        copy(self.cycle, other.cycle, PARAMETERS)
        copy(self.covariance, other.covariance, MATRIX)
        copy(self.powers, other.powers, MAX_ROWS)
        copy(self.solver.target, other.solver.target, MAX_ROWS)

    def variance(self, j: int) -> float:
        return self.covariance[j * MAX_ROWS + j]

    def _rows(self, candidate: int) -> int:
        """As bits. The variance joins when it tells of λ and all coarse scales are wanted."""
        last = last_of(candidate)
        if not self.request.amounts and self.octaves.unbroken and last == self.octaves.count - 1:
            last += 1
        return (2 << last) - (1 << first_of(candidate))

    def freedom(self, candidate: int) -> int:
        """Rows less parameters."""
        plain = 1 + isnan(self.request.hurst) + self.reverting + 2 * self.cyclic
        return size_of(self._rows(candidate)) - plain - parameters_in(terms_of(candidate))

    def prepare(self, candidate: int) -> None:
        """Give the solver this candidate's bounds and whitener."""
        low, high = self.solver.low, self.solver.high
        clear(low, PARAMETERS)
        clear(high, PARAMETERS)
        low[LOG_AMPLITUDE], high[LOG_AMPLITUDE] = -INFINITY, INFINITY
        low[HURST], high[HURST] = MIN_HURST, _MAX_HURST if self.own and not self.path else 1.0
        if not isnan(self.request.hurst):
            low[HURST] = high[HURST] = self.request.hurst
        if self.reverting:
            low[LAM], high[LAM] = self.slowest, MAX_LAM
        if self.cyclic:
            high[CYCLE] = INFINITY
            low[LOG_FREQUENCY] = self.cycle[LOG_FREQUENCY] - _CYCLE_LEEWAY
            high[LOG_FREQUENCY] = min(self.cycle[LOG_FREQUENCY] + _CYCLE_LEEWAY, _FASTEST)
        set_bounds(terms_of(candidate), low, high)
        rows = self._rows(candidate)
        if rows != self.whitened:
            inflating = self.robust and self.unruliness.found
            if inflating and not self.is_inflated:
                self.unruliness.inflate(self.inflated, self.covariance)
                self.is_inflated = True
            covariance = self.inflated if inflating else self.covariance
            find_whitener(self.solver.whitener, covariance, self.octaves.count + 1, rows)
            self.whitened = rows

    def weigh(self, theta: Doubles) -> None:
        """Take the weights, and the bias of the logarithm, from this model."""
        if not cython.compiled:
            bias = scratch(MAX_ROWS)
        self.model.moments(bias, self.covariance, theta)
        for j in range(self.octaves.count + 1):
            self.solver.target[j] = self.octaves.logs[j] - bias[j]
            self.powers[j] = min(self.variance(j), 1.0 / 3.0)
        self.whitened = 0
        self.is_inflated = False

    def allow_for_unruliness(self, allow: bool) -> None:
        """Tests need that. Estimates are better without: such weights flatter the jackknife."""
        self.robust = allow
        self.whitened = 0

    def gauge(self) -> bool:
        """Learn how unruly the feed is. False if it is Gaussian."""
        self.prepare(candidate_of(0, self.octaves.count - 1, 0))
        self.unruliness.gauge(self.solver)
        self.whitened = 0
        return self.unruliness.found

    def fit(self, result: Doubles, candidate: int, start: Doubles, steps: int) -> None:
        """Descend from `start`, which may be the result's own θ."""
        self.prepare(candidate)
        self._descend(result, candidate, start, steps)

    def fit_without_reversion(
        self, result: Doubles, candidate: int, start: Doubles, steps: int
    ) -> None:
        self.prepare(candidate)
        self.solver.high[LAM] = self.slowest
        self._descend(result, candidate, start, steps)

    def fit_with_cycle(self, result: Doubles, candidate: int, start: Doubles, steps: int) -> None:
        """For a fitter without one, under its present weights, which suit only a weak cycle."""
        self.add_cycle(start)
        self.fit(result, candidate, start, steps)
        self.cyclic = False

    def add_cycle(self, start: Doubles) -> None:
        self.cyclic = True
        copy(self.cycle, start, PARAMETERS)

    def refit(self, fit: Doubles) -> None:
        self.fit(fit, fitted(fit), shift(fit, THETA), STEPS)

    def _descend(self, result: Doubles, candidate: int, start: Doubles, steps: int) -> None:
        if not cython.compiled:
            residuals = scratch(MAX_ROWS)
        copy(shift(result, THETA), start, PARAMETERS)
        self.solver.descend(shift(result, THETA), steps)
        self.solver.soften(residuals, self.powers)
        self.solver.whiten(residuals, residuals)
        result[CANDIDATE] = candidate
        result[CHI2] = dot(residuals, residuals, self.octaves.count + 1)
        result[HURST_VARIANCE] = self.solver.hurst_variance()
        copy(shift(result, EXPECTED), self.model.spectrum.logs, MAX_ROWS)

    def settle(self, fit: Doubles, candidate: int) -> None:
        """Fit from scratch, with the weights that the result itself implies."""
        if self.cyclic:
            self.weigh(self.cycle)
            self.fit(fit, candidate, self.cycle, STEPS)
            self.resettle(fit)
            return
        theta, first = shift(fit, THETA), first_of(candidate)
        self.guess(theta, first, min(2, last_of(candidate) - first))
        self.weigh(theta)
        # The weights settle in two rounds, since only the variance's depends much on θ.
        if self.reverting:
            self._scan(theta, candidate)
            self.weigh(theta)
        self.fit(fit, candidate, theta, 4 if self.reverting else 3)
        self.weigh(theta)
        self.refit(fit)

    def guess(self, theta: Doubles, first: int, octaves: int) -> None:
        """A θ to start from, with H from the slope of these rows."""
        slope = self.octaves.slope(first, octaves)
        if not self.own:
            slope += -1.0 if self.path else 1.0
        clear(theta, PARAMETERS)
        theta[HURST] = (
            min(max(slope, 0.1), 0.9) if isnan(self.request.hurst) else self.request.hurst
        )
        theta[LAM] = self.slowest

    def resettle(self, fit: Doubles) -> None:
        """Fit again, with the weights that this fit implies."""
        if not cython.compiled:
            other = scratch(FIT)
        self.weigh(shift(fit, THETA))
        if self.reverting:
            copy(other, fit, FIT)
            self._scan(shift(other, THETA), fitted(fit))
            self.refit(other)
            self.refit(fit)
            if other[CHI2] < fit[CHI2]:
                copy(fit, other, FIT)
            self.weigh(shift(fit, THETA))
        self.refit(fit)

    def _scan(self, best: Doubles, candidate: int) -> None:
        """χ² can have several minima in λ. Move θ to the best on a coarse grid of it."""
        if not cython.compiled:
            trial = scratch(PARAMETERS)
        self.prepare(candidate)
        copy(trial, best, PARAMETERS)
        least, lam = INFINITY, 2.0 / self.octaves.n
        while 0.0 < lam < MAX_LAM:
            self.solver.low[LAM] = self.solver.high[LAM] = lam
            chi2 = self.solver.descend(trial, 4 if lam > _ALIASED else 1 + (least == INFINITY))
            mimic = lam > _ALIASED and trial[HURST] == 1.0  # of a slow path with H near 0
            if chi2 < least and not mimic:
                copy(best, trial, PARAMETERS)
                least = chi2
            elif chi2 > least + _HOPELESS and best[LAM] < _ALIASED / 4.0:
                break
            lam *= 4.0

    def find_twin(self, twin: Doubles, fit: Doubles) -> bool:
        """The fit at the other minimum in λ. False if there is none."""
        lam = fit[THETA + LAM]
        if lam < _ALIASED:
            return False
        copy(twin, fit, FIT)
        twin[THETA + HURST] = 0.6 if lam < 1.0 else 0.1
        twin[THETA + LAM] = 2.5 if lam < 1.0 else 0.3
        self.refit(twin)
        return fabs(log(twin[THETA + LAM] / lam)) > 0.5

    def find_gain(self, gain: Doubles, candidate: int, theta: Doubles) -> None:
        """By parameter and row: how θ moves with a log mean square."""
        self.prepare(candidate)
        self.solver.find_gain(gain, theta)

    def deviance(self, fit: Doubles) -> float:
        """Minus twice the log likelihood, but for a constant. It compares across weights."""
        self.prepare(fitted(fit))
        deviance = fit[CHI2]
        for j in range(self.octaves.count + 1):
            if self.whitened >> j & 1:
                deviance -= 2.0 * log(self.solver.whitener[j * MAX_ROWS + j])
        return deviance

    def robust_chi2(self, fit: Doubles) -> float:
        """By the jackknife, as in `Unruliness.chi2`."""
        if not cython.compiled:
            plain = scratch(FIT)
            gain = scratch(GAIN)
            residuals = scratch(MAX_ROWS)
        robust = self.robust
        self.allow_for_unruliness(False)
        self.fit(plain, fitted(fit), shift(fit, THETA), STEPS)
        self.solver.soften(residuals, self.powers)
        self.solver.find_gain(gain, shift(plain, THETA))
        chi2 = self.unruliness.chi2(self.solver, gain, residuals)
        self.allow_for_unruliness(robust)
        return chi2

    def looks_white(self) -> bool:
        """Whether the rows fall with scale as fast as those of independent values would."""
        if not cython.compiled:
            contrast = scratch(MAX_ROWS)
            shared = scratch(MAX_ROWS)
        count = self.octaves.count
        total = weights = rise = 0.0
        for j in range(count):
            contrast[j] = sqrt(1 << min(j, 6))
            total += contrast[j] / self.variance(j)
            weights += 1.0 / self.variance(j)
        for j in range(count):
            contrast[j] = (contrast[j] - total / weights) / self.variance(j)
            excess = self.octaves.logs[j] - log(self.model.white[j]) + self.variance(j) / 2.0
            rise += contrast[j] * excess
        combine(shared, self.covariance, contrast, count)
        return rise < _NOT_WHITE * sqrt(dot(shared, contrast, count))
