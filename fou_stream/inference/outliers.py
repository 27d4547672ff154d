"""Finds the bursts and the shifts of level that lie in a few blocks, as long memory does not."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fou_stream.core.native import Array
from fou_stream.inference.distributions import chi2_tail

_STANDS_OUT = 5.0  # sds; fewer find weaker events, and name some on clean data
_FEWEST_BLOCKS = 12  # with outputs, for a row to have a usual level
_OUTPUTS_PER_FREEDOM = 1.6  # since neighbouring outputs overlap
_CHANCE_SPREAD = 1.3  # a median deviation of 32 blocks reaches this multiple of its true size
_MEDIAN_TO_SD = 1.4826
_OTHER_SHAPE = 0.005  # the p-value at which loud blocks are more than a spell of high volatility
_SPELL = 4  # loud blocks in a row that are such a spell, whatever their shape
_FINER_ROWS = 2  # below the one where an event stands out, in which it is still felt
_SPILL = 8  # a filter that spans under 1/8 of a block seldom carries an event into the next


class Blocks(NamedTuple):
    """By block and row: the squares, their outputs' weight, and how many outputs that is.

    `lengths` has each block's samples, and `spans` those that each row's filter spans.
    """

    squares: Array
    weights: Array
    outputs: Array
    lengths: Array
    spans: Array


class Events(NamedTuple):
    """By block and row, what each kind of event has touched."""

    bursts: NDArray[np.bool_]
    level_shift: NDArray[np.bool_]


def find(blocks: Blocks, amounts: bool) -> Events | None:
    rows = int(np.count_nonzero((blocks.outputs > 0.5).sum(axis=0) >= _FEWEST_BLOCKS))
    if rows < 2:
        return None
    squares, weights, outputs = (each[:, :rows] for each in blocks[:3])
    present = outputs > 0.5
    # The cube root of a mean of squares is close to normal (Wilson and Hilferty).
    variance = 2 / 9 / np.maximum(outputs / _OUTPUTS_PER_FREEDOM, 1)
    roots = np.cbrt(squares / np.maximum(weights, 1e-300))
    usual = _median(roots / (1 - variance), present)
    if not (usual > 1e-9 * roots.max(axis=0)).all():  # most blocks are flat
        return None
    sds = (roots / usual - 1 + variance) / np.sqrt(variance)
    if sds.max() < _STANDS_OUT:
        return None
    spread = _MEDIAN_TO_SD * _median(np.abs(sds), present)
    spread = np.where(spread > _CHANCE_SPREAD, spread, 1)
    spread = np.maximum(spread, np.sqrt(spread[0]))  # changing volatility fattens every tail
    outlying = present & (sds > _STANDS_OUT * spread)
    if np.convolve(outlying[:, 0], np.ones(_SPELL)).max() >= _SPELL:
        return None
    loud = outlying.any(axis=1)
    expected = weights * usual**3
    if not loud.any() or not (
        _other_shape(squares[loud], expected[loud], outputs[loud] / np.sqrt(spread[0]))
        or _overwhelming(squares[:, 0], outlying[:, 0])
    ):
        return None

    events = Events(*np.zeros((2, *blocks.squares.shape), bool))
    excess = (squares - expected) * (outputs / np.maximum(weights, 1e-300))
    indices = np.flatnonzero(loud)
    for run in np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1):
        if events.bursts[run, :rows][outlying[run]].all():  # the tail of a burst before it
            continue
        lasting = _lasts(np.where(outlying[run], excess[run], 0).sum(axis=0), amounts)
        touched = events.level_shift if lasting else events.bursts
        for block in run.tolist():
            for row in np.flatnonzero(outlying[block]).tolist():
                touched |= _footprint(blocks, block, row)
    return events


def _median(values: Array, present: NDArray[np.bool_]) -> Array:
    """Of each column."""
    ordered = np.sort(np.where(present, values, np.inf), axis=0)
    count, columns = present.sum(axis=0), np.arange(values.shape[1])
    return np.asarray((ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2)


def _other_shape(squares: Array, expected: Array, outputs: Array) -> bool:
    """Whether these blocks exceed the others by more at some scales than at the rest."""
    seen = expected.sum(axis=0) > 0
    logs = np.log(np.maximum(squares.sum(axis=0)[seen] / expected.sum(axis=0)[seen], 1e-3))
    precision = outputs.sum(axis=0)[seen] / (2 * _OUTPUTS_PER_FREEDOM)
    chi2 = float(precision @ (logs - np.average(logs, weights=precision)) ** 2)
    return chi2_tail(chi2, len(logs) - 1) < _OTHER_SHAPE


def _overwhelming(squares: Array, outlying: NDArray[np.bool_]) -> bool:
    """Whether events hold most of the energy, so that the other blocks would hardly count."""
    return bool(squares[outlying].sum() > squares[~outlying].sum())


def _lasts(excess: Array, amounts: bool) -> bool:
    """Whether an event is a shift rather than a burst, from its excess in each row.

    A jump of the path has the same energy at every scale. That of a spike on the path falls
    fourfold an octave, and that of a shift of the amounts grows fourfold.
    """
    rows = np.flatnonzero(excess > 0)
    if rows[0] > (_FINER_ROWS if amounts else 0):
        return True
    rows = rows[rows > 0]  # the filter of row 0 is of another shape
    if len(rows) < 2:
        return False
    finest, coarsest = rows[0], rows[-1]
    growth = np.log2(excess[coarsest] / excess[finest]) / (coarsest - finest)
    return bool(growth > (1 if amounts else -1))


def _footprint(blocks: Blocks, block: int, row: int) -> NDArray[np.bool_]:
    """The cells that may hold an event that stands out in this one.

    An output counts in the block where it ends, so an event shows later the coarser the row.
    """
    ends = np.cumsum(blocks.lengths)
    starts = ends - blocks.lengths
    slack = blocks.lengths[block] / _SPILL
    earliest = starts[block] - blocks.spans[row] / 2 + slack
    latest = ends[block] + blocks.spans - blocks.spans[row] / 2 - slack
    touched: NDArray[np.bool_] = (ends[:, None] > earliest) & (
        starts[:, None] < np.maximum(latest, ends[block] - slack)
    )
    touched[:, : max(row - _FINER_ROWS, 0)] = False
    return touched
