"""Undoes the steps back that are the clock's own, before rows are taken to be out of order."""

import datetime

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import DAY
from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.cells.dates import TimeColumn

_HOUR = 3600.0
_MOST_TURNS = 0.3  # share of steps against the run, beyond which the rows are just unsorted
_AUTUMN = (3, 4, 9, 10, 11)  # on either half of the globe
_SUNDAY = 6
_NIGHT = 4 * _HOUR


class Unwinder:
    """Times of day start over at midnight, short years with the century, and clocks in autumn."""

    def __init__(self, column: TimeColumn, notes: Notes) -> None:
        self._column = column
        self._notes = notes
        self._ends: dict[str, tuple[Array, float]] = {}  # the last two times, and what they got

    def __call__(self, batch: Batch) -> Array | None:
        times, period = batch.times, self._column.wraps_after
        if times is None or not len(times) or not (period or self._column.zoneless):
            return times
        earlier, added = self._ends.get(batch.stream, (times[:1], 0.0))
        moves: Array | float = 0.0
        if times[0] <= earlier[-1] or not (times[1:] > times[:-1]).all():
            moves = self._moves(np.append(earlier, times), period)[-len(times) :]
            if (set_back := np.abs(moves) == _HOUR).any():
                line = batch.lines[np.argmax(set_back)]
                self._notes.remark(
                    "clocks set back",
                    f"{batch.stream}: at line {line:,} the clock is set back an hour, as in "
                    "autumn; the rows keep their order",
                )
            moves = np.cumsum(moves)
        self._ends[batch.stream] = np.append(earlier, times[-2:])[-2:], added + np.ravel(moves)[-1]
        return times + (added + moves) if added or np.any(moves) else times

    def _moves(self, times: Array, period: float | None) -> Array:
        """What to add from each step on."""
        steps = np.diff(times)
        falling, rising = int((steps < 0).sum()), int((steps > 0).sum())
        if min(falling, rising) > max(_MOST_TURNS * (falling + rising), 2):
            return np.zeros(len(steps))
        way = -1.0 if falling > max(rising, 2) else 1.0
        moves = np.zeros(len(steps))
        if period:
            moves[way * steps < (-_HOUR if period == DAY else -period / 2)] = way * period
        if not self._column.zoneless:
            return moves
        # Hourly rows have the same time twice, and others go back within one hour.
        twice = (steps == 0) & (way * np.append(0, steps[:-1]) == _HOUR)
        back = (way * steps <= -_HOUR / 2) & (np.diff(times // _HOUR) == 0)
        for i in np.flatnonzero(twice | back).tolist():
            moves[i] = way * _HOUR * _is_autumn_night(float(times[i]))
        return moves


def _is_autumn_night(seconds: float) -> bool:
    if not 0 < seconds < 1e10:
        return False
    moment = datetime.datetime.fromtimestamp(seconds + _HOUR, datetime.UTC)
    at_night = (seconds + _HOUR) % DAY < _NIGHT + _HOUR
    return at_night and moment.weekday() == _SUNDAY and moment.month in _AUTUMN
