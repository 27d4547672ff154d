"""Ticks on their way from a file to an estimator."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fou_stream.core.native import Array

_MOST_REMARKS = 10  # on one topic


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
    """What a reader inferred at the start, which rows it left out, and what it found later.

    `heeded` are the names of the options that had a bearing on the input. `hints` tell of
    what may be the cause, if the input is then refused.
    """

    inferred: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    first_line: dict[str, int] = field(default_factory=dict)
    found: dict[str, list[str]] = field(default_factory=dict)
    hints: list[str] = field(default_factory=list)
    heeded: set[str] = field(default_factory=set)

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


def joined(batches: Sequence[Batch]) -> Batch:
    """Of one stream, before its times are placed."""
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
