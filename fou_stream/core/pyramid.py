"""The octave pyramid: squared filter outputs at every scale, in O(K) a sample.

Level 0 is the path, and level l+1 holds the means of pairs of level l. A level is kept as its
steps, never as a running total, so neither a large level nor a long life costs precision. A missing
sample is NaN, which reaches just the outputs that span it; those are left out.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.cells import add_samples
    from fou_stream.core.layout import FIRST_ROW, OUTPUTS, ROW_WIDTH, SECOND_ROW, SQUARES
    from fou_stream.core.native import Doubles, copy, isnan, pointer, scratch, shift
    from fou_stream.core.settings import Settings


class Pyramid:
    """The arithmetic only. Callers own `recent`, the last `span` steps of every level."""

    def __init__(self, settings: Settings, levels: int) -> None:
        self._owner = settings.resolved_filter.taps
        self.taps = pointer(self._owner)
        self.size = len(self._owner)
        self.span = 2 * self.size
        self.levels = levels
        self.width = SECOND_ROW + ROW_WIDTH * levels
        self.amounts = settings.amounts
        self.offset = settings.known_mean or 0.0

    def absorb(
        self,
        cell: Doubles,
        recent: Doubles,
        samples: Doubles,
        start: int,
        count: int,
        weight: float,
        growth: float,
    ) -> None:
        """Add samples[1:count+1] to `cell`. samples[0] precedes them; `start` came before them."""
        if not cython.compiled:
            steps = scratch(384)
            pairs = scratch(384)
        span = self.span
        add_samples(cell, shift(samples, 1), count, weight, growth)
        self._steps(shift(steps, span), samples, count)
        for level in range(self.levels):
            kept = shift(recent, level * span)
            copy(steps, kept, span)
            copy(kept, shift(steps, count), span)
            if level == 0:
                oldest = shift(steps, span - self.size + 1)
                self._square(shift(cell, FIRST_ROW), oldest, 1, count, weight, growth)
            # a² on a level is a, with a stride of two, on the sums of neighbouring steps.
            for i in range(span + count - 1):
                pairs[i] = steps[i] + steps[i + 1]
            row = shift(cell, SECOND_ROW + ROW_WIDTH * level)
            self._square(row, shift(pairs, 1), 2, count, weight, growth)
            odd = start & 1
            count = (count + odd) >> 1
            if count == 0:
                return
            for i in range(count):
                steps[span + i] = 0.5 * (pairs[span - 1 - odd + 2 * i] + pairs[span - odd + 2 * i])
            if not odd:
                weight *= growth
            growth *= growth
            start >>= 1

    def add_outputs(self, cell: Doubles, samples: Doubles, newest: bool, weight: float) -> None:
        """Add one output each of a and a², over samples[0:span+1].

        That of a² spans them all. That of a lies at their newest end, or else at their oldest.
        """
        if not cython.compiled:
            steps = scratch(128)
        self._steps(steps, samples, self.span)
        first = self.size if newest else 0
        fine = coarse = 0.0
        for k in range(self.size):
            fine += self.taps[k] * steps[first + k]
            coarse += self.taps[k] * (steps[2 * k] + steps[2 * k + 1])
        if not isnan(fine):
            cell[FIRST_ROW + SQUARES] += weight * fine * fine
            cell[FIRST_ROW + OUTPUTS] += weight
        if not isnan(coarse):
            cell[SECOND_ROW + SQUARES] += weight * coarse * coarse
            cell[SECOND_ROW + OUTPUTS] += weight

    def _steps(self, steps: Doubles, samples: Doubles, count: int) -> None:
        offset = self.offset
        if self.amounts:
            for i in range(count):
                steps[i] = samples[i + 1] - offset
        else:
            for i in range(count):
                steps[i] = samples[i + 1] - samples[i]

    def _square(
        self, row: Doubles, steps: Doubles, stride: int, count: int, weight: float, growth: float
    ) -> None:
        """Add the squares of `count` outputs, and their weight, to a row."""
        if not cython.compiled:
            outputs = scratch(256)
        if self.size == 3 and growth == 1.0:
            squares = _three_tap_squares(self.taps, steps, stride, count)
            if not isnan(squares):
                row[SQUARES] += squares
                row[OUTPUTS] += count
                return
        for i in range(count):
            outputs[i] = 0.0
        for k in range(self.size):
            tap = self.taps[k]
            for i in range(count):
                outputs[i] += tap * steps[i + k * stride]
        squares = total = 0.0
        for i in range(count):
            if not isnan(outputs[i]):
                squares += weight * outputs[i] * outputs[i]
                total += weight
            weight *= growth
        row[SQUARES] += squares
        row[OUTPUTS] += total


def _three_tap_squares(taps: Doubles, x: Doubles, stride: int, count: int) -> float:
    """The default filter in one pass. Four lanes vectorise without reordering any addition."""
    if not cython.compiled:
        lanes = scratch(4)
    b0, b1, b2 = taps[0], taps[1], taps[2]
    y, z = shift(x, stride), shift(x, 2 * stride)
    for lane in range(4):
        lanes[lane] = 0.0
    for group in range(count >> 2):
        for lane in range(4):
            i = 4 * group + lane
            output = b0 * x[i] + b1 * y[i] + b2 * z[i]
            lanes[lane] += output * output
    for i in range(count & ~3, count):
        output = b0 * x[i] + b1 * y[i] + b2 * z[i]
        lanes[0] += output * output
    return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
