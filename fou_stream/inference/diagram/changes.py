"""A scan for a change point in the slope of the log-scale diagram, which σ does not move.

Each block gives a slope. Each boundary between blocks gives a two-sample z statistic, whose square
must exceed a threshold that rises as the part after it gets shorter. docs/method.md says why.
"""

from math import log, log2, sqrt

from fou_stream.core.layout import BLOCKS, MAX_ROWS, header_at
from fou_stream.core.native import INFINITY, Doubles, row, shift, whole, zeros
from fou_stream.inference import tuning
from fou_stream.inference.diagram.blocks import length_of, read_blocks
from fou_stream.inference.diagram.records import Blocks, Split
from fou_stream.inference.numerics.linear import Buffers

_ROWS, _STRIDE = 6, 4  # octaves in a range of scales, and from one range to the next
_FEWEST_OUTPUTS = 6.0  # for a row to count; the logarithm of fewer is far from normal
_FEWEST_BLOCKS = 8  # with a slope, for their dispersion to be known
# n Var(log mean square of n outputs), at scale 1 and beyond it.
_FINE_VARIANCE, _COARSE_VARIANCE = 2.7, 3.8
_CORRELATION = 0.6  # of the log mean squares of neighbouring octaves
_OCTAVE = log(4.0)  # what a unit of H adds to a log mean square from one octave to the next


