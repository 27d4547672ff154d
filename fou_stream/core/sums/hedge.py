"""The cells of a spread s = y - ratio x, at any ratio.

Every sum is linear or quadratic in the values. So those of s - d x follow from the cells of three
series, which stand one after another: s, the leg x, and their mix s + c x. The `scale` c brings x
to the size of y, and the `stride` is the distance from one series' cell to the next one's.
"""

from math import sqrt

from fou_stream.core.layout import (
    DEVIANCE,
    FIRST_BLOCK,
    FIRST_ROW,
    MEAN_HIGH,
    MEAN_LOW,
    OLDER,
    ROW_WIDTH,
    SERIES,
    SHORT_CELL,
    SHORT_CELLS,
    SQUARES,
    WEIGHT,
    header_at,
)
from fou_stream.core.native import Array, Doubles, pointer, shift, whole, zeros
from fou_stream.core.sums.cells import merge

_OF_VALUES, _OF_SUMS = 1e-30, 1e-14  # what rounding may add to a variance, as a share of squares


def products(cells: Doubles, stride: int, i: int, scale: float) -> float:
    """The sum of the products of s and x, where a cell has a sum of squares at this place."""
    return ((cells[2 * stride + i] - cells[i]) / scale - scale * cells[stride + i]) / 2.0


def slope_of(short_cells: Doubles, scale: float) -> float:
    """Of s on x, by least squares. It is 0 if x has not moved."""
    squares = short_cells[SHORT_CELL + DEVIANCE]
    return products(short_cells, SHORT_CELL, DEVIANCE, scale) / squares if squares > 0.0 else 0.0


def subtract(cells: Doubles, stride: int, width: int, slope: float, scale: float) -> None:
    """Make them the cells of s - slope x."""
    for series in range(0, SERIES, 2):
        cells[series * stride + MEAN_HIGH] -= slope * cells[stride + MEAN_HIGH]
        cells[series * stride + MEAN_LOW] -= slope * cells[stride + MEAN_LOW]
    _subtract_squares(cells, stride, DEVIANCE, slope, scale)
    for j in range((width - FIRST_ROW) // ROW_WIDTH):
        _subtract_squares(cells, stride, FIRST_ROW + ROW_WIDTH * j + SQUARES, slope, scale)


def _subtract_squares(cells: Doubles, stride: int, i: int, slope: float, scale: float) -> None:
    change = slope * (slope * cells[stride + i] - 2.0 * products(cells, stride, i, scale))
    cells[i] = max(cells[i] + change, 0.0)
    cells[2 * stride + i] += change - 2.0 * slope * scale * cells[stride + i]


def series_in(sums: Doubles) -> int:
    """How many share each block."""
    return SERIES if header_at(sums).regressors else 1


def add_block(short_cells: Doubles, sums: Doubles, place: int) -> None:
    """To a short cell for each series."""
    stride = whole(header_at(sums).block_width) // series_in(sums)
    for i in range(series_in(sums)):
        merge(shift(short_cells, i * SHORT_CELL), shift(sums, place + i * stride), SHORT_CELL)


def add_blocks(short_cells: Doubles, sums: Doubles) -> None:
    for i in range(whole(header_at(sums).block_count)):
        add_block(short_cells, sums, FIRST_BLOCK + i * whole(header_at(sums).block_width))


def fit_ratio(sums: Doubles) -> None:
    """Make a pair's sums those of the spread at their own least squares ratio."""
    header, total = header_at(sums), zeros(SHORT_CELLS)
    if not header.regressors:
        return
    add_blocks(total, sums)
    hedge, width, leg = header.hedge, whole(header.cell_width), shift(total, SHORT_CELL)
    slope, stride = slope_of(total, hedge.scale), whole(header.block_width) // SERIES
    hedge.ratio += slope
    subtract(total, SHORT_CELL, SHORT_CELL, slope, hedge.scale)
    rounding = leg[WEIGHT] * leg[MEAN_HIGH] * leg[MEAN_HIGH] + leg[DEVIANCE]
    rounding *= _OF_VALUES * hedge.ratio * hedge.ratio
    is_perfect = total[DEVIANCE] <= rounding + _OF_SUMS * slope * slope * leg[DEVIANCE]
    for k in range(OLDER):
        header.latest[k] -= slope * hedge.latest[k]
    for i in range(whole(header.block_count + header.by_age_count)):
        for j in range(stride // width):
            cells = shift(sums, FIRST_BLOCK + i * SERIES * stride + j * width)
            subtract(cells, stride, width, slope, hedge.scale)
            if is_perfect:
                _flatten(cells, width)


def moments_of(sums: Array) -> tuple[float, float, float, float]:
    """The spread's variance, the mean and the variance of x, and the correlation of their moves."""
    total, moves = zeros(SHORT_CELLS), FIRST_ROW + SQUARES
    add_blocks(total, pointer(sums))
    leg, weight = shift(total, SHORT_CELL), max(total[WEIGHT], 1e-300)
    together = products(total, SHORT_CELL, moves, header_at(pointer(sums)).hedge.scale)
    correlation = together / max(sqrt(total[moves]) * sqrt(leg[moves]), 1e-300)
    return total[DEVIANCE] / weight, leg[MEAN_HIGH], leg[DEVIANCE] / weight, correlation


def _flatten(cell: Doubles, width: int) -> None:
    cell[DEVIANCE] = 0.0
    for j in range((width - FIRST_ROW) // ROW_WIDTH):
        cell[FIRST_ROW + ROW_WIDTH * j + SQUARES] = 0.0
