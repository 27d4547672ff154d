"""A stream's values and their expected band over its whole life, in bounded memory, to be drawn."""

from math import isnan

import numpy as np

from fou_stream.core.native import INFINITY, NAN, Array, copy, pointer, shift
from fou_stream.core.state.parts import Pieces, Reader, fields, require

_ROWS, _WIDTH = 128, 5
_NEWEST = 256.0  # the newest row covers one such part of the samples so far
_STATE = ("rows", "filled", "seen", "end")


class Outline:
    """A row has its start, the lowest and highest value, and the same for the band.

    When it is full, the two neighbours are merged that are shortest beside the root of their age.
    """

    def __init__(self) -> None:
        self._numbers = np.zeros(_ROWS * _WIDTH)
        self.numbers = pointer(self._numbers)
        self.rows = 0
        self.filled = self.seen = 0.0  # samples in the newest row, and in all
        self.end = -INFINITY

    def add(self, place: float, x: float, low: float, high: float) -> None:
        """`place` is a time or a count. The band's ends are NaN if there is none."""
        self.end, self.seen = max(self.end, place), self.seen + 1.0
        if not self.rows or self.filled * _NEWEST >= self.seen:
            self._open(self.end)
        self.filled += 1.0
        self._widen(self.rows - 1, x, x, low, high)

    def leave_gap(self, step: float) -> None:
        if self.rows:
            self._open(self.end + step)
            self.end, self.filled = self.end + step, INFINITY

    def _open(self, start: float) -> None:
        if self.rows == _ROWS:
            self._merge(self._shortest())
        for i in range(_WIDTH):
            self.numbers[_WIDTH * self.rows + i] = NAN if i else start
        self.rows, self.filled = self.rows + 1, 0.0

    def _widen(self, row: int, lowest: float, highest: float, low: float, high: float) -> None:
        own = shift(self.numbers, _WIDTH * row)
        own[1], own[2] = _least(own[1], lowest), -_least(-own[2], -highest)
        own[3], own[4] = _least(own[3], low), -_least(-own[4], -high)

    def _shortest(self) -> int:
        best, least = 0, INFINITY
        for row in range(_ROWS - 2):
            start = self.numbers[_WIDTH * row]
            length = self.numbers[_WIDTH * (row + 2)] - start
            if length * length < least * (self.end - start):
                best, least = row, length * length / (self.end - start)
        return best

    def _merge(self, row: int) -> None:
        later = shift(self.numbers, _WIDTH * (row + 1))
        self._widen(row, later[1], later[2], later[3], later[4])
        self.rows -= 1
        copy(later, shift(later, _WIDTH), _WIDTH * (self.rows - row - 1))

    def table(self) -> Array:
        return self._numbers[: _WIDTH * self.rows].reshape(-1, _WIDTH).copy()

    def save(self) -> Pieces:
        return [fields(self, _STATE), self._numbers[: _WIDTH * self.rows]]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        require(0 <= self.rows <= _ROWS)
        reader.into(self._numbers[: _WIDTH * self.rows])


def _least(one: float, other: float) -> float:
    """Of those that are not NaN."""
    return other if isnan(one) or other < one else one
