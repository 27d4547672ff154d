"""From θ to the log mean square that each row is expected to have.

The density of the path is A (S(ω) + c B(ω)). S is that of `density` after the components of
`effects`. B is a narrow peak, for a cycle of power c that was not taken out. A trend adds to the
rows as the lowest frequency does.

The amplitude A is such that A H = σ² Γ(2H+1) sin(πH). In this form nothing is singular at H = 0 or
H = 1, so a fit can reach those edges and be seen to.
"""

from math import exp, log, sin

import numpy as np

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import M_PI, Array, bit, copy, has, pointer, row, tgamma, zeros
from fou_stream.inference.model.density import Density
from fou_stream.inference.model.effects import LAST_COMPONENT
from fou_stream.inference.model.records import (
    BY_PARAMETER,
    CYCLE,
    LOG_AMPLITUDE,
    LOG_FREQUENCY,
    PARAMETERS,
    TREND,
    Theta,
    theta_at,
)
from fou_stream.inference.numerics.linear import Buffers, combine_runs
from fou_stream.inference.numerics.quadrature import frequencies
from fou_stream.inference.numerics.sizes import BY_NODE

_PEAK_WIDTH = 0.22  # in log ω; the quadrature resolves no less, and real cycles have harmonics


class Spectrum(Buffers):
    """The caller sets `density.nodes`, and the first four attributes.

    Attributes
    ----------
    response
        By node and row: what a unit of density there adds to the mean square.
    trend
        What a unit of trend adds to each row.
    cycle_tail
        The height of what sharp edges add above a cycle's peak, falling as 1/ω².
    logs, slopes
        As last evaluated: of each row; by parameter and row.
    """

    def __init__(self) -> None:
        Buffers.__init__(self)
        self.rows = 0
        self.response = self.new(BY_NODE)
        self.trend = self.new(MAX_ROWS)
        self.cycle_tail = 0.0
        self.logs = self.new(MAX_ROWS)
        self.slopes = self.new(BY_PARAMETER)
        self.density = Density(frequencies())
        self.components = LAST_COMPONENT

    def at(self, theta: Array) -> tuple[Array, Array]:
        """`logs` and `slopes`, for callers in Python."""
        self.evaluate(theta_at(pointer(theta)), bit(PARAMETERS) - 1)
        logs, slopes = np.empty(MAX_ROWS), np.empty(BY_PARAMETER)
        copy(pointer(logs), self.logs, MAX_ROWS)
        copy(pointer(slopes), self.slopes, BY_PARAMETER)
        return logs[: self.rows], slopes.reshape(PARAMETERS, MAX_ROWS)[:, : self.rows]

    def evaluate(self, theta: Theta, free: int) -> None:
        """Slopes are found for the parameters in the set `free`."""
        self.density.start(theta, free)
        self.components.apply_all(self.density, theta, free)
        if theta.cycle or has(free, CYCLE):
            self._add_cycle(theta.cycle, theta.log_frequency)
        free |= bit(LOG_AMPLITUDE)
        slopes, nodes = self.density.slopes, self.density.nodes
        combine_runs(self.slopes, self.response, slopes, free & ~bit(TREND), nodes, self.rows)
        if has(free, TREND):
            copy(row(self.slopes, TREND), self.trend, MAX_ROWS)
        squares, level = zeros(MAX_ROWS), row(self.slopes, LOG_AMPLITUDE)
        for j in range(self.rows):
            squares[j] = level[j] = max(level[j] + theta.trend * self.trend[j], 1e-200)
            self.logs[j] = theta.log_amplitude + log(squares[j])
        for i in range(PARAMETERS):
            if has(free, i):
                slope = row(self.slopes, i)
                for j in range(self.rows):
                    slope[j] /= squares[j]

    def is_stationary(self, theta: Theta, path: bool) -> bool:
        """Whether the values have a variance, if the fOU process itself has."""
        return not theta.trend and self.components.integration(theta) <= (not path)

    def _add_cycle(self, power: float, log_frequency: float) -> None:
        shape, slope = self.density.slope(CYCLE), self.density.slope(LOG_FREQUENCY)
        frequency, omega, of_steps = exp(log_frequency), self.density.omega, self.density.sum_gain
        value = self.density.value
        for k in range(self.density.nodes):
            offset = (self.density.log_omega[k] - log_frequency) * (1.0 / _PEAK_WIDTH)
            peak = exp(-0.5 * offset * offset) if offset * offset < 60.0 else 0.0
            tail = 0.0
            if self.cycle_tail and offset > 0.0:
                tail = self.cycle_tail * frequency * frequency / (omega[k] * omega[k])
            shape[k] = (peak + tail * (1.0 - peak)) * of_steps[k]
            steepness = peak * (1.0 - tail) * offset * (1.0 / _PEAK_WIDTH)
            slope[k] = power * (steepness + 2.0 * tail * (1.0 - peak)) * of_steps[k]
            value[k] += power * shape[k]


def log_sigma(theta: Theta, dt: float) -> tuple[float, float]:
    """log σ in units of time, and its slope in H. Its slope in log A is ½."""
    hurst = theta.hurst
    step = 1e-4 * min(hurst, 1.0 - hurst)
    slope = (_log_unit_sigma(hurst + step, dt) - _log_unit_sigma(hurst - step, dt)) / (2.0 * step)
    return theta.log_amplitude / 2.0 + _log_unit_sigma(hurst, dt), slope


def _log_unit_sigma(hurst: float, dt: float) -> float:
    return log(hurst / (tgamma(2.0 * hurst + 1.0) * sin(M_PI * hurst))) / 2.0 - hurst * log(dt)
