"""The model's spectral density, and from it each row's log mean square.

Time is in steps. With A the amplitude, and s = 4 sin²(ω/2) the gain of taking a step, the density
of the path is

    A [ ((1-a) P(ω) + a M(ω)) (1-φ)² / |1 - φ exp(iω)|²  +  ν  +  μ/s  +  w/s²  +  c B(ω) ]

P   fOU sampled at points: the sum over ω's aliases x of H |x|^(1-2H) / (λ² + x²)
M   the same for means over a step, which multiplies each alias by s/x²
a   AVERAGING: 0 for points, 1 for means over the whole step, and between for means of a few points
φ   SHORT_RANGE: the coefficient of an AR(1) filter that leaves slow waves as they are
ν   PATH_NOISE: white noise on the path
μ   STEP_NOISE: white noise on its steps
w   WANDER: a random walk in the steps' mean, which is what shifts of that mean look like
c   CYCLE: the power of a cycle; B is a narrow bump around exp(LOG_FREQUENCY)

A H = σ² Γ(2H+1) sin(πH). In this form nothing is singular at H = 0 or H = 1, so a fit can reach
those edges and be seen to. LINE is the power of a trend, whose share of each row is in `line`.
"""

from __future__ import annotations

import cython
import numpy as np

if not cython.compiled:
    from typing import Any

    from fou_stream.core.cells import clear
    from fou_stream.core.native import Array, Doubles, exp, log, pointer, scratch, shift
    from fou_stream.inference.parameters import (
        AVERAGING,
        BY_HURST,
        BY_LAM,
        CYCLE,
        HURST,
        LAM,
        LINE,
        LOG_AMPLITUDE,
        LOG_FREQUENCY,
        MAX_ROWS,
        MEANS,
        PARAMETERS,
        PATH_NOISE,
        RUN,
        SHORT_RANGE,
        STEP_NOISE,
        VALUE,
        WANDER,
    )
    from fou_stream.inference.quadrature import Frequencies

_CYCLE_WIDTH = 0.22  # in log ω; the quadrature resolves no less, and real cycles have harmonics


