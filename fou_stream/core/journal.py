"""The ticks that a stream has taken since it was last saved, while they are few."""

from __future__ import annotations

import cython
import numpy as np

if not cython.compiled:
    from fou_stream.core.native import pointer

MOST_TICKS = 1024  # which pack into about as many bytes as a snapshot has
_FIRST_ROOM = 4


class Journal:
    """It is void until its first `turn`, and after too many ticks. Only a snapshot will then do."""

    def __init__(self) -> None:
        self.complete = False
        self.count = self.room = 0
        self._pairs = np.empty(0)

    def add(self, x: float, t: float) -> None:
        if self.count == MOST_TICKS:
            self.complete = False
        if not self.complete:
            return
        if self.count == self.room:
            self.room = max(2 * self.room, _FIRST_ROOM)
            with cython.gil:
                self._pairs = np.resize(self._pairs, 2 * self.room)
                self.pairs = pointer(self._pairs)
        self.pairs[2 * self.count] = x
        self.pairs[2 * self.count + 1] = t
        self.count += 1

    def void(self) -> None:
        self.complete = False

    def turn(self) -> bytes:
        """Start anew, and give each tick's value and time as doubles."""
        ticks = self._pairs[: 2 * self.count].tobytes()
        self.complete = True
        self.count = 0
        return ticks
