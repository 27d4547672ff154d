"""The observed mean squares, and how much they vary from block to block."""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.cells import clear
    from fou_stream.core.layout import (
        BLOCK_COUNT,
        BLOCK_WIDTH,
        BLOCKS,
        CELL_WIDTH,
        DECAY,
        DEVIANCE,
        FIRST_BLOCK,
        FIRST_ROW,
        LENGTH,
        MEAN_HIGH,
        MEAN_LOW,
        OUTPUTS,
        PERIOD,
        ROW_WIDTH,
        SQUARES,
        UNBROKEN,
        WEIGHT,
    )  # fmt: skip
    from fou_stream.core.native import (
        INFINITY,
        Doubles,
        copy,
        exp,
        expm1,
        log,
        scratch,
        shift,
        sqrt,
        whole,
    )  # fmt: skip
    from fou_stream.inference.closed_form import LEAST_OUTPUTS
    from fou_stream.inference.layout import BURSTS_EFFECT, LEVEL_SHIFT_EFFECT
    from fou_stream.inference.linear import Buffers, column_squares
    from fou_stream.inference.outliers import Outliers
    from fou_stream.inference.parameters import MAX_ROWS
    from fou_stream.inference.request import Request

_FEWEST_OUTPUTS = 2.0  # for a row to be used; the logarithm of a single square is too wild
_MANY_OUTPUTS = 32.0  # for its jackknife to be exact, rather than linear
_MOST_EXCESS = 4.0  # of a row's exposure; beyond that one event has decided it
_FEWEST_ROWS = 4  # that leaving out events must spare, or else they stay in
# A burst spans blocks that the jackknife takes as independent. On a bursty feed its variance gets
# a margin, chosen on simulated volatility clustering.
_BURSTY = 9.0  # n Var(log mean square) at scale 1, which is 2 to 3 on a Gaussian feed
_BURST_MARGIN = 1.3


