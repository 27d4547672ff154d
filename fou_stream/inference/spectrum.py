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

from fou_stream.inference.quadrature import frequencies

if not cython.compiled:
    from fou_stream.core.native import Array, Doubles, copy, exp, log, pointer, scratch, shift
    from fou_stream.inference.linear import Buffers, combine_runs, row
    from fou_stream.inference.parameters import (
        AVERAGING,
        BY_HURST,
        BY_LAM,
        BY_NODE,
        CYCLE,
        DENSITY,
        FOLDED,
        GAIN,
        HURST,
        LAM,
        LINE,
        LOG_AMPLITUDE,
        LOG_FREQUENCY,
        MAX_NODES,
        MAX_ROWS,
        MEANS,
        PARAMETERS,
        PATH_NOISE,
        POINTS,
        PROBES,
        RUN,
        SHORT_RANGE,
        STEP_NOISE,
        WANDER,
    )  # fmt: skip

_CYCLE_WIDTH = 0.22  # in log ω; the quadrature resolves no less, and real cycles have harmonics


class Spectrum(Buffers):
    """The caller sets the first five attributes.

    Attributes
    ----------
    response
        By node and row: what a unit of density there adds to the mean square.
    cycle_tail
        The height of what sharp edges add above a cycle's bump, falling as 1/ω².
    density, logs, slopes
        As last evaluated: at each node, without A; of each row; by parameter and row.
    """

    def __init__(self) -> None:
        Buffers.__init__(self)
        self.nodes = self.rows = 0
        self.response = self.new(BY_NODE)
        self.line = self.new(MAX_ROWS)
        self.cycle_tail = 0.0
        self.logs = self.new(MAX_ROWS)
        self.slopes = self.new(GAIN)
        # By parameter and node, the density's slope. That in log A is the density itself.
        self.by = self.new(PARAMETERS * MAX_NODES)
        self.density = shift(self.by, LOG_AMPLITUDE * MAX_NODES)
        self.at_probes = self.new(RUN * MAX_NODES)
        self.at_nodes = self.new(RUN * MAX_NODES)
        self._hurst = self._lam = 0.0  # for which those were found
        self._nodes = self._parts = 0
        grid = frequencies()
        # By half of the folded nodes, probe and node.
        self._fold = grid.fold.reshape(-1, MAX_ROWS, PROBES).transpose(0, 2, 1).ravel()
        self.fold = pointer(self._fold)
        self.omega = pointer(grid.nodes)
        self.log_omega = pointer(grid.log_nodes)
        self.rule = pointer(grid.weights)
        self.step_gain = pointer(grid.step_gain)
        self.high = pointer(grid.high)
        self.log_high = pointer(grid.log_high)
        for k in range(MAX_NODES):
            self.by[PATH_NOISE * MAX_NODES + k] = 1.0
            self.by[STEP_NOISE * MAX_NODES + k] = 1.0 / self.step_gain[k]
            self.by[WANDER * MAX_NODES + k] = 1.0 / (self.step_gain[k] * self.step_gain[k])

    def at(self, theta: Array) -> tuple[Array, Array]:
        """`logs` and `slopes`, for callers in Python."""
        self.evaluate(pointer(theta), (1 << PARAMETERS) - 1)
        logs, slopes = np.empty(MAX_ROWS), np.empty(GAIN)
        copy(pointer(logs), self.logs, MAX_ROWS)
        copy(pointer(slopes), self.slopes, GAIN)
        return logs[: self.rows], slopes.reshape(PARAMETERS, MAX_ROWS)[:, : self.rows]

    def evaluate(self, theta: Doubles, free: int) -> None:
        """Slopes are found for the parameters whose bit is set in `free`."""
        _evaluate_with_vectors(self, theta, free)

    def _evaluate(self, theta: Doubles, free: int) -> None:
        if not cython.compiled:
            squares = scratch(MAX_ROWS)
        averaged = theta[AVERAGING] != 0.0 or free >> AVERAGING & 1 != 0
        self._start_from_points(theta, free, averaged)
        if averaged:
            self._average(theta[AVERAGING])
        if theta[SHORT_RANGE] or free >> SHORT_RANGE & 1:
            self._smooth(theta[SHORT_RANGE])
        if theta[CYCLE] or free >> CYCLE & 1:
            self._shape_cycle(theta[CYCLE], theta[LOG_FREQUENCY])
        for i in range(PATH_NOISE, LOG_FREQUENCY):
            if theta[i]:
                _add(self.density, self._by(i), theta[i], self.nodes)
        free |= 1 << LOG_AMPLITUDE
        combine_runs(
            self.slopes, self.response, self.by, free & ~(1 << LINE), self.nodes, self.rows
        )
        if free >> LINE & 1:
            copy(row(self.slopes, LINE), self.line, MAX_ROWS)
        level = row(self.slopes, LOG_AMPLITUDE)
        for j in range(self.rows):
            squares[j] = level[j] = max(level[j] + theta[LINE] * self.line[j], 1e-200)
            self.logs[j] = theta[LOG_AMPLITUDE] + log(squares[j])
        for i in range(PARAMETERS):
            if free >> i & 1:
                slope = row(self.slopes, i)
                for j in range(self.rows):
                    slope[j] /= squares[j]

    def _by(self, parameter: int) -> Doubles:
        return shift(self.by, parameter * MAX_NODES)

    def _start_from_points(self, theta: Doubles, free: int, averaged: bool) -> None:
        """Set the density and its slopes to P's. The run is kept, as many θ share H and λ."""
        parts = 1 << DENSITY | (free >> HURST & 1) << BY_HURST | (free >> LAM & 1) << BY_LAM
        if averaged:
            parts |= parts << MEANS
        same = theta[HURST] == self._hurst and theta[LAM] == self._lam and self.nodes == self._nodes
        if not same or parts & ~self._parts:
            self._hurst, self._lam = theta[HURST], theta[LAM]
            self._nodes, self._parts = self.nodes, parts
            self._sample(self._hurst, self._lam, parts)
        copy(self.density, shift(self.at_nodes, DENSITY * MAX_NODES), self.nodes)
        copy(self._by(HURST), shift(self.at_nodes, BY_HURST * MAX_NODES), self.nodes)
        copy(self._by(LAM), shift(self.at_nodes, BY_LAM * MAX_NODES), self.nodes)

    def _sample(self, hurst: float, lam: float, parts: int) -> None:
        """Find the run at each node. The parts whose bit is set get their aliases."""
        if not cython.compiled:
            aliases = scratch(GAIN)
        probes, high, log_high = self.at_probes, self.high, self.log_high
        _power_law(self.at_nodes, self.omega, self.log_omega, self.nodes, -1.0, hurst, lam)
        _power_law(
            shift(probes, 1), shift(high, 1), shift(log_high, 1), PROBES - 1, 1.0, hurst, lam
        )
        # Probe 0 stands for all beyond it, whose integral has a factor 1/H, or 1/(H+1) for means.
        lorentz = 1.0 / (lam * lam + high[0] * high[0])
        tail = exp((1.0 - 2.0 * hurst) * log_high[0]) * lorentz
        probes[DENSITY * MAX_NODES] = tail
        probes[BY_HURST * MAX_NODES] = -2.0 * log_high[0] * tail
        probes[BY_LAM * MAX_NODES] = -2.0 * lam * lorentz * tail
        if parts >> MEANS:
            _of_means(self.at_nodes, self.omega, self.nodes)
            _of_means(probes, high, PROBES)
            mean_tail = probes[MEANS * MAX_NODES]
            for i in range(MEANS, RUN):
                probes[i * MAX_NODES] *= hurst / (hurst + 1.0)
            probes[(MEANS + BY_HURST) * MAX_NODES] += mean_tail / ((hurst + 1.0) * (hurst + 1.0))
        for half in range(FOLDED // MAX_ROWS):
            first = half * MAX_ROWS
            combine_runs(aliases, shift(self.fold, first * PROBES), probes, parts, PROBES, MAX_ROWS)
            for i in range(RUN):
                if parts >> i & 1:
                    part = shift(self.at_nodes, i * MAX_NODES + first)
                    _add(part, row(aliases, i), 1.0, MAX_ROWS)
        for i in range(RUN):
            if parts >> i & 1:
                lowest = aliases[(i + 1) * MAX_ROWS - 1]
                for k in range(i * MAX_NODES + FOLDED, i * MAX_NODES + self.nodes):
                    self.at_nodes[k] += lowest

    def _average(self, share: float) -> None:
        means, gain, slope = (
            shift(self.at_nodes, MEANS * MAX_NODES),
            self.step_gain,
            self._by(AVERAGING),
        )
        for k in range(self.nodes):
            slope[k] = gain[k] * means[k] - self.density[k]
        self._mix(self.density, means, share)
        self._mix(self._by(HURST), shift(means, BY_HURST * MAX_NODES), share)
        self._mix(self._by(LAM), shift(means, BY_LAM * MAX_NODES), share)

    def _mix(self, points: Doubles, means: Doubles, share: float) -> None:
        for k in range(self.nodes):
            points[k] = (1.0 - share) * points[k] + share * self.step_gain[k] * means[k]

    def _smooth(self, phi: float) -> None:
        if not cython.compiled:
            passed = scratch(MAX_NODES)
        gain, slope, rest = self.step_gain, self._by(SHORT_RANGE), (1.0 - phi) * (1.0 - phi)
        steepness = -(1.0 + phi) / ((1.0 - phi) * rest)
        for k in range(self.nodes):
            passed[k] = rest / (rest + phi * gain[k])
            slope[k] = steepness * self.density[k] * gain[k] * passed[k] * passed[k]
        for i in range(SHORT_RANGE):
            part = self._by(i)
            for k in range(self.nodes):
                part[k] *= passed[k]

    def _shape_cycle(self, power: float, log_frequency: float) -> None:
        shape, slope = self._by(CYCLE), self._by(LOG_FREQUENCY)
        frequency, of_steps = exp(log_frequency), self._by(STEP_NOISE)
        for k in range(self.nodes):
            offset = (self.log_omega[k] - log_frequency) * (1.0 / _CYCLE_WIDTH)
            bump = exp(-0.5 * offset * offset) if offset * offset < 60.0 else 0.0
            tail = 0.0
            if self.cycle_tail and offset > 0.0:
                tail = self.cycle_tail * frequency * frequency / (self.omega[k] * self.omega[k])
            shape[k] = (bump + tail * (1.0 - bump)) * of_steps[k]
            steepness = bump * (1.0 - tail) * offset * (1.0 / _CYCLE_WIDTH)
            slope[k] = power * (steepness + 2.0 * tail * (1.0 - bump)) * of_steps[k]


def _evaluate_with_vectors(spectrum: Spectrum, theta: Doubles, free: int) -> None:
    """native.pxd says how. It works for a function, and not for a method."""
    spectrum._evaluate(theta, free)  # noqa: SLF001


def _power_law(
    runs: Doubles, x: Doubles, log_x: Doubles, count: int, octaves: float, hurst: float, lam: float
) -> None:
    """Write H |x|^(1-2H) / (λ² + x²) and its slopes. Each panel lies `octaves` above the last."""
    value, by_hurst = shift(runs, DENSITY * MAX_NODES), shift(runs, BY_HURST * MAX_NODES)
    by_lam = shift(runs, BY_LAM * MAX_NODES)
    factor = exp((1.0 - 2.0 * hurst) * octaves * log(2.0))
    for k in range(POINTS):
        power = exp((1.0 - 2.0 * hurst) * log_x[k])
        for panel in range(count // POINTS):
            value[panel * POINTS + k] = power
            power *= factor
    for k in range(count):
        lorentz = 1.0 / (lam * lam + x[k] * x[k])
        bare = value[k] * lorentz
        value[k] = hurst * bare
        by_hurst[k] = bare * (1.0 - 2.0 * hurst * log_x[k])
        by_lam[k] = -2.0 * lam * hurst * lorentz * bare


def _of_means(runs: Doubles, x: Doubles, count: int) -> None:
    for k in range(count):
        inverse = 1.0 / (x[k] * x[k])
        for i in range(MEANS):
            runs[(MEANS + i) * MAX_NODES + k] = runs[i * MAX_NODES + k] * inverse


def _add(total: Doubles, terms: Doubles, weight: float, count: int) -> None:
    for i in range(count):
        total[i] += weight * terms[i]
