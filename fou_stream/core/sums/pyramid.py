"""The octave pyramid: squared filter outputs at every scale, in O(K) a sample.

Level 0 is the path, and level l+1 holds the means of pairs of level l. A level is kept as its
steps, never as a running total, so neither a large level nor a long life costs precision. A missing
sample is NaN, which reaches just the outputs that span it; those are left out. See `hold`
for the coarse levels.
"""

from math import isnan

from fou_stream.core import layout
from fou_stream.core.layout import Hold, Work
from fou_stream.core.native import Array, Doubles, copy, empty, pointer, shift, zeros
from fou_stream.core.settings import Settings
from fou_stream.core.state.parts import all_missing
from fou_stream.core.sums.cells import add_samples
from fou_stream.core.sums.hold import climb, hold

LONGEST_HOLE = 4  # that is filled; the noise that a longer one would add is less well known


class Pyramid:
    """The arithmetic only. Callers own `recent`, the last `span` steps of every level.

    With `of_power` it takes squared steps, and averages them with the squares of the filter's taps.
    """

    def __init__(
        self, settings: Settings, levels: int, holding: bool = False, of_power: bool = False
    ) -> None:
        self._owner = settings.resolved_filter.taps
        if of_power:
            self._owner = self._owner**2
        self.taps = pointer(self._owner)
        self.size = len(self._owner)
        self.span = 2 * self.size
        self.levels = levels
        self.holding = holding and levels > layout.HELD_LEVEL
        self.of_power = of_power
        self.width = layout.SECOND_ROW + layout.ROW_WIDTH * levels + holding
        self.amounts = settings.amounts or of_power
        self.offset = 0.0 if of_power else settings.known_mean or 0.0
        # A hole in a path voids one step more than it has samples.
        self.longest_hole = LONGEST_HOLE + (of_power and not settings.amounts)

    def new_recent(self) -> Array:
        recent = all_missing(self.span * self.levels + layout.HOLD_SIZE * self.holding)
        if self.holding:
            state = self._hold(pointer(recent))
            state.run = state.broken = 0.0
        return recent

    def _hold(self, recent: Doubles) -> Hold:
        return layout.hold_at(shift(recent, self.span * self.levels))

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
        _absorb_with_vectors(self, cell, recent, samples, start, count, weight, growth)

    def _absorb(
        self,
        cell: Doubles,
        recent: Doubles,
        samples: Doubles,
        start: int,
        count: int,
        weight: float,
        growth: float,
        work: Work,
    ) -> None:
        steps, pairs, held, outputs = work.steps, work.pairs, work.held, work.outputs
        span = self.span
        complete = add_samples(cell, shift(samples, 1), count, weight, growth)
        holed = self.holding and not (complete and self._joins_up(recent, samples))
        if holed:
            state = self._hold(recent)
            cell[self.width - 1] += hold(
                pairs, state, samples, count, self.longest_hole, weight, growth
            )
            self._steps(steps, pairs, count)
            climb(held, state, steps, recent, span, start, count)
        self._steps(shift(steps, span), samples, count)
        for level in range(self.levels):
            if holed and level == layout.HELD_LEVEL:
                copy(shift(steps, span), held, count)
            kept = shift(recent, level * span)
            for i in range(span - 1, -1, -1):  # too few for `copy` to pay
                steps[i] = kept[i]
                kept[i] = steps[count + i]
            if level == 0:
                oldest = shift(steps, span - self.size + 1)
                self._square(
                    shift(cell, layout.FIRST_ROW), oldest, 1, count, weight, growth, outputs
                )
            # a² on a level is a, with a stride of two, on the sums of neighbouring steps.
            for i in range(span + count - 1):
                pairs[i] = steps[i] + steps[i + 1]
            sums = shift(cell, layout.SECOND_ROW + layout.ROW_WIDTH * level)
            self._square(sums, shift(pairs, 1), 2, count, weight, growth, outputs)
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

    def is_broken(self, recent: Doubles) -> bool:
        return self.holding and self._hold(recent).broken == 1.0

    def _joins_up(self, recent: Doubles, samples: Doubles) -> bool:
        """Whether nothing is missing just before a chunk, where the held level would reach."""
        total = samples[0]
        for level in range(1, layout.HELD_LEVEL + 1):
            total += recent[level * self.span - 1] + recent[level * self.span - 2]
        return not isnan(total)

    def add_outputs(self, cell: Doubles, samples: Doubles, newest: bool, weight: float) -> None:
        """Add one output each of a and a², over samples[0:span+1].

        That of a² spans them all. That of a lies at their newest end, or else at their oldest.
        """
        first = self.size if newest else 0
        fine = coarse = 0.0
        for k in range(self.size):
            fine += self.taps[k] * self._step(samples, first + k)
            coarse += self.taps[k] * (self._step(samples, 2 * k) + self._step(samples, 2 * k + 1))
        if not isnan(fine):
            cell[layout.FIRST_ROW + layout.SQUARES] += weight * fine * fine
            cell[layout.FIRST_ROW + layout.OUTPUTS] += weight
        if not isnan(coarse):
            cell[layout.SECOND_ROW + layout.SQUARES] += weight * coarse * coarse
            cell[layout.SECOND_ROW + layout.OUTPUTS] += weight

    def _step(self, samples: Doubles, i: int) -> float:
        return samples[i + 1] - (self.offset if self.amounts else samples[i])

    def _steps(self, steps: Doubles, samples: Doubles, count: int) -> None:
        offset = self.offset
        if self.amounts:
            for i in range(count):
                steps[i] = samples[i + 1] - offset
        else:
            for i in range(count):
                steps[i] = samples[i + 1] - samples[i]

    def _square(
        self,
        sums: Doubles,
        steps: Doubles,
        stride: int,
        count: int,
        weight: float,
        growth: float,
        outputs: Doubles,
    ) -> None:
        """Add the squares of `count` outputs, and their weight, to a row."""
        if self.size == 3 and growth == 1.0 and not self.of_power:
            squares = _three_tap_squares(self.taps, steps, stride, count)
            if not isnan(squares):
                sums[layout.SQUARES] += squares
                sums[layout.OUTPUTS] += count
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
                squares += weight * outputs[i] * (1.0 if self.of_power else outputs[i])
                total += weight
            weight *= growth
        sums[layout.SQUARES] += squares
        sums[layout.OUTPUTS] += total


