"""What the model implies for a stream's rows: their means, and their logarithms' covariance."""

import math

import numpy as np

from fou_stream.core.filters import Filter
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.inference import distortions
from fou_stream.inference.octaves import Octaves
from fou_stream.inference.parameters import CYCLE, HURST, LOG_AMPLITUDE, LOG_FREQUENCY, PARAMETERS
from fou_stream.inference.quadrature import PANELS, POINTS, frequencies, gains
from fou_stream.inference.solver import Solver
from fou_stream.inference.spectrum import Spectrum
from fou_stream.inference.weights import Weights

# The errors of what is only roughly known, as shares of what it adds to a row. Larger ones rest the
# fit on fewer scales.
_HOLDING_ERROR = 0.15
_LEAK_ERROR, _CYCLE_ERROR = 0.03, 0.28  # of a cycle, well below its own scale and from there on
# What a profile leaves has edges where the cycle changes. More suits a cycle that changes abruptly,
# and less one that changes smoothly.
_EDGES = 0.008


class Model:
    """The first `count` octaves, and then the variance of the samples.

    The samples cover `length` steps, and their weights fall by exp(-decay) a step. `sizes` is as
    in `Octaves`. The filters see the model's path differenced `differences` times, which is 0
    unless the values are being read as those of another kind.
    """

    def __init__(
        self,
        chosen: Filter,
        sizes: Array,
        length: float,
        decay: float,
        differences: int = 0,
        stream: tuple[Octaves, Settings] | None = None,
    ) -> None:
        count = len(sizes) - 1
        # A filter of order 1 lets much slower waves through than the record is long.
        needed = math.ceil(math.log2(100 * sizes.max())) if chosen.order > 1 else PANELS
        size = POINTS * min(needed, PANELS)
        grid = frequencies()
        nodes, rule, step_gain = grid.nodes[:size], grid.weights[:size], grid.step_gain[:size]
        table = np.empty((count + 1, size))
        table[:count] = gains(chosen)[:count, :size]
        centring = _centring(nodes, length, decay)
        table[count] = rule * centring
        self.white: Array = table.sum(axis=1)
        trend = table[:, -1] / table[count - 1, -1]

        seen = step_gain**differences
        if differences < 0:  # the filters then pass the record's mean slope, which is a term itself
            seen *= centring
        self._holding: Array | None = None
        self._holding_variance = 0.0
        if stream:
            octaves, settings = stream
            if cycle := octaves.sums.cycle:
                seen *= distortions.of_profile(nodes, cycle, octaves.sums)
                sizes = sizes / distortions.echo(cycle)
            if held := octaves.held:
                added = distortions.of_holding(table, rule, step_gain, held, settings.amounts)
                self._holding = added * seen
                self._holding_variance = _HOLDING_ERROR**2 + 3 / max(held * octaves.n, 1)
        table *= seen
        self._response = table if self._holding is None else table + self._holding
        self.spectrum = Spectrum(grid, np.ascontiguousarray(self._response.T))
        self.spectrum.line[:] = trend
        self.spectrum.cycle_tail = _EDGES if stream and stream[0].sums.cycle else 0.0
        self.solver = Solver(self.spectrum)
        # Row j is computed on level j-1, which holds the frequencies below π / 2^(j-1).
        in_band = np.arange(-POINTS, POINTS * count, POINTS, dtype=np.float64)
        in_band[count] = 0
        self.weights = Weights(table, rule, sizes, in_band)
        # An output weighs as its newest sample does, but tells of the middle of its span. So with
        # forgetting, a coarse row looks further back than the others, and follows them less.
        self._in_step: Array | float = 1.0
        self._spans = (len(chosen.coefficients) - 0.5) * 2.0 ** np.arange(count + 1)
        if decay:
            lags = np.append(self._spans[:count] / 2, 0)
            self._in_step = np.exp(-decay * np.abs(lags[:, None] - lags))

    @classmethod
    def of(cls, octaves: Octaves, settings: Settings, differences: int) -> "Model":
        length, decay = octaves.sums.length * octaves.present, octaves.sums.decay / octaves.present
        chosen = settings.resolved_filter
        return cls(chosen, octaves.sizes, length, decay, differences, (octaves, settings))

    def log_moments(self, theta: Array) -> tuple[Array, Array]:
        """The bias and the covariance of the log mean squares."""
        cyclic = self.cycle_shares(theta) if theta[CYCLE] else None
        self.spectrum.at(theta)
        density = self.spectrum.density
        bias, covariance = self.weights.of_logs(density)
        covariance = covariance * self._in_step
        if self._holding is not None:
            shares = (self._holding @ density) / (self._response @ density)
            covariance += self._holding_variance * np.outer(shares, shares)
        if cyclic is not None:
            turns = self._spans * math.exp(theta[LOG_FREQUENCY]) / (2 * math.pi)
            covariance += (
                np.diag(np.clip(_CYCLE_ERROR * turns, _LEAK_ERROR, _CYCLE_ERROR) * cyclic) ** 2
            )
        return bias, covariance

    def cycle_shares(self, theta: Array) -> Array:
        """How much of each row is the cycle's."""
        without = theta.copy()
        without[CYCLE] = 0
        return np.asarray(-np.expm1(self.spectrum.at(without) - self.spectrum.at(theta)))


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
