"""What the model implies for a stream's rows: their means, and their logarithms' covariance."""

from __future__ import annotations

import cython
import numpy as np

from fou_stream.core.settings import Settings
from fou_stream.inference.options import Options

if not cython.compiled:
    from fou_stream.core.cells import clear
    from fou_stream.core.layout import BIN_WIDTH, BRIDGED_LEVEL, DECAY, LENGTH, PERIOD
    from fou_stream.core.native import (
        M_PI,
        Array,
        Doubles,
        ceil,
        copy,
        exp,
        expm1,
        fabs,
        log,
        log2,
        scratch,
        sin,
        tgamma,
        whole,
    )  # fmt: skip
    from fou_stream.inference.distortions import centring, echo, of_profile, profile_variance
    from fou_stream.inference.linear import Buffers, combine, row
    from fou_stream.inference.octaves import Octaves
    from fou_stream.inference.parameters import (
        BY_NODE,
        CYCLE,
        HURST,
        LOG_AMPLITUDE,
        LOG_FREQUENCY,
        MATRIX,
        MAX_NODES,
        MAX_ROWS,
        PANELS,
        PARAMETERS,
        POINTS,
    )  # fmt: skip
    from fou_stream.inference.request import Request
    from fou_stream.inference.spectrum import Spectrum
    from fou_stream.inference.weights import log_moments

# The errors of what is only roughly known, as shares of what it adds to a row. Larger ones rest the
# fit on fewer scales.
_HOLDING_ERROR = 0.15
_LEAK_ERROR, _CYCLE_ERROR = 0.03, 0.28  # of a cycle, well below its own scale and from there on
# What a profile leaves has edges where the cycle changes. More suits a cycle that changes abruptly,
# and less one that changes smoothly.
_EDGES = 0.008