def _absorb_with_vectors(
    pyramid: Pyramid,
    cell: Doubles,
    recent: Doubles,
    samples: Doubles,
    start: int,
    count: int,
    weight: float,
    growth: float,
) -> None:
    """native.pxd says how. It works for a function, and not for a method."""
    work = layout.work_at(empty(layout.WORK_SIZE))
    pyramid._absorb(cell, recent, samples, start, count, weight, growth, work)  # noqa: SLF001


def _three_tap_squares(taps: Doubles, x: Doubles, stride: int, count: int) -> float:
    """The default filter in one pass. Four lanes vectorise without reordering any addition."""
    lanes = zeros(4)
    _squares_in_lanes(lanes, taps, x, stride, count >> 2)
    for i in range(count & ~3, count):
        output = taps[0] * x[i] + taps[1] * x[i + stride] + taps[2] * x[i + 2 * stride]
        lanes[0] += output * output
    return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])


def _squares_in_lanes(result: Doubles, taps: Doubles, x: Doubles, stride: int, groups: int) -> None:
    lanes = zeros(4)
    b0, b1, b2 = taps[0], taps[1], taps[2]
    y, z = shift(x, stride), shift(x, 2 * stride)
    for group in range(groups):
        for lane in range(4):
            i = 4 * group + lane
            output = b0 * x[i] + b1 * y[i] + b2 * z[i]
            lanes[lane] += output * output
    for lane in range(4):
        result[lane] = lanes[lane]
