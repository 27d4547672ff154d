"""What the model implies for a stream's rows: their means, and their logarithms' covariance."""

from math import ceil, exp, expm1, fabs, log2

import numpy as np

from fou_stream.core.layout import HELD_LEVEL, MAX_ROWS
from fou_stream.core.native import (
    M_PI,
    Array,
    Doubles,
    assign,
    bit,
    clear,
    copy,
    pointer,
    row,
    whole,
    zeros,
)
from fou_stream.core.settings import Settings
from fou_stream.inference import tuning
from fou_stream.inference.model.covariance import log_moments
from fou_stream.inference.model.distortions import centring, echo, of_profile, profile_variance
from fou_stream.inference.model.records import HURST, PARAMETERS, Design, Theta
from fou_stream.inference.model.spectrum import Spectrum
from fou_stream.inference.numerics import quadrature
from fou_stream.inference.numerics.linear import Buffers, combine
from fou_stream.inference.numerics.sizes import BY_NODE, MATRIX, MAX_NODES, PANELS, POINTS

_STALEST = 0.95  # if every interval skips a step, they are not random


class Model(Buffers):
    """Of the rows that it was last built for."""

    def __init__(self) -> None:
        Buffers.__init__(self)
        self.design = Design()
        self.spectrum = Spectrum()
        self.density = self.spectrum.density
        self.gains = self.new(BY_NODE)  # the spectrum's response, but for what holding adds
        self.sizes = self.new(MAX_ROWS)
        self.white = self.new(MAX_ROWS)  # the mean squares of independent values
        self.coherence = self.new(MATRIX)  # a factor on the covariance

    def build(self, design: Design, filter_gains: Doubles, differences: int) -> None:
        """The filters see the model's path differenced so many times: -1, 0 or 1.

        That is 0 unless the values are being read as those of another kind.
        """
        assign(self.design, design)
        seen, header, count = zeros(MAX_NODES), design.header, design.count
        decay = header.decay / design.present
        self._set_sizes()
        nodes, omega, step_gain = self.density.nodes, self.density.omega, self.density.step_gain
        variance = profile_variance(header) if header.bin_width else 0.0
        clear(self.gains, nodes * MAX_ROWS)
        clear(self.white, MAX_ROWS)
        for k in range(nodes):
            gains = row(self.gains, k)
            centred = centring(omega[k], header.length * design.present, decay)
            for j in range(count):
                gains[j] = filter_gains[j * MAX_NODES + k]
                self.white[j] += gains[j]
            gains[count] = self.density.rule[k] * centred
            seen[k] = step_gain[k] if differences > 0 else 1.0
            if differences < 0:  # the filters then pass the record's mean slope, a term itself
                seen[k] = centred / step_gain[k]
            if header.period:
                seen[k] *= of_profile(omega[k], header, variance)
        slowest, response = row(self.gains, nodes - 1), self.spectrum.response
        for j in range(MAX_ROWS):
            self.spectrum.trend[j] = slowest[j] / slowest[count - 1]
        copy(response, self.gains, nodes * MAX_ROWS)
        if design.held:
            self._add_holding()
        if header.stale and not differences:
            self._repeat_prices(min(header.stale, _STALEST))
        for k in range(nodes):
            for j in range(MAX_ROWS):
                row(self.gains, k)[j] *= seen[k]
                row(response, k)[j] *= seen[k]
        self.spectrum.cycle_tail = tuning.CYCLE_EDGES if header.period else 0.0
        # An output weighs as its newest sample does, but tells of the middle of its span. So with
        # forgetting, a coarse row looks further back than the others, and follows them less.
        for j in range(count + 1):
            for i in range(j + 1):
                apart = fabs(self._span(i) * (i < count) - self._span(j) * (j < count)) / 2.0
                row(self.coherence, i)[j] = row(self.coherence, j)[i] = exp(-decay * apart)

    def _span(self, j: int) -> float:
        return self.design.span * bit(j)

    def _set_sizes(self) -> None:
        design = self.design
        self.spectrum.rows = design.count + 1
        largest = 16.0
        for j in range(self.spectrum.rows):
            largest = max(largest, design.sizes[j])
            self.sizes[j] = design.sizes[j] / (echo(design.header) if design.header.period else 1.0)
        panels = whole(min(ceil(log2(100.0 * largest)), PANELS))
        # A filter of order 1 lets much slower waves through than the record is long.
        self.density.nodes = POINTS * (panels if design.order > 1 else PANELS)

    def _add_holding(self) -> None:
        """Add to the response, in the rows that are built on samples held through holes.

        Each held value is off by one change of the values. That is white noise on them, less what
        the value that it replaces would have added.
        """
        from_values, of_noise = zeros(MAX_NODES), zeros(MAX_ROWS)
        step_gain, nodes = self.density.step_gain, self.density.nodes
        for k in range(nodes):
            from_values[k] = self.density.sum_gain[k] if self.design.amounts else 1.0
        combine(of_noise, self.gains, from_values, nodes)
        for k in range(nodes):
            change = self.density.rule[k] * step_gain[k] / from_values[k]
            for j in range(HELD_LEVEL + 1, self.design.count):
                added = of_noise[j] * change - row(self.gains, k)[j] * step_gain[k]
                row(self.spectrum.response, k)[j] += self.design.held * added

    def _repeat_prices(self, chance: float) -> None:
        """Each sample is the last one again with this chance, which leaves a random walk as it is.

        That is an AR(1) filter on the path plus white noise, whose variance comes from how far the
        path has moved since the last tick.
        """
        passed, of_noise, nodes = zeros(MAX_NODES), zeros(MAX_ROWS), self.density.nodes
        step_gain, rest = self.density.step_gain, (1.0 - chance) * (1.0 - chance)
        for k in range(nodes):
            passed[k] = rest / (rest + chance * step_gain[k])
        combine(of_noise, self.gains, passed, nodes)
        for k in range(nodes):
            moved = self.density.rule[k] * (1.0 + chance) * step_gain[k] * passed[k] / rest
            response = row(self.spectrum.response, k)
            for j in range(self.spectrum.rows):
                response[j] = response[j] * passed[k] + of_noise[j] * moved * chance / (
                    1.0 - chance
                )

    def moments(self, bias: Doubles, covariance: Doubles, theta: Theta) -> None:
        """Find the bias and the covariance of the log mean squares."""
        cyclic = zeros(MAX_ROWS)
        if theta.cycle:
            self.cycle_shares(cyclic, theta)
        else:
            self.spectrum.evaluate(theta, 0)
        log_moments(bias, covariance, self.gains, self.sizes, self.spectrum)
        for j in range(self.spectrum.rows):
            for i in range(self.spectrum.rows):
                row(covariance, j)[i] *= row(self.coherence, j)[i]
            if theta.cycle:
                turns = self._span(j) * exp(theta.log_frequency) / (2.0 * M_PI)
                error = (
                    min(max(tuning.CYCLE_ERROR * turns, tuning.LEAK_ERROR), tuning.CYCLE_ERROR)
                    * cyclic[j]
                )
                row(covariance, j)[j] += error * error
        if self.design.held:
            self._add_holding_error(covariance)

    def _add_holding_error(self, covariance: Doubles) -> None:
        shares, totals = zeros(MAX_ROWS), zeros(MAX_ROWS)
        combine(shares, self.gains, self.density.value, self.density.nodes)
        combine(totals, self.spectrum.response, self.density.value, self.density.nodes)
        holes = max(self.design.held * self.design.n, 1.0)
        variance = tuning.HOLDING_ERROR * tuning.HOLDING_ERROR + 3.0 / holes
        for j in range(self.spectrum.rows):
            shares[j] = 1.0 - shares[j] / totals[j]
        for j in range(self.spectrum.rows):
            for i in range(self.spectrum.rows):
                row(covariance, j)[i] += variance * shares[i] * shares[j]

    def cycle_shares(self, shares: Doubles, theta: Theta) -> None:
        """Find how much of each row is the cycle's. The spectrum is left evaluated at θ."""
        without = Theta()
        assign(without, theta)
        without.cycle = 0.0
        self.spectrum.evaluate(without, 0)
        copy(shares, self.spectrum.logs, MAX_ROWS)
        self.spectrum.evaluate(theta, 0)
        for j in range(self.spectrum.rows):
            shares[j] = -expm1(shares[j] - self.spectrum.logs[j])


def describe_filter(design: Design, settings: Settings) -> Array:
    """Write what the settings say of a design, and give its `filter_gains`."""
    chosen = settings.resolved_filter
    design.amounts, design.order = settings.amounts, chosen.order
    design.span = len(chosen.coefficients) - 0.5
    return quadrature.gains(chosen).ravel()


def ideal_spectrum(settings: Settings, octaves: int, differences: int = 0) -> Spectrum:
    """That of a long record with nothing missing."""
    design, model = Design(), Model()
    gains = describe_filter(design, settings)
    design.count, design.present, design.header.length = octaves, 1.0, 1e6
    for j in range(design.count + 1):
        design.sizes[j] = design.header.length
    model.build(design, pointer(gains), differences)
    return model.spectrum


def power_law(spectrum: Spectrum, hurst: float) -> Array:
    """The octaves' log mean squares on fractional Brownian motion, up to a constant."""
    theta = np.zeros(PARAMETERS)
    theta[HURST] = hurst
    return spectrum.at(theta)[0][: spectrum.rows - 1]
