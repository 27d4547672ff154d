"""How the parts of an estimator write their state as doubles, and read it back."""

from collections.abc import Sequence
from math import fabs, floor, isnan
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fou_stream.core.native import CUT_BITS, NAN, Array, copy, cut_marker, pointer, shift, whole

Pieces: TypeAlias = list[NDArray[np.float64] | list[float]]  # of one part's state
_LARGEST_WHOLE = 2.0**53


def require(condition: bool) -> None:
    """Compiled code checks no bounds, so whatever it uses as an index is checked on loading."""
    if not condition:
        raise ValueError("the snapshot is damaged: its state does not fit its settings")


def all_missing(count: int) -> Array:
    samples = np.empty(count)
    samples.fill(np.nan)
    return samples


def with_cuts_as_inf(samples: Array) -> Array:
    """To be saved, since `join` makes every NaN the same. No sample is infinite."""
    return np.where(samples.view(np.uint64) == CUT_BITS, np.inf, samples)


def fields(owner: object, names: Sequence[str]) -> list[float]:
    return [getattr(owner, name) for name in names]


def join(pieces: Pieces) -> Array:
    """With every NaN the same, since processors differ in the sign of the one that they produce."""
    size = 0
    for piece in pieces:
        size += len(piece)
    state = np.empty(size)
    numbers, place = pointer(state), 0
    for piece in pieces:
        if isinstance(piece, list):
            for number in piece:
                numbers[place] = number
                place += 1
        elif len(piece):
            copy(shift(numbers, place), pointer(piece), len(piece))
            place += len(piece)
    for i in range(size):
        if isnan(numbers[i]):
            numbers[i] = NAN
    return state


class Reader:
    """Hands out a saved state piece by piece."""

    def __init__(self, state: Array) -> None:
        self._state = np.ascontiguousarray(state, np.float64)
        self._size = len(state)
        self._place = 0
        if self._size:
            self._numbers = pointer(self._state)

    def _advance(self, count: int) -> int:
        """Where the next so many numbers start."""
        if not 0 <= count <= self._size - self._place:
            require(False)
        self._place += count
        return self._place - count

    def take(self, count: int) -> Array:
        require(abs(count) <= self._size)
        start = self._advance(count)
        return self._state[start : self._place]

    def samples(self, count: int) -> Array:
        samples = self.take(count)
        return np.where(np.isinf(samples), cut_marker(), samples)

    def into(self, array: Array) -> None:
        if len(array):
            start = self._advance(len(array))
            copy(pointer(array), shift(self._numbers, start), len(array))

    def integer(self) -> int:
        place = self._advance(1)
        value = self._numbers[place]
        if not (fabs(value) <= _LARGEST_WHOLE and value == floor(value)):
            require(False)
        return whole(value)

    def fields(self, owner: object, names: Sequence[str]) -> None:
        for name in names:
            if isinstance(getattr(owner, name), int):
                setattr(owner, name, self.integer())
            else:
                place = self._advance(1)
                setattr(owner, name, self._numbers[place])

    def finish(self) -> None:
        require(self._place == self._size)
