"""Keeps an outline of a whole stream in bounded memory, to look for a period in or to draw."""

from math import floor, isnan

import cython
import numpy as np

from fou_stream.core.native import NAN, Array, bit, pointer, whole
from fou_stream.core.sink import Sink
from fou_stream.core.state.parts import Pieces, Reader, fields, require

_FIRST_ROOM = 4
_NOTHING = np.empty(0)
_STATE = ("position", "doublings", "origin")
_LONGEST_GAP = 65_536.0  # samples, or as many as came before; a longer gap would crowd out the rest


class Recorder(Sink):
    """Holds the first `capacity` samples as they are, and the means of all in as many groups.

    Samples keep their places in time. A revised one keeps its first value.
    """

    def __init__(self, dt: float, capacity: int, keeps_head: bool = True) -> None:
        self.dt = dt
        self.position = 0  # of the next sample
        self.doublings = 0
        self.keeps_head = keeps_head
        self.origin = NAN
        self.capacity = capacity
        self.room = 0
        self._head = self._sums = self._counts = _NOTHING
        self._grow()

    def align(self, t: float) -> None:
        if isnan(self.origin):
            self.origin = t - self.position * self.dt
        ahead = floor((t - self.origin) / self.dt + 0.5) - self.position
        if -2.0 <= ahead <= self.position + _LONGEST_GAP:
            self.position = max(self.position + whole(ahead), 0)
        else:  # a clock that was set, or a gap that is too long
            self.origin = t - self.position * self.dt

    def push(self, x: float) -> None:
        if not isnan(x):
            while self.position >> self.doublings >= self.room:
                with cython.gil:
                    self._grow()
            self.sums[self.position >> self.doublings] += x
            self.counts[self.position >> self.doublings] += 1.0
        self.position += 1

    def _grow(self) -> None:
        if self.room < self.capacity:
            self.room = min(max(2 * self.room, _FIRST_ROOM), self.capacity)
        else:
            self._halve()
        self._fill_room()

    def _halve(self) -> None:
        if self.keeps_head and not self.doublings:
            self._head = self.means()
        self._sums = self._sums[::2] + self._sums[1::2]
        self._counts = self._counts[::2] + self._counts[1::2]
        self.doublings += 1

    def _fill_room(self) -> None:
        more = np.zeros(self.room - len(self._sums))
        self._sums = np.concatenate((self._sums, more))
        self._counts = np.concatenate((self._counts, more))
        self.sums, self.counts = pointer(self._sums), pointer(self._counts)

    def shrink(self, capacity: int) -> None:
        """To that smaller capacity, and without the head."""
        self.capacity, self.keeps_head, self._head = capacity, False, _NOTHING
        while self.room > capacity:
            self._halve()
            self.room //= 2
        self._fill_room()

    @property
    def size(self) -> int:
        return bit(self.doublings)

    def head(self) -> Array:
        return self._head if self.doublings else self.means()

    def means(self) -> Array:
        """NaN for a group with no sample."""
        groups = (self.position + self.size - 1) >> self.doublings
        counts = self._counts[:groups]
        return np.where(counts > 0, self._sums[:groups] / np.maximum(counts, 1), np.nan)

    def save(self) -> Pieces:
        """Without the head."""
        return [fields(self, _STATE), [self.room], self._sums, self._counts]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        room = reader.integer()
        require(self.position >= 0 and 0 <= self.doublings < 60 and room <= self.capacity)
        while self.room < room:
            self._grow()
        reader.into(self._sums)
        reader.into(self._counts)
