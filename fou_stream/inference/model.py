"""What fOU implies for a stream's rows: their means, and the covariance of their logarithms."""

import math

import numpy as np

from fou_stream.core.filters import Filter
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.inference.octaves import Octaves
from fou_stream.inference.parameters import HURST, LOG_AMPLITUDE, PARAMETERS
from fou_stream.inference.quadrature import PANELS, POINTS, frequencies, gains
from fou_stream.inference.solver import Solver
from fou_stream.inference.spectrum import Spectrum
from fou_stream.inference.weights import Weights


class Model:
    """The first `count` octaves, and then the variance of the samples.

    The samples cover `length` steps, and their weights fall by exp(-decay) a step. `sizes` is as
    in `Octaves`. The filters see the model's path differenced `differences` times, which is 0
    unless the values are being read as those of another kind.
    """

    def __init__(
        self, chosen: Filter, sizes: Array, length: float, decay: float, differences: int = 0
    ) -> None:
        count = len(sizes) - 1
        # A filter of order 1 lets much slower waves through than the record is long.
        needed = math.ceil(math.log2(100 * sizes.max())) if chosen.order > 1 else PANELS
        size = POINTS * min(needed, PANELS)
        grid = frequencies()
        nodes = grid.nodes[:size]
        rule = grid.weights[:size]
        table = np.empty((count + 1, size))
        table[:count] = gains(chosen)[:count, :size]
        centring = _centring(nodes, length, decay)
        table[count] = rule * centring
        self.white: Array = table.sum(axis=1)
        trend = table[:, -1] / table[count - 1, -1]
        table *= grid.step_gain[:size] ** differences
        if differences < 0:  # the filters then pass the record's mean slope, which is a term itself
            table *= centring
        self.spectrum = Spectrum(grid, np.ascontiguousarray(table.T))
        self.spectrum.line[:] = trend
        self.solver = Solver(self.spectrum)
        # Row j is computed on level j-1, which holds the frequencies below π / 2^(j-1).
        in_band = np.arange(-POINTS, POINTS * count, POINTS, dtype=np.float64)
        in_band[count] = 0
        self.weights = Weights(table, rule, sizes, in_band)
        # An output weighs as its newest sample does, but tells of the middle of its span. So with
        # forgetting, a coarse row looks further back than the others, and follows them less.
        self._in_step: Array | float = 1.0
        if decay:
            lags = np.append((len(chosen.coefficients) - 0.5) * 2.0 ** np.arange(-1, count - 1), 0)
            self._in_step = np.exp(-decay * np.abs(lags[:, None] - lags))

    @classmethod
    def of(cls, octaves: Octaves, settings: Settings, differences: int) -> "Model":
        sums, present = octaves.sums, octaves.present
        return cls(
            settings.resolved_filter,
            octaves.sizes,
            sums.length * present,
            sums.decay / present,
            differences,
        )

    def log_moments(self, theta: Array) -> tuple[Array, Array]:
        """The bias and the covariance of the log mean squares."""
        self.spectrum.at(theta)
        bias, covariance = self.weights.of_logs(self.spectrum.density)
        return bias, covariance * self._in_step


def power_law(chosen: Filter, rows: int, hurst: float, differences: int = 0) -> Array:
    """The log mean squares of a long record of fractional Brownian motion, up to a constant."""
    theta = np.zeros(PARAMETERS)
    theta[HURST] = hurst
    return Model(chosen, np.full(rows + 1, 1e6), 1e6, 0.0, differences).spectrum.at(theta)[:rows]


def _centring(omega: Array, length: float, decay: float) -> Array:
    """The gain of subtracting the weighted mean."""
    kept = math.exp(-decay * length)
    edge = decay / -math.expm1(-decay * length) if decay else 1 / length
    passed = decay**2 + 4 * kept * (edge * np.sin(omega * length / 2)) ** 2
    return np.maximum(1 - passed / (decay**2 + omega**2), 0.0)


def log_sigma(theta: Array, dt: float) -> tuple[float, float]:
    """log σ in units of time, and its slope in H. Its slope in log A is ½."""

    def at(hurst: float) -> float:
        shape = hurst / (math.gamma(2 * hurst + 1) * math.sin(math.pi * hurst))
        return (float(theta[LOG_AMPLITUDE]) + math.log(shape)) / 2 - hurst * math.log(dt)

    hurst = float(theta[HURST])
    step = 1e-4 * min(hurst, 1 - hurst)
    return at(hurst), (at(hurst + step) - at(hurst - step)) / (2 * step)
