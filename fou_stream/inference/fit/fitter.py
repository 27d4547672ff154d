"""Generalised least squares on the log mean squares, for one candidate model at a time."""

from __future__ import annotations

from math import isnan, log, log2

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import (
    INFINITY,
    M_PI,
    Doubles,
    assign,
    bit,
    copy,
    has,
    row,
    whole,
    zeros,
)
from fou_stream.inference import tuning
from fou_stream.inference.fit.candidates import effects_of, free_parameters, set_bounds, size_of
from fou_stream.inference.fit.overdispersion import Overdispersion
from fou_stream.inference.fit.records import Candidate, Fit
from fou_stream.inference.fit.solver import Solver
from fou_stream.inference.model.effects import UNEVEN_EFFECT, WANDERING_EFFECT
from fou_stream.inference.model.moments import Model
from fou_stream.inference.model.records import BY_PARAMETER, HURST, Theta
from fou_stream.inference.numerics.linear import Buffers, dot, find_whitener
from fou_stream.inference.numerics.sizes import MATRIX

MIN_HURST = 1e-3
# Amounts that are means of a path have an H above 1. A path may not: with a large λ that would
# mimic a path with H - 1.
_MAX_HURST = 1.6
MAX_LAM = 4.0  # per step; samples further apart than this are all but independent
STEPS = 30  # of a full descent
_SLOWEST = 0.2  # λT, below which a record cannot tell λ from 0
_CYCLE_LEEWAY = 1.4  # in log ω, from where its search starts
_FASTEST = log(2.0 * M_PI / 14.0)


