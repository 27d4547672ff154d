"""Finds the bursts and the shifts of level that lie in a few blocks, as long memory does not."""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.cells import clear
    from fou_stream.core.layout import BLOCKS
    from fou_stream.core.native import Doubles, cbrt, fabs, log, log2, pow, scratch, sqrt, whole
    from fou_stream.inference.distributions import chi2_tail
    from fou_stream.inference.layout import BURSTS_EFFECT, LEVEL_SHIFT_EFFECT
    from fou_stream.inference.linear import Buffers
    from fou_stream.inference.parameters import MAX_ROWS
    from fou_stream.inference.request import Request

_STANDS_OUT = 5.0  # sds; fewer find weaker events, and name some on clean data
_FEWEST_BLOCKS = 12  # with outputs, for a row to have a usual level
_OUTPUTS_PER_FREEDOM = 1.6  # since neighbouring outputs overlap
_CHANCE_SPREAD = 1.3  # a median deviation of 32 blocks reaches this multiple of its true size
_MEDIAN_TO_SD = 1.4826
_OTHER_SHAPE = 0.005  # the p-value at which loud blocks are more than a spell of high volatility
_SPELL = 4  # loud blocks in a row that are such a spell, whatever their shape
_FINER_ROWS = 2  # below the one where an event stands out, in which it is still felt
_SPILL = 8.0  # a filter that spans under 1/8 of a block seldom carries an event into the next


