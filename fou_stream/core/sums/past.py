"""What a forecast knows of the samples: the newest exactly, and older ones as ever coarser means.

It is put together from what a memory keeps anyway, and is never saved.
"""

from __future__ import annotations

from math import exp, floor, isnan

import numpy as np

from fou_stream.core.layout import MAX_CHUNK, OLDER
from fou_stream.core.native import NAN, Doubles, pointer, shift, whole
from fou_stream.core.sums.margin import Margin

_EXACT = OLDER + MAX_CHUNK + 1  # running sums of the samples that are known exactly
_MAX_KNOTS = 160  # means of older stretches
_FADING = 1.0 - 1.0 / 24.0  # of the present volatility; less follows it sooner, and more noisily


class Past:
    """A memory calls `begin`, gives exact samples oldest first, and then ever older means.

    Attributes
    ----------
    anchor
        The newest sample that is not missing, and `behind` how many came after it.
    """

    def __init__(self, amounts: bool) -> None:
        self.amounts = amounts
        self.margin: Margin | None = None  # if it is to know the samples' scores
        self.count = self.knots = self.behind = 0
        self.base = self.anchor = self.step = NAN
        self.squared_changes = self.weight = 0.0  # for the present volatility
        self.lowest = 0.0  # of the exact samples, if that is below 0
        self._work = np.zeros(_EXACT + 3 * _MAX_KNOTS)
        # The running sums of the exact samples less `base`, and backwards from there, of the means.
        self.sums = pointer(self._work)
        self.reaches = shift(self.sums, _EXACT)
        self.totals = shift(self.reaches, _MAX_KNOTS)
        self.means = shift(self.totals, _MAX_KNOTS)

    def begin(self) -> None:
        self.count = self.knots = self.behind = 0
        self.base = self.anchor = self.step = NAN
        self.squared_changes = self.weight = self.lowest = 0.0

    def add(self, x: float) -> None:
        """A missing sample is taken to be the one before it."""
        if isnan(x):
            self.behind += self.count > 0
            self.step = NAN
        else:
            self.lowest = min(self.lowest, x)
            if self.margin is not None:
                x = self.margin.score(x)
            if not self.count:
                self.base = x
            step = NAN if self.behind else x - self.anchor
            change = step if self.amounts else step - self.step
            if not isnan(change):
                self.squared_changes = _FADING * self.squared_changes + change * change
                self.weight = _FADING * self.weight + 1.0
            self.anchor, self.step, self.behind = x, step, 0
        if not isnan(self.anchor):
            self.sums[self.count + 1] = self.sums[self.count] + (self.anchor - self.base)
            self.count += 1

    def take(self, other: Past) -> None:
        """Go on from where another has come to. The two share their sums."""
        self.sums, self.reaches = other.sums, other.reaches
        self.totals, self.means = other.totals, other.means
        self.count, self.knots, self.behind = other.count, other.knots, other.behind
        self.base, self.anchor, self.step = other.base, other.anchor, other.step
        self.squared_changes, self.weight = other.squared_changes, other.weight
        self.lowest = other.lowest

    def subtract(self, one: Past, other: Past, factor: float) -> None:
        """Become that of one series less a multiple of another, which has the same holes."""
        self.begin()
        base, known = one.base - factor * other.base, one.count - one.behind
        for i in range(min(one.count, other.count)):
            value = one.sums[i + 1] - one.sums[i] - factor * (other.sums[i + 1] - other.sums[i])
            self.add(base + value if i < known else NAN)
        for i in range(min(one.knots, other.knots)):
            mean = base + one.means[i] - factor * other.means[i]
            self.add_older(one.reaches[i + 1] - one.reaches[i], mean)

    def known(self) -> float:
        """How many samples, from the newest back."""
        return self.count + self.reaches[self.knots]

    def add_older(self, length: float, mean: float) -> None:
        if self.count and length > 0.0 and self.knots < _MAX_KNOTS - 1:
            self.reaches[self.knots + 1] = self.reaches[self.knots] + length
            self.totals[self.knots + 1] = self.totals[self.knots] + length * (mean - self.base)
            self.means[self.knots] = mean - self.base
            self.knots += 1

    def total(self, lag: float, beyond: float) -> float:
        """Of so many of the newest samples, less `base`. Unknown ones are taken to be `beyond`."""
        if lag <= self.count:
            return self.sums[self.count] - self.sums[self.count - whole(lag)]
        return self._total_from(self._knot_at(lag - self.count, 0), lag - self.count, beyond)

    def _knot_at(self, reach: float, knot: int) -> int:
        """The last one within this reach, searching from `knot` on."""
        while knot < self.knots and self.reaches[knot + 1] <= reach:
            knot += 1
        return knot

    def _total_from(self, knot: int, reach: float, beyond: float) -> float:
        mean = self.means[knot] if knot < self.knots else beyond - self.base
        return self.sums[self.count] + self.totals[knot] + (reach - self.reaches[knot]) * mean

    def oldest(self) -> float:
        """The mean of the oldest stretch that is known."""
        known = self.known()
        return self.base + self.total(known, self.base) - self.total(known - 1.0, self.base)

    def filtered(self, rate: float, newest: float) -> float:
        """The newest sample with this share, and a moving average that forgets at this rate."""
        beyond, lag, total, weight, mean = self.oldest(), 0.0, 0.0, 1.0, 0.0
        while weight > 1e-3 and lag < self.known():
            length = floor(max(1.0, lag / 4.0, 0.1 / rate))
            further, left = self.total(lag + length, beyond), exp(-rate * (lag + length))
            mean += (weight - left) * (further - total) / length
            lag, total, weight = lag + length, further, left
        return newest * self.anchor + (1.0 - newest) * (self.base + mean / (1.0 - weight))

    def average(self, means: Doubles, edges: Doubles, count: int, beyond: float) -> None:
        """Find the means, less the anchor, of these stretches before it. It writes one more."""
        start, knot = self.behind - self.count, 0
        for i in range(count + 1):
            reach = start + edges[i]
            if reach <= 0.0:
                means[i] = self.sums[self.count] - self.sums[whole(-reach)]
            else:
                knot = self._knot_at(reach, knot)
                means[i] = self._total_from(knot, reach, beyond)
        anchor = self.anchor - self.base
        for i in range(count):
            means[i] = (means[i + 1] - means[i]) / (edges[i + 1] - edges[i]) - anchor