class Fitter(Buffers):
    """All fits share the weights of the last `reweight`, so that their χ² can be compared.

    Attributes
    ----------
    as_given
        Whether the values are read as their kind says. The other kind serves only to find α.
    path
        Whether they are read as points of a path, or as amounts.
    cyclic, cycle
        Whether every candidate is to have a cycle, and then the θ to start from.
    robust
        Whether the weights allow for overdispersion.
    covariance
        Of the log mean squares, on a Gaussian feed.
    """

    def __init__(self, model: Model, overdispersion: Overdispersion, as_given: bool) -> None:
        Buffers.__init__(self)
        self.model = model
        self.spectrum = model.spectrum
        self.overdispersion = overdispersion
        self.octaves = overdispersion.octaves
        self.request = self.octaves.request
        self.solver = Solver(model.spectrum)
        self.as_given = as_given
        self.path = self.reverting = self.cyclic = self.robust = False
        self.slowest = 0.0  # λ
        self.cycle = Theta()
        self.covariance = self.new(MATRIX)
        self.powers = self.new(MAX_ROWS)  # of the residuals' transform
        self.whitened = 0  # the set of the rows that the solver's whitener is for
        self.inflated = self.new(MATRIX)
        self.is_inflated = False

    def begin(self) -> None:
        """With the octaves as they now are, and no cycle."""
        self.path = self.as_given != self.octaves.design.amounts
        self.reverting = self.as_given and self.path
        self.slowest = _SLOWEST / self.octaves.design.n if self.reverting else 0.0
        self.cyclic = False
        self.robust = True

    def take(self, other: Fitter) -> None:
        """Become a copy of another fitter of the same model."""
        self.begin()
        self.cyclic, self.robust = other.cyclic, other.robust
        self.whitened, self.is_inflated = 0, False
        assign(self.cycle, other.cycle)
        copy(self.covariance, other.covariance, MATRIX)
        copy(self.powers, other.powers, MAX_ROWS)
        copy(self.solver.target, other.solver.target, MAX_ROWS)

    def add_cycle(self, start: Theta) -> None:
        self.cyclic = True
        assign(self.cycle, start)

    def below_cycle(self) -> int:
        """The last octave that lies well below the period of amounts whose cycle may be uneven.

        It is 0 for other values, or if there are too few such octaves.
        """
        scale = self.octaves.design.header.uneven_period / tuning.BELOW_CYCLE
        allowed = self.request.allowed & UNEVEN_EFFECT != 0 and not self.request.scales_given
        enough = scale >= bit(tuning.FEWEST_BELOW_CYCLE - 1)
        return whole(log2(scale)) if allowed and enough and self.as_given else 0

    def variance(self, j: int) -> float:
        return row(self.covariance, j)[j]

    def _rows(self, candidate: Candidate) -> int:
        """As a set. The variance joins when it tells of λ and all coarse scales are wanted."""
        last, is_path = candidate.last, not self.octaves.design.amounts
        if is_path and self.octaves.unbroken and last == self.octaves.count - 1:
            last += 1
        return bit(last + 1) - bit(candidate.first)

    def freedom(self, candidate: Candidate) -> int:
        """Degrees of freedom: rows less parameters."""
        plain = 1 + isnan(self.request.hurst) + self.reverting + 2 * self.cyclic
        return size_of(self._rows(candidate)) - plain - free_parameters(candidate.terms)

    def prepare(self, candidate: Candidate) -> None:
        """Give the solver this candidate's bounds and whitener."""
        low, high = self.solver.low, self.solver.high
        assign(low, Theta())
        assign(high, Theta())
        low.log_amplitude, high.log_amplitude = -INFINITY, INFINITY
        low.hurst, high.hurst = MIN_HURST, _MAX_HURST if self.as_given and not self.path else 1.0
        if effects_of(candidate.terms) & WANDERING_EFFECT:
            low.hurst, high.lam = tuning.ROUGHEST_REVERTING, tuning.QUICKEST_REVERTING
            low.lam = min(tuning.FEWEST_RETURNS / self.octaves.design.n, high.lam)
        elif self.reverting:
            low.lam, high.lam = self.slowest, MAX_LAM
        if not isnan(self.request.hurst):
            low.hurst = high.hurst = self.request.hurst
        if self.cyclic:
            high.cycle = INFINITY
            low.log_frequency = self.cycle.log_frequency - _CYCLE_LEEWAY
            high.log_frequency = min(self.cycle.log_frequency + _CYCLE_LEEWAY, _FASTEST)
        set_bounds(candidate.terms, low, high)
        rows = self._rows(candidate)
        if rows != self.whitened:
            inflating = self.robust and self.overdispersion.found
            if inflating and not self.is_inflated:
                self.overdispersion.inflate(self.inflated, self.covariance)
                self.is_inflated = True
            covariance = self.inflated if inflating else self.covariance
            find_whitener(self.solver.whitener, covariance, self.octaves.count + 1, rows)
            self.whitened = rows

    def reweight(self, theta: Theta) -> None:
        """Take the weights, and the bias of the logarithm, from this model."""
        bias = zeros(MAX_ROWS)
        self.model.moments(bias, self.covariance, theta)
        for j in range(self.octaves.count + 1):
            self.solver.target[j] = self.octaves.logs[j] - bias[j]
            self.powers[j] = min(self.variance(j), 1.0 / 3.0)
        self.whitened, self.is_inflated = 0, False

    def set_robust(self, robust: bool) -> None:
        """Tests need that. Estimates are better without: such weights flatter the jackknife."""
        self.robust, self.whitened = robust, 0

    def is_overdispersed(self) -> bool:
        """Find that out, under the present weights."""
        self.prepare(Candidate(0, self.octaves.count - 1, 0))
        self.overdispersion.estimate(self.solver)
        self.whitened = 0
        return self.overdispersion.found

    def fit(self, result: Fit, candidate: Candidate, start: Theta, steps: int) -> None:
        """Descend from `start`, which may be the result's own θ."""
        self.prepare(candidate)
        self._descend(result, candidate, start, steps)

    def try_to_beat(
        self, bar: float, result: Fit, candidate: Candidate, start: Theta, steps: int
    ) -> None:
        """The same, but it is given up once its χ² is unlikely to get under the bar."""
        self.solver.bar = bar
        self.fit(result, candidate, start, steps)
        self.solver.bar = INFINITY

    def refit(self, fit: Fit) -> None:
        self.fit(fit, fit.candidate, fit.theta, STEPS)

    def refit_without_reversion(self, fit: Fit, steps: int) -> None:
        self.prepare(fit.candidate)
        self.solver.low.lam = self.solver.high.lam = self.slowest
        self._descend(fit, fit.candidate, fit.theta, steps)

    def _descend(self, result: Fit, candidate: Candidate, start: Theta, steps: int) -> None:
        residuals, covariances = zeros(MAX_ROWS), Theta()
        assign(result.theta, start)
        self.solver.descend(result.theta, steps)
        self.solver.residuals(residuals, self.powers)
        self.solver.whiten(residuals, residuals)
        self.solver.covariances(covariances, HURST)
        result.candidate = candidate
        result.chi2 = dot(residuals, residuals, self.octaves.count + 1)
        result.hurst_variance = covariances.hurst
        copy(result.expected, self.spectrum.logs, MAX_ROWS)

    def find_sensitivity(self, result: Doubles, candidate: Candidate, theta: Theta) -> None:
        """By parameter and row: how θ moves with a log mean square."""
        self.prepare(candidate)
        self.solver.find_sensitivity(result, theta)

    def deviance(self, fit: Fit) -> float:
        """Minus twice the log likelihood, but for a constant. It compares across weights."""
        self.prepare(fit.candidate)
        deviance = fit.chi2
        for j in range(self.octaves.count + 1):
            if has(self.whitened, j):
                deviance -= 2.0 * log(row(self.solver.whitener, j)[j])
        return deviance

    def robust_chi2(self, fit: Fit) -> float:
        """By the jackknife, as in `Overdispersion.chi2`."""
        plain, sensitivity, residuals = Fit(), zeros(BY_PARAMETER), zeros(MAX_ROWS)
        robust = self.robust
        self.set_robust(False)
        self.fit(plain, fit.candidate, fit.theta, STEPS)
        self.solver.residuals(residuals, self.powers)
        self.solver.find_sensitivity(sensitivity, plain.theta)
        chi2 = self.overdispersion.chi2(self.solver, sensitivity, residuals)
        self.set_robust(robust)
        return chi2
