"""Finds the bursts and the shifts of level that lie in a few blocks, as long memory does not."""

from math import cbrt, fabs, log, log2, sqrt

from fou_stream.core.layout import BLOCKS, MAX_OCTAVES, MAX_ROWS
from fou_stream.core.native import Doubles, assign, bit, clear, has, row, whole, zeros
from fou_stream.inference import tuning
from fou_stream.inference.diagram.records import Blocks
from fou_stream.inference.model.effects import BURSTS_EFFECT, LEVEL_SHIFT_EFFECT
from fou_stream.inference.model.records import Design
from fou_stream.inference.numerics.distributions import chi2_tail
from fou_stream.inference.numerics.linear import Buffers

_FEWEST_BLOCKS = 12  # with outputs, for a row to have a usual level
_OUTPUTS_PER_FREEDOM = 1.6  # since neighbouring outputs overlap
_MEDIAN_TO_SD = 1.4826
_SPELL = -1  # of high volatility, against which blocks must be judged


class Outliers(Buffers):
    """The matrices have a vector for each block, with a number for each row.

    Attributes
    ----------
    outputs
        How many there are. The caller fills this in.
    scores
        By how many sds the mean square exceeds the row's usual one.
    """

    def __init__(self) -> None:
        Buffers.__init__(self)
        self.kept = Blocks()
        self.rows = 0  # that have a usual level
        self.outputs = self.new(BLOCKS * MAX_ROWS)
        self.scores = self.new(BLOCKS * MAX_ROWS)
        self.events = self.new(BLOCKS * MAX_ROWS)  # the set of the effects that have reached it
        self.volatility = self.new(BLOCKS)  # what each block's mean squares are divided by
        self.usual = self.new(MAX_ROWS)
        self.spread = self.new(MAX_ROWS)  # of each row's scores

    def leave_out(self, blocks: Blocks, design: Design, count: int, allowed: int) -> int:
        """Give the allowed effects that are found. If there are any, `kept` has what they spare."""
        assign(self.kept, blocks)
        for i in range(blocks.count):
            self.volatility[i] = 1.0
        outlying = self._find(count)
        if outlying == _SPELL:
            self._find_volatility()
            outlying = self._find(count)
            outlying = outlying if outlying > 0 and self._has_other_shape(outlying) else 0
        if not outlying or not (self._has_other_shape(outlying) or self._overwhelm()):
            return 0
        clear(self.events, BLOCKS * MAX_ROWS)
        start = found = 0
        for i in range(blocks.count + 1):
            if not has(outlying, i):
                self._mark(design, start, i)
                start = i + 1
        for i in range(blocks.count):
            block = self.kept.items[i]
            for j in range(count):
                events = whole(row(self.events, i)[j]) & allowed
                if events:
                    block.squares[j] = block.weights[j] = 0.0
                    found |= events
        return found

    def _find(self, count: int) -> int:
        """The set of the blocks that are outlying in some row, or else _SPELL."""
        self.rows = 0
        while self.rows < count and self._present_in(self.rows) >= _FEWEST_BLOCKS:
            self.rows += 1
        if self.rows < 2 or not self._standardise():
            return 0
        self._find_spreads()
        outlying = spell = 0
        for i in range(self.kept.count):
            spell = spell + 1 if self._is_outlying(i, 0) else 0
            if spell >= tuning.SPELL:
                return _SPELL
            for j in range(self.rows):
                if self._is_outlying(i, j):
                    outlying |= bit(i)
        return outlying

    def _is_present(self, i: int, j: int) -> bool:
        return row(self.outputs, i)[j] > 0.5

    def _present_in(self, j: int) -> int:
        count = 0
        for i in range(self.kept.count):
            count += self._is_present(i, j)
        return count

    def _is_outlying(self, i: int, j: int) -> bool:
        return row(self.scores, i)[j] > tuning.OUTLYING * self.spread[j] and self._is_present(i, j)

    def _mean_square(self, i: int, j: int) -> float:
        weight = self.kept.items[i].weights[j] * self.volatility[i]
        return self.kept.items[i].squares[j] / max(weight, 1e-300)

    def _find_volatility(self) -> None:
        """That of the finest row, on the more volatile side of each block."""
        squares, last = zeros(BLOCKS), self.kept.count - 1
        for i in range(last + 1):
            squares[i] = self._mean_square(i, 0)
        for i in range(last + 1):
            self.volatility[i] = max(
                squares[i - 1 if i else 1], squares[i + 1 if i < last else i - 1]
            )

    def _standardise(self) -> bool:
        """Set `scores` and `usual`. False if nothing can be outlying.

        The cube root of a mean of squares is close to normal (Wilson and Hilferty).
        """
        roots, variances, levels = zeros(BLOCKS), zeros(BLOCKS), zeros(BLOCKS)
        most = 0.0
        for j in range(self.rows):
            largest = 0.0
            for i in range(self.kept.count):
                variances[i] = 2.0 / 9.0 / max(row(self.outputs, i)[j] / _OUTPUTS_PER_FREEDOM, 1.0)
                roots[i] = cbrt(self._mean_square(i, j))
                levels[i] = roots[i] / (1.0 - variances[i])
                largest = max(largest, roots[i])
            usual = self._median(levels, j)
            if not usual > 1e-9 * largest:  # most blocks are flat
                return False
            self.usual[j] = usual * usual * usual
            for i in range(self.kept.count):
                score = (roots[i] / usual - 1.0 + variances[i]) / sqrt(variances[i])
                row(self.scores, i)[j] = score
                most = max(most, score)
        return most >= tuning.OUTLYING

    def _find_spreads(self) -> None:
        sizes = zeros(BLOCKS)
        for j in range(self.rows):
            for i in range(self.kept.count):
                sizes[i] = fabs(row(self.scores, i)[j])
            spread = _MEDIAN_TO_SD * self._median(sizes, j)
            self.spread[j] = spread if spread > tuning.CHANCE_SPREAD else 1.0
            # Changing volatility fattens every tail.
            self.spread[j] = max(self.spread[j], sqrt(self.spread[0]))

    def _median(self, values: Doubles, j: int) -> float:
        """Over the blocks that are present in row j."""
        ordered, count = zeros(BLOCKS), 0
        for i in range(self.kept.count):
            if self._is_present(i, j):
                place = count
                while place and ordered[place - 1] > values[i]:
                    ordered[place] = ordered[place - 1]
                    place -= 1
                ordered[place] = values[i]
                count += 1
        return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2.0

    def _has_other_shape(self, outlying: int) -> bool:
        """Whether these blocks exceed the others by more at some scales than at the rest."""
        seen = 0
        total = linear = squared = 0.0
        for j in range(self.rows):
            squares = weights = outputs = 0.0
            for i in range(self.kept.count):
                if has(outlying, i):
                    squares += self._mean_square(i, j) * self.kept.items[i].weights[j]
                    weights += self.kept.items[i].weights[j]
                    outputs += row(self.outputs, i)[j]
            if weights * self.usual[j] > 0.0:
                excess = log(max(squares / (weights * self.usual[j]), 1e-3))
                precision = outputs / sqrt(self.spread[0]) / (2.0 * _OUTPUTS_PER_FREEDOM)
                seen += 1
                total += precision
                linear += precision * excess
                squared += precision * excess * excess
        return chi2_tail(max(squared - linear * linear / total, 0.0), seen - 1) < tuning.OTHER_SHAPE

    def _overwhelm(self) -> bool:
        """Whether outliers hold most of the energy, so that the other blocks would hardly count."""
        balance = 0.0
        for i in range(self.kept.count):
            squares = self.kept.items[i].squares[0]
            balance += squares if self._is_outlying(i, 0) else -squares
        return balance > 0.0

    def _mark(self, design: Design, start: int, end: int) -> None:
        """Mark what the event in this run of outlying blocks has reached."""
        excess = zeros(MAX_ROWS)
        new = False  # or else it is only the tail of a burst before it
        for i in range(start, end):
            for j in range(self.rows):
                if self._is_outlying(i, j):
                    excess[j] += (self._mean_square(i, j) - self.usual[j]) * row(self.outputs, i)[j]
                    new = new or not whole(row(self.events, i)[j]) & BURSTS_EFFECT
        if not new:
            return
        event = LEVEL_SHIFT_EFFECT if self._lasts(excess, design.amounts) else BURSTS_EFFECT
        for i in range(start, end):
            for j in range(self.rows):
                if self._is_outlying(i, j):
                    self._mark_cone(design.span, i, j, event)

    def _lasts(self, excess: Doubles, amounts: bool) -> bool:
        """Whether an event is a shift rather than a burst, from its excess in each row.

        A jump of the path has the same energy at every scale. That of a spike on the path falls
        fourfold an octave, and that of a shift of the amounts grows fourfold.
        """
        finest = coarsest = 0  # but for row 0, whose filter is of another shape
        for j in range(1, self.rows):
            if excess[j] > 0.0:
                finest = finest if finest else j
                coarsest = j
        if not excess[0] > 0.0 and finest > (tuning.FINER_ROWS if amounts else 0):
            return True
        if coarsest == finest:
            return False
        growth = log2(excess[coarsest] / excess[finest]) / (coarsest - finest)
        return growth > (1.0 if amounts else -1.0)

    def _mark_cone(self, span: float, block: int, octave: int, event: int) -> None:
        """Mark the cone of influence of an event that is outlying in this block and octave.

        An output counts in the block where it ends, so an event shows later the coarser the row.
        """
        start, length = 0.0, self.kept.items[block].length
        for i in range(block):
            start += self.kept.items[i].length
        slack, reach = length / tuning.SPILL, span * bit(octave) / 2.0
        for j in range(max(octave - tuning.FINER_ROWS, 0), MAX_OCTAVES):
            latest = start + length - slack + max(span * bit(j) - reach, 0.0)
            begins = 0.0
            for i in range(self.kept.count):
                ends = begins + self.kept.items[i].length
                if ends > start - reach + slack and begins < latest:
                    row(self.events, i)[j] = whole(row(self.events, i)[j]) | event
                begins = ends
