"""Bounded Gauss-Newton steps that fit a `Spectrum`'s log mean squares to observed ones.

The amplitude only adds a constant to them, so it is solved for exactly at every step. That
straightens the valleys along which noise trades off against H.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.cells import clear
    from fou_stream.core.native import Doubles, copy, expm1, fabs, scratch, shift, whole
    from fou_stream.inference.linear import Buffers, combine, dot, row
    from fou_stream.inference.parameters import (
        GAIN,
        HURST,
        LAM,
        LOG_AMPLITUDE,
        LOG_FREQUENCY,
        MATRIX,
        MAX_ROWS,
        PARAMETERS,
        SHORT_RANGE,
    )  # fmt: skip
    from fou_stream.inference.spectrum import Spectrum

_MAX_HALVINGS = 6
_SETTLED = 1e-4  # a step that promises less of χ² is not taken; θ is then within 1% of its error
_STRIDE = 0.25  # the most that H or φ moves in a step, as the linear model holds only so far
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
        self.low = self.new(PARAMETERS)
        self.high = self.new(PARAMETERS)
        self.white_slopes = self.new(GAIN)
        self.normal = self.new(PARAMETERS * PARAMETERS)  # the normal equations' matrix
        self.gradient = self.new(PARAMETERS)  # and their right side

    def descend(self, theta: Doubles, steps: int) -> float:
        """Move θ to lessen χ², in `steps` at most, and return χ².

        The spectrum is left evaluated at the result.
        """
        if not cython.compiled:
            step = scratch(PARAMETERS)
            trial = scratch(PARAMETERS)
        free = self._free()
        for i in range(PARAMETERS):
            theta[i] = min(max(theta[i], self.low[i]), self.high[i])
        chi2 = self._linearise(theta, free)
        for _ in range(steps):
            fall = self._bounded_step(theta, free, step)
            if not fall > _SETTLED * max(1.0, chi2 / self.spectrum.rows):
                break
            length = _STRIDE / max(_STRIDE, fabs(step[HURST]), fabs(step[SHORT_RANGE]))
            length = min(length, 2.0 * _STRIDE / max(fabs(step[LOG_FREQUENCY]), _STRIDE))
            room = 3.0 * theta[LAM] if step[LAM] > 0.0 else 0.75 * theta[LAM]  # fourfold either way
            if length * fabs(step[LAM]) > room:
                length = room / fabs(step[LAM])
            found = chi2
            for _ in range(_MAX_HALVINGS):
                for i in range(PARAMETERS):
                    trial[i] = min(max(theta[i] + length * step[i], self.low[i]), self.high[i])
                found = self._linearise(trial, free)
                if found < chi2:
                    break
                length *= 0.4
            if not found < chi2:
                return self._linearise(theta, free)
            chi2 = found
            copy(theta, trial, PARAMETERS)
        return chi2

    def soften(self, residuals: Doubles, powers: Doubles) -> None:
        """The residuals as last evaluated, with the long lower tail of a logarithm cut short.

        A residual r below 0 counts as (exp(power r) - 1) / power, as with a cube root.
        """
        for j in range(self.spectrum.rows):
            residuals[j] = self.target[j] - self.spectrum.logs[j]
            if residuals[j] < 0.0:
                residuals[j] = expm1(powers[j] * residuals[j]) / powers[j]

    def whiten(self, result: Doubles, vector: Doubles) -> None:
        combine(result, self.whitener, vector, self.spectrum.rows)

    def hurst_variance(self) -> float:
        """On a Gaussian feed, where the last descent ended."""
        if not cython.compiled:
            covariances = scratch(PARAMETERS)
        self._invert(HURST, covariances)
        return covariances[HURST]

    def find_gain(self, gain: Doubles, theta: Doubles) -> None:
        """By parameter and row, how the best θ moves with the target."""
        if not cython.compiled:
            covariances = scratch(PARAMETERS)
            white = scratch(MAX_ROWS)
        rows, free = self.spectrum.rows, self._free()
        self.spectrum.evaluate(theta, free)
        self._whiten_slopes(free)
        clear(gain, GAIN)
        for i in range(PARAMETERS):
            if free >> i & 1:
                self._invert(i, covariances)
                combine(white, self.white_slopes, covariances, PARAMETERS)
                for j in range(rows):
                    gain[i * MAX_ROWS + j] = dot(row(self.whitener, j), white, rows)

    def unexplained(self, result: Doubles, vector: Doubles, gain: Doubles) -> None:
        """What no move of θ would take out of this change of the target, whitened.

        `gain` is the last that was found.
        """
        if not cython.compiled:
            moves = scratch(PARAMETERS)
            explained = scratch(MAX_ROWS)
        for i in range(PARAMETERS):
            moves[i] = dot(row(gain, i), vector, self.spectrum.rows)
        combine(explained, self.white_slopes, moves, PARAMETERS)
        self.whiten(result, vector)
        for j in range(MAX_ROWS):
            result[j] -= explained[j]

    def _free(self) -> int:
        """A bit for each parameter whose bounds differ."""
        free = 0
        for i in range(PARAMETERS):
            if self.low[i] != self.high[i]:
                free |= 1 << i
        return free

    def _linearise(self, theta: Doubles, free: int) -> float:
        """Set θ's amplitude to the best, form the normal equations there, and return χ²."""
        if not cython.compiled:
            residuals = scratch(MAX_ROWS)
            white = scratch(MAX_ROWS)
        rows, logs = self.spectrum.rows, self.spectrum.logs
        self.spectrum.evaluate(theta, free)
        self._whiten_slopes(free)
        for j in range(rows):
            residuals[j] = self.target[j] - logs[j]
        self.whiten(white, residuals)
        level = row(self.white_slopes, LOG_AMPLITUDE)
        rise = dot(level, white, rows) / self.normal[LOG_AMPLITUDE * (PARAMETERS + 1)]
        theta[LOG_AMPLITUDE] += rise
        for j in range(rows):
            logs[j] += rise
            white[j] -= rise * level[j]
        for i in range(PARAMETERS):
            self.gradient[i] = dot(row(self.white_slopes, i), white, rows) if free >> i & 1 else 0.0
        return dot(white, white, rows)

    def _whiten_slopes(self, free: int) -> None:
        for i in range(PARAMETERS):
            slope = row(self.white_slopes, i)
            if not free >> i & 1:
                for j in range(MAX_ROWS):
                    slope[j] = 0.0
                continue
            self.whiten(slope, row(self.spectrum.slopes, i))
            for k in range(i + 1):
                if free >> k & 1:
                    product = dot(slope, row(self.white_slopes, k), self.spectrum.rows)
                    self.normal[i * PARAMETERS + k] = self.normal[k * PARAMETERS + i] = product

    def _bounded_step(self, theta: Doubles, free: int, step: Doubles) -> float:
        """Solve for the parameters that are not pressed against a bound. Return the fall in χ²."""
        while True:
            self._solve(free, self.gradient, step)
            pressed = 0
            fall = 0.0
            for i in range(PARAMETERS):
                if free >> i & 1:
                    fall += step[i] * self.gradient[i]
                    if theta[i] <= self.low[i] if step[i] < 0.0 else theta[i] >= self.high[i]:
                        pressed |= 1 << i
            if not pressed:
                return fall
            free &= ~pressed

    def _invert(self, parameter: int, result: Doubles) -> None:
        """One row of the normal equations' inverse."""
        if not cython.compiled:
            unit = scratch(PARAMETERS)
        for i in range(PARAMETERS):
            unit[i] = i == parameter
        self._solve(self._free(), unit, result)

    def _solve(self, free: int, right: Doubles, step: Doubles) -> None:
        """The normal equations of the free parameters, by Gauss-Jordan elimination."""
        if not cython.compiled:
            system = scratch(MATRIX)
            which = scratch(PARAMETERS)
        size = 0
        for i in range(PARAMETERS):
            step[i] = 0.0
            if free >> i & 1 and self.normal[i * (PARAMETERS + 1)] > 0.0:
                which[size] = i
                size += 1
        width = size + 1  # the right side is the last column
        for i in range(size):
            for k in range(size):
                system[i * width + k] = self.normal[whole(which[i] * PARAMETERS + which[k])]
            system[i * width + size] = right[whole(which[i])]
        for i in range(size):
            pivot = shift(system, i * width)
            pivot[i] = max(pivot[i], _RIDGE * self.normal[whole(which[i]) * (PARAMETERS + 1)])
            for j in range(size):
                if j != i:
                    factor = system[j * width + i] / pivot[i]
                    for k in range(i + 1, width):
                        system[j * width + k] -= factor * pivot[k]
        for i in range(size):
            step[whole(which[i])] = system[i * width + size] / system[i * width + i]
