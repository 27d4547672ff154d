"""Bounded Gauss-Newton steps that fit a `Spectrum`'s log mean squares to observed ones.

The amplitude only adds a constant to them, so it is solved for exactly at every step. That
straightens the valleys along which noise trades off against H.
"""

from math import expm1, fabs

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import (
    INFINITY,
    Doubles,
    assign,
    bit,
    clear,
    empty,
    has,
    row,
    vector,
    whole,
    zeros,
)
from fou_stream.inference.model.effects import NONLINEAR
from fou_stream.inference.model.records import BY_PARAMETER, LOG_AMPLITUDE, PARAMETERS, Theta
from fou_stream.inference.model.spectrum import Spectrum
from fou_stream.inference.numerics.linear import Buffers, combine, dot
from fou_stream.inference.numerics.sizes import MATRIX

_MAX_HALVINGS = 6
_CONVERGED = 1e-4  # a step that promises less of χ² is not taken; θ is then within 1% of its error
_TRUST_RADIUS = 0.25  # the most that H or φ moves in a step, as the linear model holds only so far
_OPTIMISM = 3.0  # times the fall in χ² that the linear model promises, which a descent may achieve
_RIDGE = 1e-11  # for parameters that the data cannot part


class Solver(Buffers):
    """χ² is the squared length of `target` less the spectrum's `logs`, whitened by `whitener`.

    The caller sets those two, and `low` and `high`, which bound θ. Equal bounds fix a parameter.
    """

    def __init__(self, spectrum: Spectrum) -> None:
        Buffers.__init__(self)
        self.spectrum = spectrum
        self.target = self.new(MAX_ROWS)
        self.whitener = self.new(MATRIX)
        self.bar = INFINITY  # a χ² above which the caller has no use for the result
        self.low = Theta()
        self.high = Theta()
        self.jacobian = self.new(BY_PARAMETER)  # the spectrum's slopes, whitened
        self.normal = self.new(BY_PARAMETER)  # the normal equations' matrix
        self.gradient = self.new(PARAMETERS)  # and their right side

    def descend(self, theta: Theta, steps: int) -> float:
        """Move θ to lessen χ², in `steps` at most, and return χ².

        The spectrum is left evaluated at the result.
        """
        step, trial, free = Theta(), Theta(), self.free()
        self.move(theta, theta, step, 0.0)
        chi2 = self._linearise(theta, free)
        for _ in range(steps):
            fall = self._bounded_step(vector(theta), free, vector(step))
            if not fall > _CONVERGED * max(1.0, chi2 / self.spectrum.rows):
                break
            if chi2 - _OPTIMISM * fall > self.bar:
                break
            length, found = _trusted_length(theta, step), chi2
            for _ in range(_MAX_HALVINGS):
                self.move(trial, theta, step, length)
                found = self._linearise(trial, free)
                if found < chi2:
                    break
                length *= 0.4
            if not found < chi2:
                return self._linearise(theta, free)
            chi2 = found
            assign(theta, trial)
        return chi2

    def move(self, result: Theta, theta: Theta, step: Theta, length: float) -> None:
        """θ + length × step, kept within the bounds."""
        for i in range(PARAMETERS):
            moved = vector(theta)[i] + length * vector(step)[i]
            vector(result)[i] = min(max(moved, vector(self.low)[i]), vector(self.high)[i])

    def free(self) -> int:
        """The set of the parameters whose bounds differ."""
        free = 0
        for i in range(PARAMETERS):
            if vector(self.low)[i] != vector(self.high)[i]:
                free |= bit(i)
        return free

    def residuals(self, result: Doubles, powers: Doubles) -> None:
        """As last evaluated, with the long lower tail of a logarithm cut short.

        One below 0 gets a Box-Cox transform, and counts as (exp(power r) - 1) / power.
        """
        for j in range(self.spectrum.rows):
            result[j] = self.target[j] - self.spectrum.logs[j]
            if result[j] < 0.0:
                result[j] = expm1(powers[j] * result[j]) / powers[j]

    def whiten(self, result: Doubles, values: Doubles) -> None:
        combine(result, self.whitener, values, self.spectrum.rows)

    def covariances(self, result: Theta, parameter: int) -> None:
        """Of this parameter with each, on a Gaussian feed, where the last descent ended."""
        unit = zeros(PARAMETERS)
        unit[parameter] = 1.0
        self._solve(self.free(), unit, vector(result))

    def find_sensitivity(self, result: Doubles, theta: Theta) -> None:
        """By parameter and row, how the best θ moves with the target."""
        covariances, white = Theta(), zeros(MAX_ROWS)
        rows, free = self.spectrum.rows, self.free()
        self.spectrum.evaluate(theta, free)
        self._whiten_slopes(free)
        clear(result, BY_PARAMETER)
        for i in range(PARAMETERS):
            if has(free, i):
                self.covariances(covariances, i)
                combine(white, self.jacobian, vector(covariances), PARAMETERS)
                for j in range(rows):
                    row(result, i)[j] = dot(row(self.whitener, j), white, rows)

    def unexplained(self, result: Doubles, change: Doubles, sensitivity: Doubles) -> None:
        """What no move of θ would take out of this change of the target, whitened.

        `sensitivity` is the last that was found.
        """
        moves, explained = zeros(PARAMETERS), zeros(MAX_ROWS)
        for i in range(PARAMETERS):
            moves[i] = dot(row(sensitivity, i), change, self.spectrum.rows)
        combine(explained, self.jacobian, moves, PARAMETERS)
        self.whiten(result, change)
        for j in range(MAX_ROWS):
            result[j] -= explained[j]

    def _linearise(self, theta: Theta, free: int) -> float:
        """Set θ's amplitude to the best, form the normal equations there, and return χ²."""
        white, rows, logs = zeros(MAX_ROWS), self.spectrum.rows, self.spectrum.logs
        self.spectrum.evaluate(theta, free)
        self._whiten_slopes(free)
        for j in range(rows):
            white[j] = self.target[j] - logs[j]
        self.whiten(white, white)
        level = row(self.jacobian, LOG_AMPLITUDE)
        rise = dot(level, white, rows) / row(self.normal, LOG_AMPLITUDE)[LOG_AMPLITUDE]
        theta.log_amplitude += rise
        for j in range(rows):
            logs[j] += rise
            white[j] -= rise * level[j]
        for i in range(PARAMETERS):
            self.gradient[i] = dot(row(self.jacobian, i), white, rows) if has(free, i) else 0.0
        return dot(white, white, rows)

    def _whiten_slopes(self, free: int) -> None:
        for i in range(PARAMETERS):
            slope = row(self.jacobian, i)
            if not has(free, i):
                clear(slope, MAX_ROWS)
                continue
            self.whiten(slope, row(self.spectrum.slopes, i))
            for k in range(i + 1):
                if has(free, k):
                    product = dot(slope, row(self.jacobian, k), self.spectrum.rows)
                    row(self.normal, i)[k] = row(self.normal, k)[i] = product

    def _bounded_step(self, theta: Doubles, free: int, step: Doubles) -> float:
        """Solve for the parameters whose bounds are not active. Return the fall in χ²."""
        low, high = vector(self.low), vector(self.high)
        while True:
            self._solve(free, self.gradient, step)
            active, fall = 0, 0.0
            for i in range(PARAMETERS):
                if has(free, i):
                    fall += step[i] * self.gradient[i]
                    if theta[i] <= low[i] if step[i] < 0.0 else theta[i] >= high[i]:
                        active |= bit(i)
            if not active:
                return fall
            free &= ~active

    def _solve(self, free: int, right: Doubles, step: Doubles) -> None:
        """The normal equations of the free parameters, by Gauss-Jordan elimination."""
        system, which, size = empty(BY_PARAMETER), zeros(PARAMETERS), 0
        for i in range(PARAMETERS):
            step[i] = 0.0
            if has(free, i) and row(self.normal, i)[i] > 0.0:
                which[size] = i
                size += 1
        for i in range(size):
            for k in range(size):
                row(system, i)[k] = row(self.normal, whole(which[i]))[whole(which[k])]
            row(system, i)[size] = right[whole(which[i])]  # the last column
        for i in range(size):
            pivot, parameter = row(system, i), whole(which[i])
            pivot[i] = max(pivot[i], _RIDGE * row(self.normal, parameter)[parameter])
            for j in range(size):
                if j != i:
                    factor = row(system, j)[i] / pivot[i]
                    for k in range(i + 1, size + 1):
                        row(system, j)[k] -= factor * pivot[k]
        for i in range(size):
            step[whole(which[i])] = row(system, i)[size] / row(system, i)[i]


def _trusted_length(theta: Theta, step: Theta) -> float:
    """The share of a step over which the linear model can be trusted."""
    longest = max(_TRUST_RADIUS, fabs(step.hurst), fabs(step.log_frequency) / 2.0)
    for i in range(PARAMETERS):
        if has(NONLINEAR, i):
            longest = max(longest, fabs(vector(step)[i]))
    length = _TRUST_RADIUS / longest
    room = 3.0 * theta.lam if step.lam > 0.0 else 0.75 * theta.lam  # fourfold either way
    return room / fabs(step.lam) if length * fabs(step.lam) > room else length
