"""Ticks on their way from a file to an estimator."""

import pickle
import tempfile
import weakref
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fou_stream.core.native import Array


@dataclass(frozen=True, slots=True)
class Batch:
    """Consecutive ticks of one stream, and the line of the file that each came from.

    `times` is what the estimator is to be given; `clock` is what the file said, in seconds.
    """

    stream: str
    values: Array
    times: Array | None
    lines: NDArray[np.int64]
    clock: Array | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Batch":
        times, clock = (None if a is None else a[rows] for a in (self.times, self.clock))
        return Batch(self.stream, self.values[rows], times, self.lines[rows], clock)

    def split(self, size: int, before: int = 0) -> Iterator["Batch"]:
        """Pieces that end at every multiple of `size` ticks, counting `before` earlier ones."""
        for start in range(-(before % size), len(self), size):
            if len(piece := self[max(start, 0) : start + size]):
                yield piece


@dataclass(slots=True)
class Notes:
    """What a reader inferred, and what it left out."""

    inferred: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    first_line: dict[str, int] = field(default_factory=dict)

    def skip(self, why: str, lines: Any) -> None:
        if len(lines):
            self.skipped[why] += len(lines)
            self.first_line.setdefault(why, int(lines[0]))

    def omissions(self) -> list[str]:
        return [
            f"skipped {count:,} row{'s' * (count > 1)}: {why} (first at line "
            f"{self.first_line[why]:,})"
            for why, count in self.skipped.items()
        ]


class Spool:
    """Batches kept in a temporary file, to go through again without holding them in memory."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._offsets: list[int] = []

    def add(self, batches: list[Batch]) -> None:
        self._offsets.append(self._file.tell())
        pickle.dump(batches, self._file)

    def read(self, backwards: bool = False) -> Iterator[list[Batch]]:
        for offset in self._offsets[:: -1 if backwards else 1]:
            self._file.seek(offset)
            batches: list[Batch] = pickle.load(self._file)
            yield [batch[::-1] for batch in batches] if backwards else batches
