"""A cell: the sums over one stretch of a stream, as a flat run of doubles.

    0     weight of the samples that are not missing (their count, without forgetting)
    1, 2  their mean, as a high and a low part, which keeps its digits at any level
    3     their weighted squares about that mean
    4, 5  row 0: weighted squares of the outputs of a, and those outputs' weight
    6, 7  row 1: the same for the dilated filter a²
    8...  rows 2 and up: the same for a² on levels 1 and up of the pyramid

Cells are only ever added to each other, so nothing that has left can leave a rounding error behind.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.native import Doubles, isnan, scratch


def clear(cell: Doubles, width: int) -> None:
    for i in range(width):
        cell[i] = 0.0


def merge(cell: Doubles, other: Doubles, width: int) -> None:
    """Add `other` to `cell`."""
    merge_moments(cell, other[0], other[1], other[2], other[3])
    for i in range(4, width):
        cell[i] += other[i]


def merge_moments(cell: Doubles, weight: float, high: float, low: float, squares: float) -> None:
    """Chan's update of a mean and the squares about it."""
    if weight == 0.0:
        return
    total = cell[0] + weight
    gap = (high - cell[1]) + (low - cell[2])
    share = min(cell[0], weight) / total
    cell[3] += squares + gap * gap * share * max(cell[0], weight)
    # Move from the heavier side's mean: the step is then short, and so is its rounding error.
    if cell[0] > weight:
        high = cell[1]
        low = cell[2] + gap * share
    else:
        low -= gap * share
    cell[0] = total
    cell[1] = high + low
    cell[2] = low - (cell[1] - high)


def add_samples(cell: Doubles, samples: Doubles, count: int, weight: float, growth: float) -> None:
    """Add the moments of a run of samples, each weighing `growth` times the one before."""
    if growth == 1.0 and count & 3 == 0 and _add_plain(cell, samples, count):
        return
    first = 0
    while first < count and isnan(samples[first]):
        first += 1
        weight *= growth
    if first == count:
        return
    anchor = samples[first]
    total = linear = squares = 0.0
    for i in range(first, count):
        offset = samples[i] - anchor
        if not isnan(offset):
            total += weight
            linear += weight * offset
            squares += weight * offset * offset
        weight *= growth
    _add_about(cell, anchor, total, linear, squares)


def _add_plain(cell: Doubles, samples: Doubles, count: int) -> bool:
    """The usual case, in four lanes that vectorise. False if it met a missing sample."""
    if not cython.compiled:
        lanes = scratch(8)
    clear(lanes, 8)
    anchor = samples[0]
    for group in range(count >> 2):
        for lane in range(4):
            offset = samples[4 * group + lane] - anchor
            lanes[lane] += offset
            lanes[4 + lane] += offset * offset
    linear = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
    if count == 0 or isnan(linear):
        return False
    _add_about(cell, anchor, count, linear, (lanes[4] + lanes[5]) + (lanes[6] + lanes[7]))
    return True


def _add_about(cell: Doubles, anchor: float, weight: float, linear: float, squares: float) -> None:
    """Add samples from their sum and their squares about one of them."""
    low = linear / weight
    merge_moments(cell, weight, anchor, low, max(squares - linear * low, 0.0))


def rescale(cell: Doubles, width: int, factor: float) -> None:
    """Multiply every weight in the cell."""
    cell[0] *= factor
    for i in range(3, width):
        cell[i] *= factor
