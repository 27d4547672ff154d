"""Adding to cells, which `layout` describes.

Cells are only ever added to each other, so nothing that has left can leave a rounding error behind.
"""

from math import isnan

from fou_stream.core.layout import DEVIANCE, FIRST_ROW, MEAN_HIGH, MEAN_LOW, WEIGHT
from fou_stream.core.native import Doubles, zeros


def merge(cell: Doubles, other: Doubles, width: int) -> None:
    """Add `other` to `cell`."""
    merge_moments(cell, other[WEIGHT], other[MEAN_HIGH], other[MEAN_LOW], other[DEVIANCE])
    for i in range(FIRST_ROW, width):
        cell[i] += other[i]


def merge_moments(cell: Doubles, weight: float, high: float, low: float, squares: float) -> None:
    """Chan's update of a mean and the squares about it."""
    if weight == 0.0:
        return
    total = cell[WEIGHT] + weight
    gap = (high - cell[MEAN_HIGH]) + (low - cell[MEAN_LOW])
    share = min(cell[WEIGHT], weight) / total
    cell[DEVIANCE] += squares + gap * gap * share * max(cell[WEIGHT], weight)
    # Move from the heavier side's mean: the step is then short, and so is its rounding error.
    if cell[WEIGHT] > weight:
        high = cell[MEAN_HIGH]
        low = cell[MEAN_LOW] + gap * share
    else:
        low -= gap * share
    cell[WEIGHT] = total
    cell[MEAN_HIGH] = high + low
    cell[MEAN_LOW] = low - (cell[MEAN_HIGH] - high)


def add_samples(cell: Doubles, samples: Doubles, count: int, weight: float, growth: float) -> bool:
    """Add the moments of a run of samples, each weighing `growth` times the one before.

    True if none of them is missing.
    """
    if growth == 1.0 and count & 3 == 0 and _add_plain(cell, samples, count):
        return True
    first = 0
    while first < count and isnan(samples[first]):
        first += 1
        weight *= growth
    if first == count:
        return count == 0
    complete = first == 0
    anchor = samples[first]
    total = linear = squares = 0.0
    for i in range(first, count):
        offset = samples[i] - anchor
        if isnan(offset):
            complete = False
        else:
            total += weight
            linear += weight * offset
            squares += weight * offset * offset
        weight *= growth
    _add_about(cell, anchor, total, linear, squares)
    return complete


def _add_plain(cell: Doubles, samples: Doubles, count: int) -> bool:
    """The usual case, in four lanes that vectorise. False if it met a missing sample."""
    lanes = zeros(8)
    anchor = samples[0]
    _moments_in_lanes(lanes, samples, count >> 2, anchor)
    linear = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
    if count == 0 or isnan(linear):
        return False
    _add_about(cell, anchor, count, linear, (lanes[4] + lanes[5]) + (lanes[6] + lanes[7]))
    return True


def _moments_in_lanes(result: Doubles, samples: Doubles, groups: int, anchor: float) -> None:
    """Four sums and four sums of squares. In one loop, the compiler would shuffle them about."""
    lanes = zeros(8)
    for group in range(groups):
        for lane in range(4):
            lanes[lane] += samples[4 * group + lane] - anchor
    for group in range(groups):
        for lane in range(4):
            offset = samples[4 * group + lane] - anchor
            lanes[4 + lane] += offset * offset
    for lane in range(8):
        result[lane] = lanes[lane]


def _add_about(cell: Doubles, anchor: float, weight: float, linear: float, squares: float) -> None:
    """Add samples from their sum and their squares about one of them."""
    low = linear / weight
    merge_moments(cell, weight, anchor, low, max(squares - linear * low, 0.0))


def rescale(cell: Doubles, width: int, factor: float) -> None:
    """Multiply every weight in the cell."""
    cell[WEIGHT] *= factor
    for i in range(DEVIANCE, width):
        cell[i] *= factor
