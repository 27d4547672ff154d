"""The ticks that a stream has taken since it was last saved, while they are few."""

import cython
import numpy as np

from fou_stream.core.native import pointer

MOST_TICKS = 1024  # which pack into about as many bytes as a snapshot has
_GROWTH = 4  # of the room for them
_NO_ROOM = np.empty(0)


class Journal:
    """It is void until its first `turn`, and after too many ticks. Only a snapshot will then do."""

    def __init__(self) -> None:
        self.complete = False
        self.count = self.room = 0
        self._pairs = _NO_ROOM

    def add(self, x: float, t: float) -> None:
        if self.count == MOST_TICKS:
            self.complete = False
        if not self.complete:
            return
        if self.count == self.room:
            with cython.gil:
                self._make_room()
        self.pairs[2 * self.count] = x
        self.pairs[2 * self.count + 1] = t
        self.count += 1

    def _make_room(self) -> None:
        self.room = _GROWTH * max(self.room, 1)
        pairs = np.empty(2 * self.room)
        pairs[: 2 * self.count] = self._pairs
        self._pairs, self.pairs = pairs, pointer(pairs)

    def void(self) -> None:
        self.complete = False

    def turn(self) -> bytes:
        """Start anew, and give each tick's value and time as doubles.

        The room is given back, or each stream would hold that of its busiest moment for good.
        """
        ticks = self._pairs[: 2 * self.count].tobytes()
        self.complete = True
        self.count = self.room = 0
        self._pairs = _NO_ROOM
        return ticks
