"""Ticks on their way from a file to an estimator."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fou_stream.core.native import Array

Declared: TypeAlias = Literal["counter", "gauge"]

_MOST_REMARKS = 10  # on one topic


@dataclass(frozen=True, slots=True)
class Batch:
    """Consecutive ticks of one stream, and the line of the file that each came from."""

    stream: str
    values: Array
    times: Array | None
    lines: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> "Batch":
        times = None if self.times is None else self.times[rows]
        return Batch(self.stream, self.values[rows], times, self.lines[rows])

    def split(self, size: int, before: int = 0) -> Iterator["Batch"]:
        """Pieces that end at every multiple of `size` ticks, counting `before` earlier ones."""
        for start in range(-(before % size), len(self), size):
            if len(piece := self[max(start, 0) : start + size]):
                yield piece


@dataclass(frozen=True, slots=True)
class Bookmark:
    """Of a server: by query, the time up to which it has been read; and by metric, its type."""

    read_to: dict[str, float] = field(default_factory=dict)
    types: dict[str, Declared | None] = field(default_factory=dict)


class Page(list[Batch]):
    """A block from a server, and where to go on from once all of it has been taken."""

    def __init__(self, batches: list[Batch], bookmark: Bookmark) -> None:
        super().__init__(batches)
        self.bookmark = bookmark


@dataclass(slots=True)
class Notes:
    """What a reader inferred at the start, which rows it left out, and what it found later.

    `heeded` are the names of the options that had a bearing on the input. `hints` tell of
    what may be the cause, if the input is then refused. `zone` is the time zone that the times
    name, and `offsets` has some of the times with theirs.
    """

    inferred: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    first_line: dict[str, int] = field(default_factory=dict)
    found: dict[str, list[str]] = field(default_factory=dict)
    hints: list[str] = field(default_factory=list)
    heeded: set[str] = field(default_factory=set)
    zone: str | None = None
    offsets: dict[float, float] = field(default_factory=dict)

    def skip(self, why: str, lines: Any) -> None:
        if len(lines):
            self.skipped[why] += len(lines)
            self.first_line.setdefault(why, int(lines[0]))

    def remark(self, topic: str, line: str) -> None:
        self.found.setdefault(topic, []).append(line)

    def omissions(self) -> list[str]:
        lines = [
            f"skipped {count:,} row{'s' * (count > 1)}: {why} (first at line "
            f"{self.first_line[why]:,})"
            for why, count in self.skipped.items()
        ]
        for topic, found in self.found.items():
            lines += found[:_MOST_REMARKS]
            if len(found) > _MOST_REMARKS:
                lines.append(f"and {len(found) - _MOST_REMARKS:,} more {topic}")
        return lines + self.hints


class Feed:
    """Ticks that can be gone through more than once, unless they come live.

    Attributes
    ----------
    streams
        Those read so far, as they first came in the input.
    kind
        What the values of all streams are, as given or by their format.
    dated
        Whether the times are dates; None if only their size can tell.
    """

    name: str
    notes: Notes
    streams: list[str]
    kind: str | None = None
    dated: bool | None = None
    timezone: str | None = None

    def declared(self, name: str) -> Declared | None:
        """What the source says that one stream is."""
        return None

    def learn(self, cyclic: bool) -> bool:
        """After a pass. Whether that has shown a better way to read it, which it now takes."""
        return False

    def __iter__(self) -> Iterator[list[Batch]]:
        """From the start, block by block, with a batch for each stream in a block."""
        raise NotImplementedError

    def error(self, batch: Batch, index: int, reason: str) -> ValueError:
        """For a tick that the estimator refused."""
        raise NotImplementedError


class OutOfOrder(Exception):
    """Rows that had been taken for sorted are not. From now on their feed sorts them."""


def joined(batches: Sequence[Batch]) -> Batch:
    """Of one stream."""
    if len(batches) == 1:
        return batches[0]
    timed = [batch.times for batch in batches if batch.times is not None]
    return Batch(
        batches[0].stream,
        np.concatenate([batch.values for batch in batches]),
        np.concatenate(timed) if timed else None,
        np.concatenate([batch.lines for batch in batches]),
    )


def stream_name(key: str) -> str:
    """Names that differ only in what cannot be seen, or in how an accent is composed, are one."""
    if not key.isascii():
        key = re.sub("[\u00a0\u2000-\u200a\u202f\u205f\u3000]", " ", key)
        key = unicodedata.normalize("NFC", re.sub("[\u00ad\u200b\u2060\ufeff]", "", key))
    return key.strip()
