"""The ticks that a live stream keeps, to judge its settings by and to take them again."""

from array import array
from typing import Any, TypeAlias

import numpy as np

from fou_stream.core.native import Array
from fou_stream.live.monitor import Monitor

Remainders: TypeAlias = dict[int, tuple[float, float]]  # by tick, what a double has no room for


class Kept:
    """A value and a time for each, with NaN for no time."""

    __slots__ = ("_pairs", "remainders")

    def __init__(self, saved: bytes = b"", remainders: Remainders | None = None) -> None:
        self._pairs = array("d", np.frombuffer(saved, "<f8").tolist() if saved else ())
        self.remainders = remainders or {}

    def to_bytes(self) -> bytes:
        return np.array(self._pairs, "<f8").tobytes()

    def add(self, values: Any, times: Any) -> None:
        """One tick, or arrays."""
        if type(values) is float and type(times) is float:
            self._pairs.extend((values, times))
            return
        if type(values) is np.ndarray and values.dtype == times.dtype == np.float64:
            self._pairs.frombytes(np.array([values, times]).tobytes("F"))
            return
        exact = np.column_stack([values, times]).astype(np.longdouble)
        rounded = exact.astype(np.float64)
        for i in np.flatnonzero((np.abs(exact - rounded) > 0).any(axis=1)).tolist():
            value, time = np.nan_to_num(exact[i] - rounded[i]).astype(np.float64).tolist()
            self.remainders[len(self._pairs) // 2 + i] = value, time
        self._pairs.frombytes(rounded.tobytes())

    def last(self, count: int) -> "Kept":
        older = len(self._pairs) // 2 - count
        rests = {i - older: rest for i, rest in self.remainders.items() if i >= older}
        return Kept(np.array(self._pairs[2 * older :], "<f8").tobytes(), rests)

    def columns(self) -> tuple[Array, Array | None]:
        """The values, and their times if all have one."""
        values, times = np.array(self._pairs).reshape(-1, 2).T.copy()
        return values, None if np.isnan(times).any() else times

    def give(self, monitor: Monitor) -> None:
        ticks = np.array(self._pairs, np.longdouble if self.remainders else float).reshape(-1, 2)
        for i, remainder in self.remainders.items():
            ticks[i] += remainder
        for run in filter(len, np.split(ticks, 1 + np.flatnonzero(np.diff(np.isnan(ticks[:, 1]))))):
            monitor.update_many(run[:, 0], None if np.isnan(run[0, 1]) else run[:, 1])
