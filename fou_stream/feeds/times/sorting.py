"""Keeps ticks in a temporary file, and gives them back in order of time, in bounded memory."""

import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fou_stream.feeds.batch import Batch
from fou_stream.feeds.options import FeedError

_RUN = 1 << 19  # ticks that are sorted at once, and about as many as a merge holds
_FEWEST_HELD = 1024  # of each run in a merge
# The last two are what a number in extended precision has beyond a double.
_TICK = np.dtype(
    [
        ("time", "f8"),
        ("value", "f8"),
        ("line", "i8"),
        ("stream", "i8"),
        ("time+", "f4"),
        ("value+", "f4"),
    ]
)
# A stream goes over one stretch twice if it has few steps back, yet in order of time so large a
# share of its ticks has come from far apart.
_FEW, _FAR = 0.05, 1000.0

_Ticks: TypeAlias = NDArray[Any]


class Order:
    """Counts the steps of each stream's times, in the order of the rows."""

    def __init__(self) -> None:
        self.falling = self.rising = 0
        self.first_fall: int | None = None  # its line
        self._latest: dict[str, float] = {}

    def see(self, batch: Batch) -> None:
        if batch.times is None or not len(batch):
            return
        steps = np.diff(batch.times, prepend=self._latest.get(batch.stream, batch.times[0]))
        self._latest[batch.stream] = batch.times[-1]
        falls = steps < 0
        self.rising += int(np.count_nonzero(steps > 0))
        if falls.any():
            self.falling += int(np.count_nonzero(falls))
            self.first_fall = self.first_fall or int(batch.lines[np.argmax(falls)])

    def forget(self) -> None:
        """The streams' last times, since another file begins."""
        self._latest = {}

    @property
    def backwards(self) -> bool:
        return self.falling > self.rising


class Sorter:
    """Rows with the same time keep their order, which is reversed if the newest came first.

    Attributes
    ----------
    streams
        The names that ticks are given back under. Setting two the same joins those streams.
    """

    def __init__(self) -> None:
        self.streams: list[str] = []
        self._numbers: dict[str, int] = {}
        self._file = self._temporary()
        self._runs: list[tuple[int, int]] = []  # each one's first tick, and its end
        self._count = 0
        self._sorted = False

    def _temporary(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    @np.errstate(over="ignore")  # what no double holds becomes infinite, and is refused later
    def add(self, block: list[Batch]) -> None:
        ticks, start = np.zeros(sum(map(len, block)), _TICK), 0
        for batch in block:
            if batch.stream not in self._numbers:
                self._numbers[batch.stream] = len(self.streams)
                self.streams.append(batch.stream)
            part = ticks[start : start + len(batch)]
            part["time"] = -np.inf if batch.times is None else batch.times
            part["value"], part["line"] = batch.values, batch.lines
            for name, numbers in (("time", batch.times), ("value", batch.values)):
                if numbers is not None and numbers.dtype != np.float64:
                    part[f"{name}+"] = np.nan_to_num(numbers - np.nan_to_num(part[name]), posinf=0)
            part["stream"] = self._numbers[batch.stream]
            start += len(batch)
        self._file.write(ticks.data)
        self._count += len(ticks)

    def sort(self, backwards: bool) -> None:
        """Once all ticks are in. Without this they come back as they came."""
        unsorted, self._file = self._file, self._temporary()
        starts = range(0, self._count, _RUN)
        for start in starts[::-1] if backwards else starts:
            ticks = _read(unsorted, start, min(start + _RUN, self._count))[
                :: -1 if backwards else 1
            ]
            first = self._runs[-1][1] if self._runs else 0
            self._runs.append((first, first + len(ticks)))
            self._file.write(ticks[np.argsort(ticks["time"], kind="stable")].data)
        unsorted.close()
        self._sorted = True

    def __iter__(self) -> Iterator[list[Batch]]:
        first_of: dict[str, int] = {}
        merged = np.array([first_of.setdefault(name, i) for i, name in enumerate(self.streams)])
        starts = range(0, self._count, _RUN)
        plain = (_read(self._file, start, min(start + _RUN, self._count)) for start in starts)
        for ticks in self._merge() if self._sorted else plain:
            numbers = merged[ticks["stream"]]
            order = np.argsort(numbers, kind="stable")
            groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
            yield [self._batch(ticks[rows]) for rows in groups]

    def _batch(self, ticks: _Ticks) -> Batch:
        times = None if ticks["time"][0] == -np.inf else _whole(ticks, "time")
        name = self.streams[ticks["stream"][0]]
        return Batch(name, _whole(ticks, "value"), times, ticks["line"].copy())

    def _merge(self) -> Iterator[_Ticks]:
        size = max(_RUN // len(self._runs), _FEWEST_HELD)
        runs = [list(run) for run in self._runs]
        while runs := [run for run in runs if run[0] < run[1]]:
            held = [_read(self._file, start, min(start + size, end)) for start, end in runs]
            # No tick that is still on disk comes before the earliest of the last ones held.
            bound, owner = min(
                (ticks["time"][-1] if start + size < end else np.inf, i)
                for i, (ticks, (start, end)) in enumerate(zip(held, runs, strict=True))
            )
            for i, run in enumerate(runs):
                taken = np.searchsorted(held[i]["time"], bound, "right" if i <= owner else "left")
                held[i] = held[i][:taken]
                run[0] += int(taken)
            ticks = np.concatenate(held)
            yield ticks[np.argsort(ticks["time"], kind="stable")]


def _whole(ticks: _Ticks, name: str) -> Any:
    beyond = ticks[f"{name}+"]
    return ticks[name].astype(np.longdouble) + beyond if beyond.any() else ticks[name].copy()


def _read(file: IO[bytes], start: int, end: int) -> _Ticks:
    file.seek(start * _TICK.itemsize)
    return np.frombuffer(file.read((end - start) * _TICK.itemsize), _TICK)


def refuse_overlaps(sorter: Sorter, order: Order, name: str) -> None:
    """Raise if sorting has shuffled together what may be several series, one after the other."""
    turns = min(order.falling, order.rising)
    if not turns or turns > _FEW * max(order.falling, order.rising):
        return
    ticks = switches = 0
    for block in sorter:
        for batch in block:
            moves = np.abs(np.diff(batch.lines))
            # To and fro, and not between two copies of one row.
            far = moves > min(_FAR, max(order.falling, order.rising) / (turns + 1) / 4)
            changed = np.abs(np.diff(batch.values)) > 0
            there_and_back = far[:-1] & far[1:] & changed[:-1] & changed[1:]
            turned = np.diff(np.sign(np.diff(batch.lines))) != 0
            switches += int(np.count_nonzero(there_and_back & turned))
            ticks += len(batch)
    if switches > max(_FEW * ticks, 4 * turns):
        raise FeedError(
            f"{name} line {order.first_fall:,}: the times start over with other values, so the "
            "file may hold several streams; tell them apart with --key, sort them into one with "
            "--key none, or give --time none"
        )
