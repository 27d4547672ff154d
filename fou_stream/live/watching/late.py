"""Puts ticks that are logged a little out of order back in order, as a log of connections needs."""

import heapq
import math

import msgspec
import numpy as np

from fou_stream.feeds.batch import Batch

_MOST_HELD = 100_000
_SHRINK = 1 - 2e-4  # a tick; so about one in 3,500 still comes too late
_LONGEST_WAIT = 3600.0  # seconds


class Waiting(msgspec.Struct):
    """A stream's latest ticks, held in a heap until `room` later ones have come.

    The room doubles when a tick comes too late for it, and otherwise shrinks slowly. It is counted
    in ticks, so one wrong date holds nothing up.

    Attributes
    ----------
    released, newest
        The times of the last tick that left, and of the latest that came.
    lateness
        The most seconds by which a tick that came too late lay behind the newest.
    """

    ticks: list[tuple[float, int, float]] = []  # a time, a line and a value
    room: float = 0.0
    released: float = -math.inf
    newest: float = -math.inf
    lateness: float = 0.0

    def exchange(self, batch: Batch) -> Batch:
        """These ticks for those whose wait is over. It does not matter how they are batched."""
        assert batch.times is not None
        times = batch.times.astype(np.float64)
        if not (self.room or self.ticks or (np.diff(times, prepend=self.released) < 0).any()):
            self.released = self.newest = float(times[-1])
            return batch
        heap, done = self.ticks, []
        values = batch.values.astype(np.float64).tolist()
        for tick in zip(times.tolist(), batch.lines.tolist(), values, strict=True):
            self.newest = max(self.newest, tick[0])
            if tick[0] < self.released:
                self.lateness = max(self.lateness, self.newest - tick[0])
            if len(heap) + 1 > self.room:
                is_late = tick[0] < self.released
                self.room = min(2 * self.room + 2, _MOST_HELD) if is_late else self.room * _SHRINK
            heapq.heappush(heap, tick)
            while len(heap) > self.room:
                done.append(heapq.heappop(heap))
                self.released = done[-1][0]
        return _batch(batch.stream, done)

    def is_over(self, silence: float) -> bool:
        """Whether none is still to be expected, after so many seconds without a tick."""
        return bool(self.ticks) and silence > min(2 * self.lateness, _LONGEST_WAIT)

    def release(self, stream: str) -> Batch:
        done, self.ticks = sorted(self.ticks), []
        self.released = done[-1][0] if done else self.released
        return _batch(stream, done)


def _batch(stream: str, ticks: list[tuple[float, int, float]]) -> Batch:
    times, lines, values = np.array(ticks, np.float64).reshape(-1, 3).T.copy()
    return Batch(stream, values, times, lines.astype(np.int64))
