"""How the volatility varies with a cycle's phase.

Dividing by a volatility that is only noise would spoil a rough feed. So the profile is coarse and
smooth, and it stays flat unless it varies by clearly more than its noise.
"""

from math import exp, log, sqrt

import numpy as np

from fou_stream.core.layout import PHASE_BINS
from fou_stream.core.native import pointer, shift, whole, zeros
from fou_stream.core.state.parts import Pieces, Reader, require

# It remembers so many periods, or so many samples if that is more.
_PERIODS, _SAMPLES = 16.0, 8192.0
_LEAST_WEIGHT = 4.0  # squares in a bin and its neighbours, for their logarithm to be used
_NOISE = 3.0  # n Var(log mean square of n), since neighbouring changes are correlated
_CLEARLY = 2.5  # times its noise that the profile's variance must exceed; less applies noise
_MOST = 6.0  # the log of the mean square is kept within this of its mean


class Volatility:
    def __init__(self, period: float) -> None:
        self.bins = min(PHASE_BINS, int(period))
        self.per_sample = self.bins / period
        self.kept = 1.0 - 1.0 / max(_PERIODS, _SAMPLES / period)
        self._sums = np.concatenate([np.zeros(2 * self.bins), np.ones(self.bins)])
        self.squares = pointer(self._sums)
        self.weights = shift(self.squares, self.bins)
        self.factors = shift(self.weights, self.bins)

    def add(self, position: float, square: float) -> None:
        here = min(whole(position * self.per_sample + 1e-6), self.bins - 1)
        self.squares[here] += square
        self.weights[here] += 1.0

    def factor(self, position: float) -> float:
        """What brings a sample at this phase to the cycle's root mean square volatility."""
        place = (position + 0.5) * self.per_sample + 0.5
        after = whole(place)
        before = self.factors[min(after, self.bins) - 1 if after else self.bins - 1]
        return before + (place - after) * (self.factors[after * (after < self.bins)] - before)

    def turn(self) -> None:
        """At the end of a period, work the factors out anew and forget a little."""
        logs = zeros(PHASE_BINS)
        errors = zeros(PHASE_BINS)  # the variance of each logarithm, or 0 if it is not known
        bins = self.bins
        count = centre = noise = spread = 0.0
        for i in range(bins):
            left, right = (i + bins - 1) % bins, (i + 1) % bins
            weight = self.weights[left] + 2.0 * self.weights[i] + self.weights[right]
            squares = self.squares[left] + 2.0 * self.squares[i] + self.squares[right]
            if weight >= _LEAST_WEIGHT and squares > 0.0 and self.weights[i] > 0.0:
                variance = _NOISE * (weight + 2.0 * self.weights[i]) / (weight * weight)
                errors[i] = variance
                logs[i] = log(squares / weight) + 0.5 * variance
                count += 1.0
                centre += logs[i]
                noise += variance
        for i in range(bins):
            if errors[i]:
                logs[i] = max(-_MOST, min(logs[i] - centre / count, _MOST))
                spread += logs[i] * logs[i]
        # The profile counts in full once it is twice as clear as it must be.
        trust = 0.0
        if spread > _CLEARLY * noise:
            trust = min(spread / (_CLEARLY * noise) - 1.0, 1.0) * (1.0 - noise / spread)
        before = after = 0.0
        for i in range(bins):
            self.factors[i] = exp(-0.5 * trust * logs[i])
            before += self.squares[i]
            # The factors fit these squares better than they will fit the next ones.
            after += self.squares[i] * exp(trust * (errors[i] - logs[i]))
        for i in range(bins):
            self.factors[i] *= sqrt(before / after) if after > 0.0 else 1.0
            self.squares[i] *= self.kept
            self.weights[i] *= self.kept

    def save(self) -> Pieces:
        return [self._sums]

    def load(self, reader: Reader) -> None:
        reader.into(self._sums)
        require(bool((self._sums >= 0).all() and self._sums[2 * self.bins :].all()))
