"""The model's log mean squares, and bounded Gauss-Newton steps that fit them to observed ones.

Time is in steps. The parameters are θ = (log A, H, λ, ν), and the spectral density is

    S(ω) = A (H |ω|^(1-2H) / (λ² + ω²) + ν),     A H = σ² Γ(2H+1) sin(πH),

with the first term aliased. In this form nothing is singular at H = 0 or H = 1, so a fit can reach
those edges and be seen to.
"""

from __future__ import annotations

import cython
import numpy as np

if not cython.compiled:
    from fou_stream.core.native import Array, Doubles, copy, exp, fabs, log, pointer, scratch, shift
    from fou_stream.inference.parameters import (
        HURST,
        LAM,
        LOG_AMPLITUDE,
        MAX_ROWS,
        NOISE,
        PARAMETERS,
    )

_MAX_HALVINGS = 6


class Solver:
    """For up to 18 rows.

    `response` maps the density at `omega` to the rows, `white` is their response to white noise.
    """

    def __init__(self, omega: Array, response: Array, white: Array) -> None:
        self.rows = len(white)
        self.probes = len(omega)
        self.spectrum = np.zeros(3 * self.probes)  # the density, and its slopes in H and λ
        self.expected = np.zeros(self.rows)  # the log mean squares
        self.jacobian = np.zeros(4 * self.rows)
        self._owners = [omega, np.log(omega), response.ravel(), white]
        self.omega = pointer(self._owners[0])
        self.log_omega = pointer(self._owners[1])
        self.response = pointer(self._owners[2])
        self.white = pointer(self._owners[3])
        self.density = pointer(self.spectrum)
        self.logs = pointer(self.expected)
        self.slopes = pointer(self.jacobian)

    def evaluate(self, theta: Array) -> None:
        """Fill `spectrum`, `expected` and `jacobian`."""
        self._evaluate(pointer(theta))

    def _evaluate(self, theta: Doubles) -> None:
        hurst, lam, noise = theta[HURST], theta[LAM], theta[NOISE]
        by_hurst = shift(self.density, self.probes)
        by_lam = shift(by_hurst, self.probes)
        for p in range(self.probes):
            lorentz = 1.0 / (lam * lam + self.omega[p] * self.omega[p])
            value = exp((1.0 - 2.0 * hurst) * self.log_omega[p]) * lorentz
            # Probe 0 stands for the tail of the aliases, whose integral brings a factor 1/H.
            self.density[p] = value * hurst if p else value
            by_hurst[p] = (value if p else 0.0) - 2.0 * self.log_omega[p] * self.density[p]
            by_lam[p] = -2.0 * lam * lorentz * self.density[p]
        for j in range(self.rows):
            weights = shift(self.response, j * self.probes)
            square = slope_hurst = slope_lam = 0.0
            for p in range(self.probes):
                square += weights[p] * self.density[p]
                slope_hurst += weights[p] * by_hurst[p]
                slope_lam += weights[p] * by_lam[p]
            square = max(square + noise * self.white[j], 1e-200)
            self.logs[j] = theta[LOG_AMPLITUDE] + log(square)
            self.slopes[PARAMETERS * j + LOG_AMPLITUDE] = 1.0
            self.slopes[PARAMETERS * j + HURST] = slope_hurst / square
            self.slopes[PARAMETERS * j + LAM] = slope_lam / square
            self.slopes[PARAMETERS * j + NOISE] = self.white[j] / square

    def descend(
        self, start: Array, target: Array, whitener: Array, bounds: Array, steps: int
    ) -> float:
        """Move `start` to lessen χ² = |whitener (target - expected)|², and return that.

        `bounds` holds four lower and four upper bounds; equal ones fix a parameter. It ends after
        `steps` at the latest, and leaves the arrays evaluated at the result.
        """
        if not cython.compiled:
            normal = scratch(20)
            step = scratch(4)
            trial = scratch(4)
        theta = pointer(start)
        goal = pointer(target)
        weights = pointer(whitener)
        limits = pointer(bounds)
        self._evaluate(theta)
        chi2 = self._linearise(goal, weights, normal)
        for _ in range(steps):
            if _bounded_step(normal, theta, limits, step) < 1e-7:
                break
            # The linear model holds only so far: λ may change fourfold, and H by a quarter.
            room = 3.0 * theta[LAM] if step[LAM] > 0.0 else 0.75 * theta[LAM]
            length = 0.25 / max(0.25, fabs(step[HURST]))
            if length * fabs(step[LAM]) > room:
                length = room / fabs(step[LAM])
            found = chi2
            for _ in range(_MAX_HALVINGS):
                for i in range(PARAMETERS):
                    trial[i] = min(
                        max(theta[i] + length * step[i], limits[i]), limits[PARAMETERS + i]
                    )
                self._evaluate(trial)
                found = self._linearise(goal, weights, normal)
                if found < chi2:
                    break
                length *= 0.4
            if not found < chi2:
                self._evaluate(theta)
                break
            chi2 = found
            copy(theta, trial, 4)
        return chi2

    def gain(self, whitener: Array, bounds: Array) -> Array:
        """By parameter and row, how the best θ moves with the target, as last evaluated."""
        if not cython.compiled:
            normal = scratch(20)
            step = scratch(4)
            goal = scratch(MAX_ROWS)
        result = np.empty(4 * self.rows)
        columns = pointer(result)
        weights = pointer(whitener)
        held = _fixed(pointer(bounds))
        for j in range(self.rows):
            copy(goal, self.logs, self.rows)
            goal[j] += 1.0
            self._linearise(goal, weights, normal)
            _solve(normal, held, step)
            for i in range(PARAMETERS):
                columns[i * self.rows + j] = step[i]
        return result.reshape(4, -1)

    def _linearise(self, goal: Doubles, weights: Doubles, normal: Doubles) -> float:
        """Return χ², and write the normal equations as four rows of five."""
        if not cython.compiled:
            row = scratch(5)
        for i in range(20):
            normal[i] = 0.0
        chi2 = 0.0
        for j in range(self.rows):
            for i in range(5):
                row[i] = 0.0
            for k in range(j + 1):  # a whitener is lower triangular
                weight = weights[j * self.rows + k]
                for i in range(PARAMETERS):
                    row[i] += weight * self.slopes[4 * k + i]
                row[4] += weight * (goal[k] - self.logs[k])
            chi2 += row[4] * row[4]
            for i in range(PARAMETERS):
                for k in range(5):
                    normal[5 * i + k] += row[i] * row[k]
        return chi2


