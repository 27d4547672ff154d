"""The observed mean squares, and how much they vary from block to block."""

from math import log, sqrt

from fou_stream.core import layout
from fou_stream.core.native import INFINITY, Doubles, assign, bit, clear, row, shift, whole, zeros
from fou_stream.core.settings import WARM_UP
from fou_stream.inference import tuning
from fou_stream.inference.diagram.blocks import geometric_sum, read_blocks
from fou_stream.inference.diagram.outliers import Outliers
from fou_stream.inference.diagram.records import Blocks
from fou_stream.inference.model.effects import EVENT_EFFECTS
from fou_stream.inference.model.records import Design
from fou_stream.inference.numerics.linear import Buffers, column_squares
from fou_stream.inference.request import Request

_WARM_UP = WARM_UP  # as a C number
_FEWEST_OUTPUTS = 2.0  # for a row to be used; the logarithm of a single square is too wild
_MANY_OUTPUTS = 32.0  # for its jackknife to be exact, rather than linear
_FEWEST_ROWS = 4  # that leaving out events must spare, or else they stay in


class Octaves(Buffers):
    """Row j < `count` is the filter at scale 2^j. One more row holds the variance of the samples.

    Attributes
    ----------
    squares, logs, outputs
        The mean square of each row, its logarithm, and the effective number of its outputs.
    influence
        By block and row, how much the log mean square owes to the block. The sum of its outer
        products is the jackknife covariance.
    events
        The effects that were found as outlying blocks, and left out.
    unbroken
        Whether the variance is that of the same path as the octaves.
    """

    def __init__(self, request: Request) -> None:
        Buffers.__init__(self)
        self.request = request
        self.design = Design()
        self.blocks = Blocks()
        self.outliers = Outliers()
        self.count = self.events = 0
        self.mean = 0.0
        self.unbroken = False
        self.effective = 1.0  # Σw / Σw²
        self.squares = self.new(layout.MAX_ROWS)
        self.logs = self.new(layout.MAX_ROWS)
        self.outputs = self.new(layout.MAX_ROWS)
        self.influence = self.new(layout.BLOCKS * layout.MAX_ROWS)

    def read(self, sums: Doubles) -> bool:
        """False during warm-up."""
        design, header = self.design, layout.header_at(sums)
        assign(design, self.request.design)
        assign(design.header, header)
        read_blocks(self.blocks, sums, False)
        total, held = self.blocks.weight, self.blocks.held
        if not (_weight(self.blocks, 1) >= _WARM_UP and 0.0 < total < INFINITY):
            return False
        full = geometric_sum(header.decay, header.length)
        self.effective = full / geometric_sum(2.0 * header.decay, header.length)
        design.n, design.present = total * self.effective, self.blocks.present
        design.held = held / (total + held) if held else 0.0
        self.count = self._usable(self.blocks, self.blocks.rows)
        if self.count < 2 or not design.n >= 1.0:  # which only a damaged state can bring about
            return False
        self.events = 0
        if self.request.allowed & EVENT_EFFECTS:
            self._leave_out_events()
        design.count = self.count
        self.unbroken = header.unbroken != 0.0 and not self.events and not header.period
        self._add_variance(sums, total)
        clear(self.influence, layout.BLOCKS * layout.MAX_ROWS)
        for j in range(self.count + 1):
            self._sum_up(j)
        if header.exposed and not self.request.closed_form:
            self._adjust_for_exposure(sums)
        if self.jackknife(0) * design.sizes[0] > tuning.BURSTY:
            for i in range(self.blocks.count * layout.MAX_ROWS):
                self.influence[i] *= sqrt(tuning.BURST_MARGIN)
        clear(self.logs, layout.MAX_ROWS)
        for j in range(self.count + 1):
            self.logs[j] = log(max(self.squares[j], 1e-20 * self.squares[0], 1e-300))
        return True

    def jackknife(self, j: int) -> float:
        """The variance of a row's log mean square."""
        return column_squares(self.influence, j, self.blocks.count)

    def slope(self, first: int, octaves: int) -> float:
        """Of the rows from `first` on, as H."""
        return (self.logs[first + octaves] - self.logs[first]) / (octaves * log(4.0))

    def _usable(self, blocks: Blocks, rows: int) -> int:
        count = 0
        while count < rows and _weight(blocks, count) * self.effective >= _FEWEST_OUTPUTS:
            count += 1
        return count

    def _leave_out_events(self) -> None:
        for i in range(self.blocks.count):
            block = self.blocks.items[i]
            weight = block.weight / self.design.present
            for j in range(self.count):
                row(self.outliers.outputs, i)[j] = block.weights[j] * (block.length / weight)
        events = self.outliers.leave_out(self.blocks, self.design, self.count, self.request.allowed)
        if not events:
            return
        count = self._usable(self.outliers.kept, self.count)
        if count >= _FEWEST_ROWS and _squares(self.outliers.kept, 0):
            self.events, self.count = events, count
            assign(self.blocks, self.outliers.kept)

    def _add_variance(self, sums: Doubles, total: float) -> None:
        offsets, blocks = zeros(layout.BLOCKS), self.blocks
        anchor = sums[blocks.items[blocks.count - 1].place + layout.MEAN_HIGH]
        centre = 0.0
        for i in range(blocks.count):
            cell = shift(sums, blocks.items[i].place)
            offsets[i] = (cell[layout.MEAN_HIGH] - anchor) + cell[layout.MEAN_LOW]
            centre += cell[layout.WEIGHT] * offsets[i]
        centre /= total
        self.mean = anchor + centre
        for i in range(blocks.count):
            block, offset = blocks.items[i], offsets[i] - centre
            cell = shift(sums, block.place)
            block.squares[self.count] = (
                cell[layout.DEVIANCE] + cell[layout.WEIGHT] * offset * offset
            )
            block.weights[self.count] = cell[layout.WEIGHT]

    def _sum_up(self, j: int) -> None:
        squares, weight = _squares(self.blocks, j), _weight(self.blocks, j)
        self.squares[j] = squares / weight
        self.design.sizes[j] = self.outputs[j] = weight * self.effective
        if 2 <= j < self.count:
            # Neighbouring outputs are correlated, and those at the ends have fewer neighbours.
            self.design.sizes[j] = (self.outputs[j] + 0.5) * bit(j - 1)
        for i in range(self.blocks.count):
            block = self.blocks.items[i]
            share = block.weights[j] / weight
            change = (block.squares[j] / max(squares, 1e-300) - share) / max(1.0 - share, 1e-6)
            # With few outputs, the logarithm of what is left without a block is too wild to use.
            if self.outputs[j] >= _MANY_OUTPUTS:
                change = -log(max(1.0 - change, 1e-12))
            row(self.influence, i)[j] = change * sqrt(max(1.0 - share, 0.0))

    def _adjust_for_exposure(self, sums: Doubles) -> None:
        """Bring every row to the volatility that row 0 has met, where that is known."""
        first_shares, shares = zeros(layout.BLOCKS), zeros(layout.BLOCKS)
        first_level, _ = self._exposure(sums, 0, first_shares)
        for j in range(1, self.count if first_level else 0):
            level, covered = self._exposure(sums, j, shares)
            if level:
                excess = min(
                    max(level / first_level, 1.0 / tuning.MOST_EXPOSURE), tuning.MOST_EXPOSURE
                )
                self.squares[j] *= 1.0 - covered + covered / excess
                for i in range(self.blocks.count):
                    row(self.influence, i)[j] -= covered * (shares[i] - first_shares[i])

    def _exposure(self, sums: Doubles, j: int, shares: Doubles) -> tuple[float, float]:
        """The mean squared step that a row has met, or 0, and the share of the row that this is of.

        `shares` gets each block's influence on the logarithm of that mean.
        """
        weights = zeros(layout.BLOCKS)
        power = weight = covered = 0.0
        for i in range(self.blocks.count):
            block = self.blocks.items[i]
            cell = shift(sums, block.place + whole(self.design.header.cell_width))
            exposure = shift(cell, layout.FIRST_ROW + layout.ROW_WIDTH * j)
            shares[i] = exposure[layout.SQUARES] if block.weights[j] > 0.0 else 0.0
            weights[i] = exposure[layout.OUTPUTS] if block.weights[j] > 0.0 else 0.0
            power += shares[i]
            weight += weights[i]
            covered += block.squares[j] if weights[i] > 0.0 else 0.0
        if not power > 0.0:
            return 0.0, 0.0
        for i in range(self.blocks.count):
            shares[i] = shares[i] / power - weights[i] / weight
        # Each level's steps are twice as long, and so are the dilated filter's.
        return power / weight / bit(j), covered / max(_squares(self.blocks, j), 1e-300)


def _squares(blocks: Blocks, j: int) -> float:
    total = 0.0
    for i in range(blocks.count):
        total += blocks.items[i].squares[j]
    return total


def _weight(blocks: Blocks, j: int) -> float:
    total = 0.0
    for i in range(blocks.count):
        total += blocks.items[i].weights[j]
    return total
