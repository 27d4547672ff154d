"""The spectral density of the fOU process once it is sampled, and its slopes in each parameter.

With time in steps, that of points of the path is P(ω) = Σ H |x|^(1-2H) / (λ² + x²), summed over
ω's aliases x = ω + 2πk. That of means over a step is M(ω), in which each alias is multiplied by
s/x². Here s = 4 sin²(ω/2) is the gain of taking a step.
"""

from __future__ import annotations

from math import exp, log
from typing import TYPE_CHECKING

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import INFINITY, Doubles, bit, copy, empty, pointer, row, shift, zeros
from fou_stream.inference.model.records import (
    COMPONENTS,
    HURST,
    LAM,
    LOG_AMPLITUDE,
    PARAMETERS,
    Theta,
)
from fou_stream.inference.numerics.linear import Buffers, combine_runs
from fou_stream.inference.numerics.sizes import FOLDED, HIGH_NODES, MAX_NODES, POINTS

if TYPE_CHECKING:  # `--help` imports this module, and does not wait for NumPy
    from fou_stream.inference.numerics.quadrature import Frequencies


class Density(Buffers):
    """At the first `nodes` frequencies of a quadrature, and without the amplitude.

    `start` sets it to P, and each component of `effects` then changes it.

    Attributes
    ----------
    slopes
        By parameter and node. The slope in log A is the density itself, which `value` points to.
    ripples_from
        The frequency above which it ripples as sin² does, and `value` is its local mean.
    """

    def __init__(self, grid: Frequencies) -> None:
        Buffers.__init__(self)
        self.nodes = 0
        self._grid = grid
        self.omega, self.log_omega = pointer(grid.nodes), pointer(grid.log_nodes)
        self.high, self.log_high = pointer(grid.high), pointer(grid.log_high)
        self.step_gain, self.sum_gain = pointer(grid.step_gain), pointer(grid.sum_gain)
        self.rule, self.fold = pointer(grid.weights), pointer(grid.fold)
        self.moving_mean = pointer(grid.moving_mean)
        self.ripples_from = INFINITY
        self.slopes = self.new(PARAMETERS * MAX_NODES)
        self.value = self.slope(LOG_AMPLITUDE)
        # Each of these is laid out as the first rows of `slopes` are, for log A, H and λ.
        self.below_pi = self.new(COMPONENTS * MAX_NODES)
        self.above_pi = self.new(COMPONENTS * MAX_NODES)
        self.points = self.new(COMPONENTS * MAX_NODES)
        self.means = self.new(COMPONENTS * MAX_NODES)
        # What they were last found for. They are kept, as many θ share H and λ.
        self._hurst = self._lam = 0.0
        self._nodes = self._parameters = 0
        self._has_means = False

    def slope(self, parameter: int) -> Doubles:
        return by_node(self.slopes, parameter)

    def start(self, theta: Theta, free: int) -> None:
        """Slopes are found for the parameters in the set `free`."""
        wanted = bit(LOG_AMPLITUDE) | free & (bit(HURST) | bit(LAM))
        same = theta.hurst == self._hurst and theta.lam == self._lam and self.nodes == self._nodes
        if not same or wanted & ~self._parameters:
            self._hurst, self._lam, self._nodes = theta.hurst, theta.lam, self.nodes
            self._parameters, self._has_means = wanted, False
            _sample_with_vectors(self)
        self.ripples_from = INFINITY
        for i in range(COMPONENTS):
            copy(self.slope(i), by_node(self.points, i), self.nodes)

    def _sample(self) -> None:
        hurst, lam, above = self._hurst, self._lam, self.above_pi
        _power_law(self.below_pi, self.omega, self.log_omega, self.nodes, -1.0, hurst, lam)
        high, log_high = shift(self.high, 1), shift(self.log_high, 1)
        _power_law(shift(above, 1), high, log_high, HIGH_NODES - 1, 1.0, hurst, lam)
        # The first high node stands for all beyond it, whose integral has a factor 1/H.
        lorentz = 1.0 / (lam * lam + self.high[0] * self.high[0])
        tail = exp((1.0 - 2.0 * hurst) * self.log_high[0]) * lorentz
        by_node(above, LOG_AMPLITUDE)[0] = tail
        by_node(above, HURST)[0] = -2.0 * self.log_high[0] * tail
        by_node(above, LAM)[0] = -2.0 * lam * lorentz * tail
        self._add_aliases(self.points, self.below_pi, above)

    def of_means(self, parameter: int) -> Doubles:
        """M/s at the H and λ of the last `start`, or its slope in one of those."""
        if not self._has_means:
            _average_with_vectors(self)
            self._has_means = True
        return by_node(self.means, parameter)

    def _average(self, above: Doubles) -> None:
        _over_squares(self.means, self.below_pi, self.omega, self.nodes)
        _over_squares(above, self.above_pi, self.high, HIGH_NODES)
        hurst, tail = self._hurst, above[0]
        for i in range(COMPONENTS):  # here the tail's integral has a factor 1/(H+1)
            by_node(above, i)[0] *= hurst / (hurst + 1.0)
        by_node(above, HURST)[0] += tail / ((hurst + 1.0) * (hurst + 1.0))
        self._add_aliases(self.means, self.means, above)

    def _add_aliases(self, result: Doubles, below: Doubles, above: Doubles) -> None:
        aliases = zeros(COMPONENTS * MAX_ROWS)
        for part in range(FOLDED // MAX_ROWS):
            first = part * MAX_ROWS
            fold = shift(self.fold, first * HIGH_NODES)
            combine_runs(aliases, fold, above, self._parameters, HIGH_NODES, MAX_ROWS)
            for i in range(COMPONENTS):
                total, own, folded = by_node(result, i), by_node(below, i), row(aliases, i)
                for k in range(MAX_ROWS):
                    total[first + k] = own[first + k] + folded[k]
        for i in range(COMPONENTS):
            total = by_node(result, i)
            own = by_node(below, i)
            lowest = row(aliases, i)[MAX_ROWS - 1]
            for k in range(FOLDED, self.nodes):
                total[k] = own[k] + lowest


def by_node(matrix: Doubles, index: int) -> Doubles:
    """A row of a matrix that has a column for each node."""
    return shift(matrix, index * MAX_NODES)


def _sample_with_vectors(density: Density) -> None:
    """native.pxd says how. It works for a function, and not for a method."""
    density._sample()  # noqa: SLF001


def _average_with_vectors(density: Density) -> None:
    density._average(empty(COMPONENTS * MAX_NODES))  # noqa: SLF001


def _power_law(
    result: Doubles,
    x: Doubles,
    log_x: Doubles,
    count: int,
    octaves: float,
    hurst: float,
    lam: float,
) -> None:
    """Write H |x|^(1-2H) / (λ² + x²) and its slopes. Each panel lies `octaves` above the last."""
    value = by_node(result, LOG_AMPLITUDE)
    by_hurst, by_lam = by_node(result, HURST), by_node(result, LAM)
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


def _over_squares(result: Doubles, source: Doubles, x: Doubles, count: int) -> None:
    for k in range(count):
        inverse = 1.0 / (x[k] * x[k])
        for i in range(COMPONENTS):
            by_node(result, i)[k] = by_node(source, i)[k] * inverse
