"""Keeps an outline of a whole stream in bounded memory, to look for a period in or to draw."""

from __future__ import annotations

import cython
import numpy as np

if not cython.compiled:
    from fou_stream.core.native import NAN, Array, floor, isnan, pointer, whole
    from fou_stream.core.sink import Sink

CAPACITY = 1 << 16  # more resolves shorter periods in a long file, and takes longer to search
_FIRST_ROOM = 64


class Recorder(Sink):
    """Holds the first samples as they are, and the means of all in groups of `size`.

    Samples keep their places in time. A revised one keeps its first value.
    """

    def __init__(self, dt: float) -> None:
        self.dt = dt
        self.position = 0  # of the next sample
        self.doublings = 0
        self.origin = NAN
        self.limit = CAPACITY
        self.room = 0
        self._head, self._sums, self._counts = np.empty((3, 0))
        self._grow(0)

    def align(self, t: float) -> None:
        if isnan(self.origin):
            self.origin = t - self.position * self.dt
        ahead = floor((t - self.origin) / self.dt + 0.5) - self.position
        if -2.0 <= ahead <= self.position + self.limit:
            self.position = max(self.position + whole(ahead), 0)
        else:  # a clock that was set, or a gap that would crowd out everything else
            self.origin = t - self.position * self.dt

    def push(self, x: float) -> None:
        if not isnan(x):
            while self.position >> self.doublings >= self.room:
                with cython.gil:
                    self._grow(self.position)
            if self.position < self.limit:
                self.first[self.position] = x
            self.sums[self.position >> self.doublings] += x
            self.counts[self.position >> self.doublings] += 1.0
        self.position += 1

    def _grow(self, needed: int) -> None:
        if self.room < CAPACITY:
            more = min(max(4 * needed, _FIRST_ROOM), CAPACITY) - self.room
            self._head = np.append(self._head, np.full(more, np.nan))
            self.room += more
        else:
            self._sums = self._sums[::2] + self._sums[1::2]
            self._counts = self._counts[::2] + self._counts[1::2]
            self.doublings += 1
        self._sums = np.append(self._sums, np.zeros(self.room - len(self._sums)))
        self._counts = np.append(self._counts, np.zeros(self.room - len(self._counts)))
        self.first = pointer(self._head)
        self.sums = pointer(self._sums)
        self.counts = pointer(self._counts)

    @property
    def size(self) -> int:
        return 1 << self.doublings

    def head(self) -> Array:
        return self._head[: self.position]

    def means(self) -> Array:
        """NaN for a group with no sample."""
        groups = (self.position + self.size - 1) >> self.doublings
        counts = self._counts[:groups]
        return np.where(counts > 0, self._sums[:groups] / np.maximum(counts, 1), np.nan)