def _fixed(limits: Doubles) -> int:
    """A bit for each parameter whose bounds are equal."""
    held = 0
    for i in range(PARAMETERS):
        if limits[i] == limits[PARAMETERS + i]:
            held |= 1 << i
    return held


def _bounded_step(normal: Doubles, theta: Doubles, limits: Doubles, step: Doubles) -> float:
    """Solve for the parameters that are not pressed against a bound. Return the fall in χ²."""
    held = _fixed(limits)
    while True:
        _solve(normal, held, step)
        pressed = 0
        fall = 0.0
        for i in range(PARAMETERS):
            fall += step[i] * normal[5 * i + 4]
            if theta[i] <= limits[i] if step[i] < 0.0 else theta[i] >= limits[PARAMETERS + i]:
                pressed |= 1 << i
        if not pressed & ~held:
            return fall
        held |= pressed


def _solve(normal: Doubles, held: int, step: Doubles) -> None:
    """Gauss-Jordan elimination, with a slight ridge for parameters that the data cannot part."""
    if not cython.compiled:
        system = scratch(20)
    copy(system, normal, 20)
    for i in range(PARAMETERS):
        pivot = max(system[6 * i], 1e-11 * normal[6 * i])
        if held >> i & 1 or not pivot > 0.0:
            for k in range(5):
                system[5 * i + k] = 0.0
            pivot = 1.0
        system[6 * i] = pivot
        for j in range(PARAMETERS):
            factor = 0.0 if j == i else system[5 * j + i] / pivot
            for k in range(5):
                system[5 * j + k] -= factor * system[5 * i + k]
    for i in range(PARAMETERS):
        step[i] = system[5 * i + 4] / system[6 * i]