class Outliers(Buffers):
    """The matrices have a vector for each block, with a number for each row of the pyramid.

    The caller fills the first four attributes.

    Attributes
    ----------
    squares, weights, outputs
        The sum of the squares, their outputs' weight, and how many outputs that is.
    lengths
        The samples of each block.
    touched
        The kinds of event that have reached a cell, as bits of effects.
    """

    def __init__(self, request: Request) -> None:
        Buffers.__init__(self)
        self.request = request
        self.blocks = self.count = 0
        self.rows = 0  # of the `count`, those that have a usual level
        self.squares = self.new(BLOCKS * MAX_ROWS)
        self.weights = self.new(BLOCKS * MAX_ROWS)
        self.outputs = self.new(BLOCKS * MAX_ROWS)
        self.lengths = self.new(BLOCKS)
        self.touched = self.new(BLOCKS * MAX_ROWS)
        self.sds = self.new(BLOCKS * MAX_ROWS)  # by which a cell stands out
        self.usual = self.new(MAX_ROWS)  # each row's mean square
        self.spread = self.new(MAX_ROWS)  # of its `sds`

    def find(self, blocks: int, count: int) -> bool:
        """Whether there are events. Only then is `touched` set."""
        self.blocks = blocks
        self.count = count
        self.rows = 0
        while self.rows < count and self._present_in(self.rows) >= _FEWEST_BLOCKS:
            self.rows += 1
        if self.rows < 2 or not self._standardise():
            return False
        self._find_spreads()
        loud = spell = 0
        for block in range(blocks):
            spell = spell + 1 if self._is_outlying(block, 0) else 0
            if spell >= _SPELL:
                return False
            for j in range(self.rows):
                if self._is_outlying(block, j):
                    loud |= whole(pow(2.0, block))
        if not loud or not (self._other_shape(loud) or self._overwhelming()):
            return False
        clear(self.touched, BLOCKS * MAX_ROWS)
        start = 0
        for block in range(blocks + 1):
            if not loud >> block & 1:
                self._mark(start, block)
                start = block + 1
        return True

    def _is_present(self, block: int, j: int) -> bool:
        return self.outputs[block * MAX_ROWS + j] > 0.5

    def _present_in(self, j: int) -> int:
        count = 0
        for block in range(self.blocks):
            count += self._is_present(block, j)
        return count

    def _is_outlying(self, block: int, j: int) -> bool:
        stands_out = self.sds[block * MAX_ROWS + j] > _STANDS_OUT * self.spread[j]
        return stands_out and self._is_present(block, j)

    def _standardise(self) -> bool:
        """Set `sds` and `usual`. False if nothing can stand out.

        The cube root of a mean of squares is close to normal (Wilson and Hilferty).
        """
        if not cython.compiled:
            roots = scratch(BLOCKS)
            variances = scratch(BLOCKS)
            levels = scratch(BLOCKS)
        most = 0.0
        for j in range(self.rows):
            largest = 0.0
            for block in range(self.blocks):
                cell = block * MAX_ROWS + j
                variances[block] = 2.0 / 9.0 / max(self.outputs[cell] / _OUTPUTS_PER_FREEDOM, 1.0)
                roots[block] = cbrt(self.squares[cell] / max(self.weights[cell], 1e-300))
                levels[block] = roots[block] / (1.0 - variances[block])
                largest = max(largest, roots[block])
            usual = self._median(levels, j)
            if not usual > 1e-9 * largest:  # most blocks are flat
                return False
            self.usual[j] = usual * usual * usual
            for block in range(self.blocks):
                sds = (roots[block] / usual - 1.0 + variances[block]) / sqrt(variances[block])
                self.sds[block * MAX_ROWS + j] = sds
                most = max(most, sds)
        return most >= _STANDS_OUT

    def _find_spreads(self) -> None:
        if not cython.compiled:
            sizes = scratch(BLOCKS)
        for j in range(self.rows):
            for block in range(self.blocks):
                sizes[block] = fabs(self.sds[block * MAX_ROWS + j])
            spread = _MEDIAN_TO_SD * self._median(sizes, j)
            self.spread[j] = spread if spread > _CHANCE_SPREAD else 1.0
            # Changing volatility fattens every tail.
            self.spread[j] = max(self.spread[j], sqrt(self.spread[0]))

    def _median(self, values: Doubles, j: int) -> float:
        """Over the blocks that are present in row j."""
        if not cython.compiled:
            ordered = scratch(BLOCKS)
        count = 0
        for block in range(self.blocks):
            if self._is_present(block, j):
                place = count
                while place and ordered[place - 1] > values[block]:
                    ordered[place] = ordered[place - 1]
                    place -= 1
                ordered[place] = values[block]
                count += 1
        return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2.0

    def _other_shape(self, loud: int) -> bool:
        """Whether these blocks exceed the others by more at some scales than at the rest."""
        seen = 0
        total = linear = squared = 0.0
        for j in range(self.rows):
            squares = weights = outputs = 0.0
            for block in range(self.blocks):
                if loud >> block & 1:
                    squares += self.squares[block * MAX_ROWS + j]
                    weights += self.weights[block * MAX_ROWS + j]
                    outputs += self.outputs[block * MAX_ROWS + j]
            if weights * self.usual[j] > 0.0:
                excess = log(max(squares / (weights * self.usual[j]), 1e-3))
                precision = outputs / sqrt(self.spread[0]) / (2.0 * _OUTPUTS_PER_FREEDOM)
                seen += 1
                total += precision
                linear += precision * excess
                squared += precision * excess * excess
        return chi2_tail(max(squared - linear * linear / total, 0.0), seen - 1) < _OTHER_SHAPE

    def _overwhelming(self) -> bool:
        """Whether events hold most of the energy, so that the other blocks would hardly count."""
        balance = 0.0
        for block in range(self.blocks):
            squares = self.squares[block * MAX_ROWS]
            balance += squares if self._is_outlying(block, 0) else -squares
        return balance > 0.0

    def _mark(self, start: int, end: int) -> None:
        """Mark what the event in this run of loud blocks has touched."""
        if not cython.compiled:
            excess = scratch(MAX_ROWS)
        clear(excess, MAX_ROWS)
        new = False  # or else it is only the tail of a burst before it
        for block in range(start, end):
            for j in range(self.rows):
                if self._is_outlying(block, j):
                    cell = block * MAX_ROWS + j
                    mean_square = self.squares[cell] / max(self.weights[cell], 1e-300)
                    excess[j] += (mean_square - self.usual[j]) * self.outputs[cell]
                    new = new or not whole(self.touched[cell]) & BURSTS_EFFECT
        if not new:
            return
        event = LEVEL_SHIFT_EFFECT if self._lasts(excess) else BURSTS_EFFECT
        for block in range(start, end):
            for j in range(self.rows):
                if self._is_outlying(block, j):
                    self._mark_footprint(block, j, event)

    def _lasts(self, excess: Doubles) -> bool:
        """Whether an event is a shift rather than a burst, from its excess in each row.

        A jump of the path has the same energy at every scale. That of a spike on the path falls
        fourfold an octave, and that of a shift of the amounts grows fourfold.
        """
        amounts = self.request.amounts
        finest = coarsest = 0  # but for row 0, whose filter is of another shape
        for j in range(1, self.rows):
            if excess[j] > 0.0:
                finest = finest if finest else j
                coarsest = j
        if not excess[0] > 0.0 and finest > (_FINER_ROWS if amounts else 0):
            return True
        if coarsest == finest:
            return False
        growth = log2(excess[coarsest] / excess[finest]) / (coarsest - finest)
        return growth > (1.0 if amounts else -1.0)

    def _mark_footprint(self, loud: int, loud_row: int, event: int) -> None:
        """Mark the cells that may hold an event that stands out in this one.

        An output counts in the block where it ends, so an event shows later the coarser the row.
        """
        start = 0.0
        for block in range(loud):
            start += self.lengths[block]
        slack = self.lengths[loud] / _SPILL
        reach = self.request.span * (1 << loud_row) / 2.0
        for j in range(max(loud_row - _FINER_ROWS, 0), self.count):
            latest = start + self.lengths[loud] - slack
            latest += max(self.request.span * (1 << j) - reach, 0.0)
            begins = 0.0
            for block in range(self.blocks):
                if begins + self.lengths[block] > start - reach + slack and begins < latest:
                    cell = block * MAX_ROWS + j
                    self.touched[cell] = whole(self.touched[cell]) | event
                begins += self.lengths[block]