class ChangeScan(Buffers):
    """Attributes
    ----------
    logs, precisions
        By block and row, the log mean square and the reciprocal of its variance; 0 if it is unused.
    slopes, weights
        By range of scales and block, the slope as H about its mean, and its precision.
    """

    def __init__(self) -> None:
        Buffers.__init__(self)
        self.blocks = Blocks()
        self.ranges = 0
        self.forgotten = False  # whether the oldest block is all that is left of a long past
        self.logs = self.new(BLOCKS * MAX_ROWS)
        self.precisions = self.new(BLOCKS * MAX_ROWS)
        self.slopes = self.new(BLOCKS * MAX_ROWS)
        self.weights = self.new(BLOCKS * MAX_ROWS)

    def read(self, sums: Doubles, by_age: bool, first: int, last: int) -> None:
        """With the octaves from `first` to `last`."""
        read_blocks(self.blocks, sums, by_age)
        header, end = header_at(sums), min(last + 1, self.blocks.rows)
        # Beyond a cycle's bin lies the noise of its profile, which falls as that is learnt.
        if header.bin_width:
            end = min(end, max(whole(log2(header.bin_width)), first + 2))
        self.forgotten = self.blocks.items[0].length * header.decay > log(2.0)
        self._take_logs(end)
        self.ranges = 0
        for k in range((end - first + _STRIDE - 2) // _STRIDE):
            start = first + k * _STRIDE
            slopes, weights = self._of_range(self.slopes), self._of_range(self.weights)
            if self._measure(slopes, weights, start, min(start + _ROWS, end)):
                self._allow_for_dispersion(slopes, weights)
                self.ranges += 1

    def _of_range(self, matrix: Doubles) -> Doubles:
        return shift(matrix, BLOCKS * self.ranges)

    def _take_logs(self, end: int) -> None:
        for i in range(self.blocks.count):
            block = self.blocks.items[i]
            logs = row(self.logs, i)
            precisions = row(self.precisions, i)
            to_outputs = block.length * self.blocks.present / block.weight
            for j in range(end):
                outputs, precisions[j] = block.weights[j] * to_outputs, 0.0
                if outputs >= _FEWEST_OUTPUTS and block.squares[j] > 0.0:
                    precisions[j] = outputs / (_COARSE_VARIANCE if j else _FINE_VARIANCE)
                    logs[j] = log(block.squares[j] / block.weights[j]) + 0.5 / precisions[j]

    def _measure(self, slopes: Doubles, weights: Doubles, start: int, end: int) -> bool:
        """Against the blocks' common shape, since not all have the same rows. False if few have."""
        shape, residuals, found = zeros(MAX_ROWS), zeros(MAX_ROWS), 0
        for j in range(start + 1, end):
            total = 1e-300
            for i in range(self.blocks.count):
                logs, precisions = row(self.logs, i), row(self.precisions, i)
                if precisions[start] and precisions[j]:
                    shape[j] += precisions[j] * (logs[j] - logs[start])
                    total += precisions[j]
            shape[j] /= total
        for i in range(self.blocks.count):
            logs, precisions = row(self.logs, i), row(self.precisions, i)
            slopes[i] = weights[i] = excess = 0.0
            rows = start
            while rows < end and precisions[rows]:
                residuals[rows] = logs[rows] - logs[start] - shape[rows]
                excess = max(excess, self._excess(i, rows) if i or not self.forgotten else 0.0)
                rows += 1
            if rows > start + 1:
                slopes[i], variance = _slope(residuals, precisions, start, rows)
                weights[i] = 1.0 / (
                    variance + tuning.EVENT_ERROR * excess * tuning.EVENT_ERROR * excess
                )
                found += 1
        return found >= _FEWEST_BLOCKS

    def _excess(self, i: int, j: int) -> float:
        """Over the second largest of four neighbours. A burst or a jump has one; a step none."""
        largest = second = -INFINITY
        own, loud = row(self.logs, i)[j], tuning.LOUD * tuning.LOUD / row(self.precisions, i)[j]
        for k in range(max(i - 2, 0), min(i + 3, self.blocks.count)):
            if k != i and row(self.precisions, k)[j]:
                other = row(self.logs, k)[j]
                largest, second = max(largest, other), max(second, min(largest, other))
        excess = max(own - second, 0.0)
        return min(excess - sqrt(loud), 10.0) if excess * excess > loud else 0.0

    def _allow_for_dispersion(self, slopes: Doubles, weights: Doubles) -> None:
        """It is taken from successive differences, which a change hardly moves."""
        squares, count, previous = zeros(BLOCKS), 0, -1
        for i in range(self.blocks.count):
            if weights[i]:
                if previous >= 0:
                    step = slopes[i] - slopes[previous]
                    squares[count] = step * step / (1.0 / weights[i] + 1.0 / weights[previous])
                    count += 1
                previous = i
        dispersion = 1.0
        for _ in range(8):
            total = 0.0
            for i in range(count):
                total += min(squares[i], tuning.WINSORISED * dispersion)
            dispersion = max(total / count, 1.0)
        for i in range(self.blocks.count):
            weights[i] /= dispersion * min(max(dispersion / tuning.CHANCE_DISPERSION, 1.0), 2.0)

    def find(self, split: Split, start: int) -> bool:
        """The clearest change in the blocks from `start` on, in any range of scales."""
        split.margin = 0.0
        for k in range(self.ranges):
            self._scan(
                split, start, shift(self.slopes, BLOCKS * k), shift(self.weights, BLOCKS * k)
            )
        return split.margin > 0.0

    def _scan(self, split: Split, start: int, slopes: Doubles, weights: Doubles) -> None:
        """Replace the split if this range has a clearer one."""
        scores, befores, afters = zeros(BLOCKS), zeros(BLOCKS), zeros(BLOCKS)
        count, best, margin = self.blocks.count, 0, -INFINITY
        weight = total = later_weight = later = 0.0
        for i in range(start, count):
            weight += weights[i]
            total += weights[i] * slopes[i]
        for i in range(count - 1, start, -1):
            later_weight += weights[i]
            later += weights[i] * slopes[i]
            if later_weight > 0.0 and weight - later_weight > 1e-9 * weight:
                befores[i] = (total - later) / (weight - later_weight)
                afters[i] = later / later_weight
                step = afters[i] - befores[i]
                scores[i] = step * step * later_weight * (1.0 - later_weight / weight)
                if scores[i] > scores[best]:
                    best = i
                if scores[i] > tuning.CHANGE_THRESHOLD:
                    inflation = log(weight / later_weight)
                    margin = max(
                        margin,
                        scores[i] - tuning.CHANGE_THRESHOLD - tuning.CHANGE_INFLATION * inflation,
                    )
        if not margin > split.margin:
            return
        # The change may lie within either block beside the boundary, so neither part has those.
        split.margin, split.before_end = margin, max(best - 1, start + 1)
        split.after = min(best + 1, count - 1)
        for i in range(split.after + 1, count - 1):
            if scores[i] > scores[best] - tuning.AS_LIKELY:
                split.after = i
        split.since = length_of(self.blocks, best + 1, count)
        for i in range(best - 1, best + 1):
            share = (
                (slopes[i] - befores[best]) / (afters[best] - befores[best]) if weights[i] else 0.5
            )
            split.since += min(max(share, 0.0), 1.0) * self.blocks.items[i].length
        split.since *= self.blocks.present
        split.resolution = length_of(self.blocks, best - 1, best + 1)


def _slope(logs: Doubles, precisions: Doubles, start: int, end: int) -> tuple[float, float]:
    """As H, and its variance: generalised least squares, by Prais and Winsten's transformation."""
    ones = crossed = squares = level = rise = 0.0
    earlier, scale, later_scale = 0.0, 1.0, 1.0 / (1.0 - _CORRELATION * _CORRELATION)
    for j in range(start, end):
        own = sqrt(precisions[j])
        one, x = own - earlier, _OCTAVE * (own * j - earlier * (j - 1))
        y = own * logs[j] - earlier * logs[max(j - 1, start)]
        ones += scale * one * one
        crossed += scale * one * x
        squares += scale * x * x
        level += scale * one * y
        rise += scale * x * y
        earlier, scale = _CORRELATION * own, later_scale
    variance = 1.0 / (squares - crossed * crossed / ones)
    return variance * (rise - crossed * level / ones), variance
