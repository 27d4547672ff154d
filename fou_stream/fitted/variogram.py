"""V(k) = Var(x[t+k] - x[t]) from a spectrum. Every model here has one, stationary or not."""

import math
from functools import cache
from math import exp, log, log2

import numpy as np
from numpy.polynomial.legendre import leggauss

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import Array, Doubles, pointer, row, shift, whole, zeros
from fou_stream.inference.numerics.linear import Buffers, combine_runs
from fou_stream.inference.numerics.quadrature import basis
from fou_stream.inference.numerics.sizes import BY_NODE, MATRIX, MAX_NODES, PANELS, POINTS

MOST_STEPS = 10**9
EVERY_LAG = 32  # up to which it is integrated; beyond, so many times an octave
_LAGS_AN_OCTAVE = 12
_TURNS = 50.0  # radians of ω k, beyond which a cosine is faded out rather than integrated


@cache
def _rule() -> tuple[Array, Array]:
    """Lags, and for each MAX_ROWS of them by node the weights of (1/π) ∫ 2 (1 - cos ωk) S dω."""
    needed = EVERY_LAG + _LAGS_AN_OCTAVE * math.log2(2 * MOST_STEPS / EVERY_LAG)
    count = MAX_ROWS * math.ceil(needed / MAX_ROWS)
    longer = EVERY_LAG * 2 ** (np.arange(1, count - EVERY_LAG + 1) / _LAGS_AN_OCTAVE)
    lags = np.append(np.arange(1.0, EVERY_LAG + 1), longer)
    x, w = leggauss(64)
    within = 1.5 + x / 2
    rule = basis(np.log2(within)) * (w / 2)[:, None]
    table = np.empty((len(lags), PANELS, POINTS))
    for panel in range(PANELS):
        turn = np.outer(lags, np.pi * 0.5 ** (panel + 1) * within)
        faded = -np.expm1(-(np.minimum(turn / _TURNS, 4) ** 4)) * (lags > EVERY_LAG)[:, None]
        gain = 4 * np.sin(np.minimum(turn, 4 * _TURNS) / 2) ** 2 * (1 - faded) + 2 * faded
        table[:, panel] = 0.5 ** (panel + 1) * gain @ rule
    return lags, table.reshape(-1, MAX_ROWS, MAX_NODES).transpose(0, 2, 1).ravel()


class Variograms(Buffers):
    """Of some spectra, given at the nodes of `quadrature`, with `length` running sums of each."""

    def __init__(self, spectra: Array, length: int) -> None:
        Buffers.__init__(self)
        lags, rule = _rule()
        self.lags, self.lag_count = pointer(lags), len(lags)
        self.count, self.length = len(spectra), length
        self.logs = self.new(self.count * self.lag_count)  # of V, by spectrum and lag
        self._sums = self.new(self.count * length)
        flat = spectra.ravel()
        self._integrate(pointer(flat), pointer(rule))
        for spectrum in range(self.count):
            self._sum_up(spectrum)

    def at(self, spectrum: int, lag: float) -> float:
        """Between the lags of the rule it is a power law."""
        place = min(lag, EVERY_LAG) - 1.0 + _LAGS_AN_OCTAVE * log2(max(lag / EVERY_LAG, 1.0))
        below = min(whole(place), self.lag_count - 2)
        logs = shift(self.logs, spectrum * self.lag_count + below)
        return exp(logs[0] + (place - below) * (logs[1] - logs[0]))

    def sums(self, spectrum: int) -> Doubles:
        """By lag, the sum of V over all shorter ones."""
        return shift(self._sums, spectrum * self.length)

    def _integrate(self, spectra: Doubles, rule: Doubles) -> None:
        found = zeros(MATRIX)
        every = (1 << self.count) - 1
        for group in range(self.lag_count // MAX_ROWS):
            combine_runs(found, shift(rule, group * BY_NODE), spectra, every, MAX_NODES, MAX_ROWS)
            for spectrum in range(self.count):
                logs = shift(self.logs, spectrum * self.lag_count + group * MAX_ROWS)
                for i in range(MAX_ROWS):
                    logs[i] = log(max(row(found, spectrum)[i], 1e-300))

    def _sum_up(self, spectrum: int) -> None:
        """The power law (1 + u)^a is taken by its series, since u stays under 0.06."""
        sums, logs = self.sums(spectrum), shift(self.logs, spectrum * self.lag_count)
        total, lag, i = 0.0, 1, 0
        while lag < self.length - 1:
            value, start = exp(logs[i]), self.lags[i]
            end, inverse = min(self.lags[i + 1], self.length - 1.0), 1.0 / start
            a = (logs[i + 1] - logs[i]) / log(self.lags[i + 1] * inverse)
            b = a * (a - 1.0) / 2.0
            c = b * (a - 2.0) / 3.0
            d = c * (a - 3.0) / 4.0
            while lag < end:
                u = (lag - start) * inverse
                total += value * (1.0 + u * (a + u * (b + u * (c + u * d))))
                lag += 1
                sums[lag] = total
            i += 1