class Model(Buffers):
    """Of the rows that `octaves` had at the last `build`."""

    def __init__(self, octaves: Octaves) -> None:
        Buffers.__init__(self)
        self.octaves = octaves
        self.spectrum = Spectrum()
        self.gains = self.new(BY_NODE)  # its response, but for what holding adds
        self.sizes = self.new(MAX_ROWS)
        self.white = self.new(MAX_ROWS)  # the mean squares of independent values
        self.in_step = self.new(MATRIX)  # a factor on the covariance

    def build(self, differences: int) -> None:
        """The filters see the model's path differenced so many times: -1, 0 or 1.

        That is 0 unless the values are being read as those of another kind.
        """
        if not cython.compiled:
            seen = scratch(MAX_NODES)
        header, count = self.octaves.header, self.octaves.count
        decay = header[DECAY] / self.octaves.present
        self._size_up()
        nodes, omega = self.spectrum.nodes, self.spectrum.omega
        variance = profile_variance(header) if header[BIN_WIDTH] else 0.0
        clear(self.gains, nodes * MAX_ROWS)
        clear(self.white, MAX_ROWS)
        for k in range(nodes):
            gains = row(self.gains, k)
            centred = centring(omega[k], header[LENGTH] * self.octaves.present, decay)
            for j in range(count):
                gains[j] = self.octaves.request.gains[j * MAX_NODES + k]
                self.white[j] += gains[j]
            gains[count] = self.spectrum.rule[k] * centred
            seen[k] = self.spectrum.step_gain[k] if differences > 0 else 1.0
            if differences < 0:  # the filters then pass the record's mean slope, a term itself
                seen[k] = centred / self.spectrum.step_gain[k]
            if header[PERIOD]:
                seen[k] *= of_profile(omega[k], header, variance)
        slowest = row(self.gains, nodes - 1)
        for j in range(MAX_ROWS):
            self.spectrum.line[j] = slowest[j] / slowest[count - 1]
        response = self.spectrum.response
        copy(response, self.gains, nodes * MAX_ROWS)
        if self.octaves.held:
            self._add_holding()
        for k in range(nodes):
            for cell in range(k * MAX_ROWS, (k + 1) * MAX_ROWS):
                self.gains[cell] *= seen[k]
                response[cell] *= seen[k]
        self.spectrum.cycle_tail = _EDGES if header[PERIOD] else 0.0
        # An output weighs as its newest sample does, but tells of the middle of its span. So with
        # forgetting, a coarse row looks further back than the others, and follows them less.
        for j in range(count + 1):
            for i in range(j + 1):
                apart = fabs(self._span(i) * (i < count) - self._span(j) * (j < count)) / 2.0
                self.in_step[i * MAX_ROWS + j] = self.in_step[j * MAX_ROWS + i] = exp(
                    -decay * apart
                )

    def _span(self, j: int) -> float:
        return self.octaves.request.span * (1 << j)

    def _size_up(self) -> None:
        header = self.octaves.header
        self.spectrum.rows = self.octaves.count + 1
        largest = 16.0
        for j in range(self.spectrum.rows):
            largest = max(largest, self.octaves.sizes[j])
            self.sizes[j] = self.octaves.sizes[j] / (echo(header) if header[PERIOD] else 1.0)
        panels = whole(min(ceil(log2(100.0 * largest)), PANELS))
        # A filter of order 1 lets much slower waves through than the record is long.
        self.spectrum.nodes = POINTS * (panels if self.octaves.request.order > 1 else PANELS)

    def _add_holding(self) -> None:
        """Add to the response what `bridge` has, in the rows that are built on held samples.

        Each held value is off by one change of the values. That is white noise on them, less what
        the value that it replaces would have added.
        """
        if not cython.compiled:
            from_values = scratch(MAX_NODES)
            of_noise = scratch(MAX_ROWS)
        step_gain, response = self.spectrum.step_gain, self.spectrum.response
        for k in range(self.spectrum.nodes):
            from_values[k] = 1.0 / step_gain[k] if self.octaves.request.amounts else 1.0
        combine(of_noise, self.gains, from_values, self.spectrum.nodes)
        for k in range(self.spectrum.nodes):
            change = self.spectrum.rule[k] * step_gain[k] / from_values[k]
            for j in range(BRIDGED_LEVEL + 1, self.octaves.count):
                added = of_noise[j] * change - self.gains[k * MAX_ROWS + j] * step_gain[k]
                response[k * MAX_ROWS + j] += self.octaves.held * added

    def moments(self, bias: Doubles, covariance: Doubles, theta: Doubles) -> None:
        """Find the bias and the covariance of the log mean squares."""
        if not cython.compiled:
            cyclic = scratch(MAX_ROWS)
        if theta[CYCLE]:
            self.cycle_shares(cyclic, theta)
        else:
            self.spectrum.evaluate(theta, 0)
        log_moments(bias, covariance, self.gains, self.sizes, self.spectrum)
        for j in range(self.spectrum.rows):
            for cell in range(j * MAX_ROWS, j * MAX_ROWS + self.spectrum.rows):
                covariance[cell] *= self.in_step[cell]
            if theta[CYCLE]:
                turns = self._span(j) * exp(theta[LOG_FREQUENCY]) / (2.0 * M_PI)
                error = min(max(_CYCLE_ERROR * turns, _LEAK_ERROR), _CYCLE_ERROR) * cyclic[j]
                covariance[j * MAX_ROWS + j] += error * error
        if self.octaves.held:
            self._doubt_holding(covariance)

    def _doubt_holding(self, covariance: Doubles) -> None:
        if not cython.compiled:
            shares = scratch(MAX_ROWS)
            totals = scratch(MAX_ROWS)
        combine(shares, self.gains, self.spectrum.density, self.spectrum.nodes)
        combine(totals, self.spectrum.response, self.spectrum.density, self.spectrum.nodes)
        variance = _HOLDING_ERROR * _HOLDING_ERROR + 3.0 / max(
            self.octaves.held * self.octaves.n, 1.0
        )
        for j in range(self.spectrum.rows):
            shares[j] = 1.0 - shares[j] / totals[j]
        for j in range(self.spectrum.rows):
            for i in range(self.spectrum.rows):
                covariance[j * MAX_ROWS + i] += variance * shares[i] * shares[j]

    def cycle_shares(self, shares: Doubles, theta: Doubles) -> None:
        """Find how much of each row is the cycle's. The spectrum is left evaluated at θ."""
        if not cython.compiled:
            without = scratch(PARAMETERS)
        copy(without, theta, PARAMETERS)
        without[CYCLE] = 0.0
        self.spectrum.evaluate(without, 0)
        copy(shares, self.spectrum.logs, MAX_ROWS)
        self.spectrum.evaluate(theta, 0)
        for j in range(self.spectrum.rows):
            shares[j] = -expm1(shares[j] - self.spectrum.logs[j])


def ideal_spectrum(settings: Settings, rows: int, differences: int = 0) -> Spectrum:
    """That of a long record with nothing missing. The variance follows its `rows` octaves."""
    request = Request()
    request.ask(settings, Options())
    octaves = Octaves(request)
    octaves.suppose(rows, 1e6)
    model = Model(octaves)
    model.build(differences)
    return model.spectrum


def power_law(spectrum: Spectrum, hurst: float) -> Array:
    """The octaves' log mean squares on fractional Brownian motion, up to a constant."""
    theta = np.zeros(PARAMETERS)
    theta[HURST] = hurst
    return spectrum.at(theta)[0][: spectrum.rows - 1]


def log_sigma(theta: Doubles, dt: float) -> tuple[float, float]:
    """log σ in units of time, and its slope in H. Its slope in log A is ½."""
    hurst = theta[HURST]
    step = 1e-4 * min(hurst, 1.0 - hurst)
    slope = (_log_unit_sigma(hurst + step, dt) - _log_unit_sigma(hurst - step, dt)) / (2.0 * step)
    return theta[LOG_AMPLITUDE] / 2.0 + _log_unit_sigma(hurst, dt), slope


def _log_unit_sigma(hurst: float, dt: float) -> float:
    return log(hurst / (tgamma(2.0 * hurst + 1.0) * sin(M_PI * hurst))) / 2.0 - hurst * log(dt)