class Octaves(Buffers):
    """Row j < `count` is the filter at scale 2^j. One more row holds the variance of the samples.

    Attributes
    ----------
    header
        That of the stream's sums.
    squares, logs
        The mean square of each row, and its logarithm.
    outputs, sizes
        The effective number of each row's outputs, and of the samples that they cover.
    influence
        By block and row, how much the log mean square owes to the block. The sum of its outer
        products is the jackknife covariance.
    events
        The kinds of event that were found, and left out.
    present, held
        The share of the samples that are not missing, and of those held through a hole.
    unbroken
        Whether the variance is that of the same path as the octaves.
    """

    def __init__(self, request: Request) -> None:
        Buffers.__init__(self)
        self.request = request
        self.outliers = Outliers(request)
        self.blocks = self.count = self.events = 0
        self.mean = self.n = self.held = 0.0
        self.present = 1.0
        self.unbroken = False
        self.effective = 1.0  # Σw / Σw²
        self.header = self.new(FIRST_BLOCK)
        self.squares = self.new(MAX_ROWS)
        self.logs = self.new(MAX_ROWS)
        self.outputs = self.new(MAX_ROWS)
        self.sizes = self.new(MAX_ROWS)
        self.influence = self.new(BLOCKS * MAX_ROWS)
        # By block: where it lies in the sums; and by row too, its squares and their weight.
        self.places = self.new(BLOCKS)
        self.energy = self.new(BLOCKS * MAX_ROWS)
        self.terms = self.new(BLOCKS * MAX_ROWS)

    def suppose(self, count: int, length: float) -> None:
        """Stand for a whole record of this length, where only the model is of interest."""
        self.count = count
        self.header[LENGTH] = length
        for j in range(count + 1):
            self.sizes[j] = length

    def read(self, sums: Doubles) -> bool:
        """False during warm-up."""
        copy(self.header, sums, FIRST_BLOCK)
        levels = (whole(sums[CELL_WIDTH]) - FIRST_ROW) // ROW_WIDTH
        total = self._gather(sums, levels)
        if not (self._total(self.terms, 1) >= LEAST_OUTPUTS and 0.0 < total < INFINITY):
            return False
        full = _geometric_sum(sums[DECAY], sums[LENGTH])
        self.effective = full / _geometric_sum(2.0 * sums[DECAY], sums[LENGTH])
        self.n = total * self.effective
        self.present = total / full
        self.count = self._usable(self.terms, levels)
        if self.count < 2 or not self.n >= 1.0:  # which only a damaged state can bring about
            return False
        self.events = 0
        if self.request.allowed & (LEVEL_SHIFT_EFFECT | BURSTS_EFFECT):
            self._leave_out_events(sums)
        self.unbroken = sums[UNBROKEN] != 0.0 and not self.events and not sums[PERIOD]
        self._add_variance(sums, total)
        clear(self.influence, BLOCKS * MAX_ROWS)
        for j in range(self.count + 1):
            self._sum_up(j)
        if sums[BLOCK_WIDTH] > sums[CELL_WIDTH] and not self.request.closed_form:
            self._even_out(sums)
        if self.scatter(0) * self.sizes[0] > _BURSTY:
            for i in range(self.blocks * MAX_ROWS):
                self.influence[i] *= sqrt(_BURST_MARGIN)
        clear(self.logs, MAX_ROWS)
        for j in range(self.count + 1):
            self.logs[j] = log(max(self.squares[j], 1e-20 * self.squares[0], 1e-300))
        return True

    def scatter(self, j: int) -> float:
        """The jackknife variance of a row's log mean square."""
        return column_squares(self.influence, j, self.blocks)

    def slope(self, first: int, octaves: int) -> float:
        """Of the rows from `first` on, as H."""
        return (self.logs[first + octaves] - self.logs[first]) / (octaves * log(4.0))

    def _cell(self, sums: Doubles, block: int) -> Doubles:
        return shift(sums, whole(self.places[block]))

    def _gather(self, sums: Doubles, levels: int) -> float:
        """Take the blocks that have samples, and give their weight."""
        self.blocks = 0
        total = held = 0.0
        for block in range(whole(sums[BLOCK_COUNT])):
            self.places[self.blocks] = FIRST_BLOCK + block * sums[BLOCK_WIDTH]
            cell = self._cell(sums, self.blocks)
            held += cell[whole(sums[CELL_WIDTH]) - 1]
            if cell[WEIGHT] > 0.0:
                for j in range(levels):
                    sums_of_row = shift(cell, FIRST_ROW + ROW_WIDTH * j)
                    self.energy[self.blocks * MAX_ROWS + j] = sums_of_row[SQUARES]
                    self.terms[self.blocks * MAX_ROWS + j] = sums_of_row[OUTPUTS]
                total += cell[WEIGHT]
                self.blocks += 1
        self.held = held / (total + held) if held else 0.0
        return total

    def _total(self, matrix: Doubles, j: int) -> float:
        total = 0.0
        for block in range(self.blocks):
            total += matrix[block * MAX_ROWS + j]
        return total

    def _usable(self, terms: Doubles, rows: int) -> int:
        count = 0
        while count < rows and self._total(terms, count) * self.effective >= _FEWEST_OUTPUTS:
            count += 1
        return count

    def _leave_out_events(self, sums: Doubles) -> None:
        squares, weights = self.outliers.squares, self.outliers.weights
        copy(squares, self.energy, self.blocks * MAX_ROWS)
        copy(weights, self.terms, self.blocks * MAX_ROWS)
        newer = 0.0
        for block in range(self.blocks - 1, -1, -1):
            weight = self._cell(sums, block)[WEIGHT] / self.present
            length = self.outliers.lengths[block] = _length(weight, newer, sums[DECAY])
            newer += weight
            for cell in range(block * MAX_ROWS, block * MAX_ROWS + self.count):
                self.outliers.outputs[cell] = weights[cell] * (length / weight)
        if not self.outliers.find(self.blocks, self.count):
            return
        events = 0
        for cell in range(self.blocks * MAX_ROWS):
            touched = whole(self.outliers.touched[cell]) & self.request.allowed
            if touched:
                squares[cell] = weights[cell] = 0.0
                events |= touched
        count = self._usable(weights, self.count)
        if count >= _FEWEST_ROWS and self._total(squares, 0):
            self.events = events
            self.count = count
            copy(self.energy, squares, self.blocks * MAX_ROWS)
            copy(self.terms, weights, self.blocks * MAX_ROWS)

    def _add_variance(self, sums: Doubles, total: float) -> None:
        if not cython.compiled:
            offsets = scratch(BLOCKS)
        anchor = self._cell(sums, self.blocks - 1)[MEAN_HIGH]
        centre = 0.0
        for block in range(self.blocks):
            cell = self._cell(sums, block)
            offsets[block] = (cell[MEAN_HIGH] - anchor) + cell[MEAN_LOW]
            centre += cell[WEIGHT] * offsets[block]
        centre /= total
        self.mean = anchor + centre
        for block in range(self.blocks):
            cell = self._cell(sums, block)
            offset = offsets[block] - centre
            self.energy[block * MAX_ROWS + self.count] = (
                cell[DEVIANCE] + cell[WEIGHT] * offset * offset
            )
            self.terms[block * MAX_ROWS + self.count] = cell[WEIGHT]

    def _sum_up(self, j: int) -> None:
        energy, terms = self._total(self.energy, j), self._total(self.terms, j)
        self.squares[j] = energy / terms
        self.sizes[j] = self.outputs[j] = terms * self.effective
        if 2 <= j < self.count:
            # Neighbouring outputs are correlated, and those at the ends have fewer neighbours.
            self.sizes[j] = (self.outputs[j] + 0.5) * (1 << j - 1)
        for block in range(self.blocks):
            cell = block * MAX_ROWS + j
            share = self.terms[cell] / terms
            change = (self.energy[cell] / max(energy, 1e-300) - share) / max(1.0 - share, 1e-6)
            # With few outputs, the logarithm of what is left without a block is too wild to use.
            if self.outputs[j] >= _MANY_OUTPUTS:
                change = -log(max(1.0 - change, 1e-12))
            self.influence[cell] = change * sqrt(max(1.0 - share, 0.0))

    def _even_out(self, sums: Doubles) -> None:
        """Bring every row to the volatility that row 0 has met, where that is known."""
        if not cython.compiled:
            first_shares = scratch(BLOCKS)
            shares = scratch(BLOCKS)
        first_level, _ = self._exposure(sums, 0, first_shares)
        for j in range(1, self.count if first_level else 0):
            level, covered = self._exposure(sums, j, shares)
            if level:
                excess = min(max(level / first_level, 1.0 / _MOST_EXCESS), _MOST_EXCESS)
                self.squares[j] *= 1.0 - covered + covered / excess
                for block in range(self.blocks):
                    self.influence[block * MAX_ROWS + j] -= covered * (
                        shares[block] - first_shares[block]
                    )

    def _exposure(self, sums: Doubles, j: int, shares: Doubles) -> tuple[float, float]:
        """The mean squared step that a row has met, or 0, and the share of the row that this is of.

        `shares` gets each block's influence on the logarithm of that mean.
        """
        if not cython.compiled:
            weights = scratch(BLOCKS)
        power = weight = covered = 0.0
        for block in range(self.blocks):
            exposure = shift(
                self._cell(sums, block), whole(sums[CELL_WIDTH]) + FIRST_ROW + ROW_WIDTH * j
            )
            counts = self.terms[block * MAX_ROWS + j] > 0.0
            shares[block] = exposure[SQUARES] if counts else 0.0
            weights[block] = exposure[OUTPUTS] if counts else 0.0
            power += shares[block]
            weight += weights[block]
            covered += self.energy[block * MAX_ROWS + j] if weights[block] > 0.0 else 0.0
        if not power > 0.0:
            return 0.0, 0.0
        for block in range(self.blocks):
            shares[block] = shares[block] / power - weights[block] / weight
        # Each level's steps are twice as long, and so are the dilated filter's.
        return power / weight / (1 << j), covered / max(self._total(self.energy, j), 1e-300)


def _geometric_sum(decay: float, length: float) -> float:
    return expm1(-decay * length) / expm1(-decay) if decay else length


def _length(weight: float, newer: float, decay: float) -> float:
    """Of a block, given the weight of the newer ones. The oldest gets its effective length."""
    if not decay:
        return weight
    newest = 1.0 + expm1(-decay) * newer  # its newest sample's weight
    return -log(max(1.0 + expm1(-decay) * weight / max(newest, 1e-12), exp(-2.0))) / decay
