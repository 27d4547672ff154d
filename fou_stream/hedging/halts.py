"""Notices that one leg of a pair stands still while the other moves, for longer than it is wont."""

from __future__ import annotations

from math import isnan

from fou_stream.core.native import NAN
from fou_stream.core.state.parts import Pieces, Reader, fields

_LEARNT = 30.0  # moves of a leg, from which its pauses are known
_STATE = ("value", "moves", "idle", "longest")


class Activity:
    """Of one leg. `idle` counts the other's moves since its own last, and `longest` is the most."""

    def __init__(self) -> None:
        self.value = NAN
        self.moves = self.idle = self.longest = 0.0

    def limit(self) -> float:
        return 2.0 * self.longest + 2.0

    def is_halted(self) -> bool:
        return self.idle > self.limit() and self.moves >= _LEARNT

    def moves_to(self, value: float) -> bool:
        if isnan(value) or value == self.value:
            return False
        self.longest = max(self.longest, self.limit() if self.is_halted() else self.idle)
        self.value, self.moves, self.idle = value, self.moves + 1.0, 0.0
        return True


class Halts:
    """`ticks` counts those that came while a leg was halted."""

    def __init__(self) -> None:
        self.y, self.x, self.ticks = Activity(), Activity(), 0

    def see(self, y: float, x: float) -> None:
        y_moves, x_moves = self.y.moves_to(y), self.x.moves_to(x)
        self.y.idle += x_moves and not y_moves
        self.x.idle += y_moves and not x_moves
        self.ticks += self.is_on()

    def is_on(self) -> bool:
        return self.y.is_halted() or self.x.is_halted()

    def save(self) -> Pieces:
        return [fields(self.y, _STATE), fields(self.x, _STATE), [self.ticks]]

    def load(self, reader: Reader) -> None:
        reader.fields(self.y, _STATE)
        reader.fields(self.x, _STATE)
        self.ticks = reader.integer()