class Spectrum:
    """`response` is by node and row: what a unit of density there adds to the mean square.

    Attributes
    ----------
    cycle_tail
        The height of what sharp edges add above a cycle's bump, falling as 1/ω².
    density, expected, jacobian
        As last evaluated: at each node, without A; of each row; by parameter and row.
    """

    def __init__(self, grid: Frequencies, response: Array) -> None:
        self.nodes, self.rows = response.shape
        self.probes = len(grid.high)
        self.folded = min(len(grid.fold), self.nodes)
        self.cycle_tail = 0.0
        self.density = np.zeros(self.nodes)
        self.expected = np.zeros(self.rows)
        self.jacobian = np.zeros(PARAMETERS * self.rows)
        self.line = np.zeros(self.rows)
        self._owners: list[Any] = [grid, response.ravel(), np.zeros(RUN * self.probes)]
        self.omega = pointer(grid.nodes)
        self.log_omega = pointer(grid.log_nodes)
        self.step_gain = pointer(grid.step_gain)
        self.high = pointer(grid.high)
        self.log_high = pointer(grid.log_high)
        self.fold = pointer(grid.fold.ravel())
        self.response = pointer(self._owners[1])
        self.aliases = pointer(self._owners[2])
        self.at_nodes = pointer(self.density)
        self.logs = pointer(self.expected)
        self.slopes = pointer(self.jacobian)
        self.line_shares = pointer(self.line)

    def at(self, theta: Array, slopes: bool = False) -> Array:
        """Evaluate, and give a copy of `expected`."""
        self.evaluate(pointer(theta), (1 << PARAMETERS) - 1 if slopes else 0)
        return self.expected.copy()

    def evaluate(self, theta: Doubles, free: int) -> None:
        """Slopes are found for the parameters whose bit is set in `free`."""
        if not cython.compiled:
            aliased = scratch(RUN)
            own = scratch(RUN)
            by = scratch(PARAMETERS)
            squares = scratch(MAX_ROWS)
        rows = self.rows
        share, phi = theta[AVERAGING], theta[SHORT_RANGE]
        self._find_aliases(theta)
        clear(squares, rows)
        clear(self.slopes, PARAMETERS * rows)
        for k in range(self.nodes):
            if k < self.folded:  # at lower frequencies the aliases no longer change
                self._fold(aliased, k)
            _power_law(own, self.omega[k], self.log_omega[k], theta, theta[HURST], 1.0)
            s = self.step_gain[k]
            for i in range(RUN):
                own[i] += aliased[i]
            damping = (1.0 - phi) * (1.0 - phi) + phi * s
            passed = (1.0 - phi) * (1.0 - phi) / damping
            points, means = passed * (1.0 - share), passed * share * s
            signal = points * own[VALUE] + means * own[MEANS]
            by[HURST] = points * own[BY_HURST] + means * own[MEANS + BY_HURST]
            by[LAM] = points * own[BY_LAM] + means * own[MEANS + BY_LAM]
            by[AVERAGING] = passed * (s * own[MEANS] - own[VALUE])
            by[SHORT_RANGE] = -signal * s * (1.0 + phi) / ((1.0 - phi) * damping)
            by[PATH_NOISE] = 1.0
            by[STEP_NOISE] = 1.0 / s
            by[WANDER] = by[STEP_NOISE] * by[STEP_NOISE]
            offset = (self.log_omega[k] - theta[LOG_FREQUENCY]) / _CYCLE_WIDTH
            by[CYCLE] = by[LOG_FREQUENCY] = 0.0
            if theta[CYCLE] or free >> CYCLE & 1:
                bump = exp(-0.5 * offset * offset) if offset * offset < 60.0 else 0.0
                tail = self.cycle_tail * exp(-2.0 * _CYCLE_WIDTH * offset) if offset > 0.0 else 0.0
                by[CYCLE] = (bump + tail * (1.0 - bump)) / s
                slope = bump * (1.0 - tail) * offset / _CYCLE_WIDTH + 2.0 * tail * (1.0 - bump)
                by[LOG_FREQUENCY] = theta[CYCLE] * slope / s
            for i in range(PATH_NOISE, LOG_FREQUENCY):
                signal += theta[i] * by[i]
            self.at_nodes[k] = signal
            response = shift(self.response, k * rows)
            _add(squares, response, signal, rows)
            for i in range(HURST, LINE):
                if free >> i & 1:
                    _add(shift(self.slopes, i * rows), response, by[i], rows)
        for j in range(rows):
            square = max(squares[j] + theta[LINE] * self.line_shares[j], 1e-200)
            self.logs[j] = theta[LOG_AMPLITUDE] + log(square)
            self.slopes[LINE * rows + j] = self.line_shares[j]
            for i in range(PARAMETERS):
                if free >> i & 1:
                    self.slopes[i * rows + j] /= square
            self.slopes[LOG_AMPLITUDE * rows + j] = 1.0

    def _find_aliases(self, theta: Doubles) -> None:
        hurst = theta[HURST]
        for p in range(1, self.probes):
            _power_law(
                shift(self.aliases, RUN * p), self.high[p], self.log_high[p], theta, hurst, 1.0
            )
        # Probe 0 stands for all beyond it, whose integral has a factor 1/H, or 1/(H+1) for means.
        _power_law(self.aliases, self.high[0], self.log_high[0], theta, 1.0, 0.0)
        for i in range(MEANS, RUN):
            self.aliases[i] *= hurst / (hurst + 1.0)
        tail = self.aliases[VALUE] / (self.high[0] * self.high[0])
        self.aliases[MEANS + BY_HURST] += tail / ((hurst + 1.0) * (hurst + 1.0))

    def _fold(self, aliased: Doubles, node: int) -> None:
        clear(aliased, RUN)
        for p in range(self.probes):
            _add(aliased, shift(self.aliases, RUN * p), self.fold[node * self.probes + p], RUN)


def _power_law(
    run: Doubles, x: float, log_x: float, theta: Doubles, factor: float, factor_slope: float
) -> None:
    """Write the run of factor |x|^(1-2H) / (λ² + x²). `factor_slope` is the factor's in H."""
    lorentz = 1.0 / (theta[LAM] * theta[LAM] + x * x)
    value = exp((1.0 - 2.0 * theta[HURST]) * log_x) * lorentz
    run[VALUE] = factor * value
    run[BY_HURST] = factor_slope * value - 2.0 * log_x * run[VALUE]
    run[BY_LAM] = -2.0 * theta[LAM] * lorentz * run[VALUE]
    inverse = 1.0 / (x * x)
    for i in range(MEANS):
        run[MEANS + i] = run[i] * inverse


def _add(total: Doubles, terms: Doubles, weight: float, count: int) -> None:
    for i in range(count):
        total[i] += weight * terms[i]
