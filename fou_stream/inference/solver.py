"""Bounded Gauss-Newton steps that fit a `Spectrum`'s log mean squares to observed ones.

The amplitude only adds a constant to them, so it is solved for exactly at every step. That
straightens the valleys along which noise trades off against H.
"""

from __future__ import annotations

import cython
import numpy as np

if not cython.compiled:
    from fou_stream.core.native import Array, Doubles, copy, exp, fabs, pointer, scratch, shift
    from fou_stream.inference.parameters import (
        HURST,
        LAM,
        LOG_AMPLITUDE,
        LOG_FREQUENCY,
        MAX_ROWS,
        PARAMETERS,
        SHORT_RANGE,
    )
    from fou_stream.inference.spectrum import Spectrum

_MAX_HALVINGS = 6
_SETTLED = 1e-4  # a step that promises less of χ² is not taken; θ is then within 1% of its error
_STRIDE = 0.25  # the most that H or φ moves in a step, as the linear model holds only so far
_RIDGE = 1e-11  # for parameters that the data cannot part


class Solver:
    """`low` and `high` bound θ; equal bounds fix a parameter.

    χ² is |whitener (target - expected)|², with a flat, lower triangular whitener.
    """

    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum = spectrum
        self.rows = spectrum.rows
        self._work = np.zeros(PARAMETERS * (MAX_ROWS + 2 * PARAMETERS + 1) + MAX_ROWS)
        self.white_slopes = pointer(self._work)  # by parameter and row
        self.residuals = shift(self.white_slopes, PARAMETERS * MAX_ROWS)
        self.normal = shift(self.residuals, MAX_ROWS)  # the normal equations' matrix
        self.gradient = shift(self.normal, PARAMETERS * PARAMETERS)  # and their right side
        self.system = shift(self.gradient, PARAMETERS)

    def descend(
        self, start: Array, target: Array, whitener: Array, low: Array, high: Array, steps: int
    ) -> float:
        """Move `start` to lessen χ², in `steps` at most, and return χ².

        The spectrum is left evaluated at the result.
        """
        if not cython.compiled:
            step = scratch(PARAMETERS)
            trial = scratch(PARAMETERS)
        theta = pointer(start)
        goal = pointer(target)
        weights = pointer(whitener)
        least = pointer(low)
        most = pointer(high)
        free = _free(least, most)
        for i in range(PARAMETERS):
            theta[i] = min(max(theta[i], least[i]), most[i])
        chi2 = self._linearise(theta, goal, weights, free)
        for _ in range(steps):
            if not self._bounded_step(theta, least, most, free, step) > _SETTLED * max(
                1.0, chi2 / self.rows
            ):
                break
            length = _STRIDE / max(_STRIDE, fabs(step[HURST]), fabs(step[SHORT_RANGE]))
            length = min(length, 2.0 * _STRIDE / max(fabs(step[LOG_FREQUENCY]), _STRIDE))
            room = 3.0 * theta[LAM] if step[LAM] > 0.0 else 0.75 * theta[LAM]  # fourfold either way
            if length * fabs(step[LAM]) > room:
                length = room / fabs(step[LAM])
            found = chi2
            for _ in range(_MAX_HALVINGS):
                for i in range(PARAMETERS):
                    trial[i] = min(max(theta[i] + length * step[i], least[i]), most[i])
                found = self._linearise(trial, goal, weights, free)
                if found < chi2:
                    break
                length *= 0.4
            if not found < chi2:
                return self._linearise(theta, goal, weights, free)
            chi2 = found
            copy(theta, trial, PARAMETERS)
        return chi2

    def softened(self, target: Array, whitener: Array, powers: Array) -> float:
        """χ² as last evaluated, with the long lower tail of a logarithm of few squares cut short.

        A residual r below 0 counts as (exp(power r) - 1) / power, as with a cube root.
        """
        if not cython.compiled:
            residuals = scratch(MAX_ROWS)
        goal = pointer(target)
        power = pointer(powers)
        for j in range(self.rows):
            residuals[j] = goal[j] - self.spectrum.logs[j]
            if residuals[j] < 0.0:
                residuals[j] = (exp(power[j] * residuals[j]) - 1.0) / power[j]
        self._whiten(self.residuals, residuals, pointer(whitener))
        return _dot(self.residuals, self.residuals, self.rows)

    def hurst_variance(self, low: Array, high: Array) -> float:
        """On a Gaussian feed, where the last descent ended."""
        if not cython.compiled:
            step = scratch(PARAMETERS)
        for i in range(PARAMETERS):
            self.gradient[i] = i == HURST
        self._solve(_free(pointer(low), pointer(high)), step)
        return step[HURST]

    def gain(self, theta: Array, whitener: Array, low: Array, high: Array) -> Array:
        """By parameter and row, how the best θ moves with the target."""
        if not cython.compiled:
            step = scratch(PARAMETERS)
        rows = self.rows
        result = np.empty(PARAMETERS * rows)
        columns = pointer(result)
        weights = pointer(whitener)
        free = _free(pointer(low), pointer(high))
        self.spectrum.evaluate(pointer(theta), free)
        self._whiten_slopes(weights, free)
        for j in range(rows):
            for i in range(PARAMETERS):
                self.gradient[i] = 0.0
                for k in range(rows):
                    self.gradient[i] += self.white_slopes[i * rows + k] * weights[k * rows + j]
            self._solve(free, step)
            for i in range(PARAMETERS):
                columns[i * rows + j] = step[i]
        return result.reshape(PARAMETERS, rows)

    def _linearise(self, theta: Doubles, goal: Doubles, weights: Doubles, free: int) -> float:
        """Set θ's amplitude to the best, form the normal equations there, and return χ²."""
        if not cython.compiled:
            residuals = scratch(MAX_ROWS)
        rows = self.rows
        logs = self.spectrum.logs
        self.spectrum.evaluate(theta, free)
        self._whiten_slopes(weights, free)
        for j in range(rows):
            residuals[j] = goal[j] - logs[j]
        self._whiten(self.residuals, residuals, weights)
        level = shift(self.white_slopes, LOG_AMPLITUDE * rows)
        rise = _dot(level, self.residuals, rows) / _dot(level, level, rows)
        theta[LOG_AMPLITUDE] += rise
        for j in range(rows):
            logs[j] += rise
            self.residuals[j] -= rise * level[j]
        for i in range(PARAMETERS):
            self.gradient[i] = _dot(shift(self.white_slopes, i * rows), self.residuals, rows)
        return _dot(self.residuals, self.residuals, rows)

    def _whiten_slopes(self, weights: Doubles, free: int) -> None:
        rows = self.rows
        for i in range(PARAMETERS):
            if not free >> i & 1:
                continue
            slope = shift(self.white_slopes, i * rows)
            self._whiten(slope, shift(self.spectrum.slopes, i * rows), weights)
            for k in range(i + 1):
                product = _dot(slope, shift(self.white_slopes, k * rows), rows)
                self.normal[i * PARAMETERS + k] = self.normal[k * PARAMETERS + i] = product

    def _whiten(self, result: Doubles, vector: Doubles, weights: Doubles) -> None:
        for j in range(self.rows):
            result[j] = _dot(shift(weights, j * self.rows), vector, j + 1)

    def _bounded_step(
        self, theta: Doubles, low: Doubles, high: Doubles, free: int, step: Doubles
    ) -> float:
        """Solve for the parameters that are not pressed against a bound. Return the fall in χ²."""
        while True:
            self._solve(free, step)
            pressed = 0
            fall = 0.0
            for i in range(PARAMETERS):
                if free >> i & 1:
                    fall += step[i] * self.gradient[i]
                    if theta[i] <= low[i] if step[i] < 0.0 else theta[i] >= high[i]:
                        pressed |= 1 << i
            if not pressed:
                return fall
            free &= ~pressed

    def _solve(self, free: int, step: Doubles) -> None:
        """The normal equations of the free parameters, by Gauss-Jordan elimination."""
        system = self.system
        copy(system, self.normal, PARAMETERS * PARAMETERS)
        for i in range(PARAMETERS):
            if not self.normal[i * PARAMETERS + i] > 0.0:
                free &= ~(1 << i)
            step[i] = self.gradient[i] if free >> i & 1 else 0.0
        for i in range(PARAMETERS):
            if not free >> i & 1:
                continue
            pivot = shift(system, i * PARAMETERS)
            pivot[i] = max(pivot[i], _RIDGE * self.normal[i * PARAMETERS + i])
            for j in range(PARAMETERS):
                if j != i and free >> j & 1:
                    factor = system[j * PARAMETERS + i] / pivot[i]
                    for k in range(PARAMETERS):
                        system[j * PARAMETERS + k] -= factor * pivot[k]
                    step[j] -= factor * step[i]
        for i in range(PARAMETERS):
            if free >> i & 1:
                step[i] /= system[i * PARAMETERS + i]


def _free(low: Doubles, high: Doubles) -> int:
    """A bit for each parameter whose bounds differ."""
    free = 0
    for i in range(PARAMETERS):
        if low[i] != high[i]:
            free |= 1 << i
    return free


def _dot(a: Doubles, b: Doubles, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total
