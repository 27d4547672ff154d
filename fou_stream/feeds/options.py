"""What a user can say about a file, where it does not speak for itself."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

MAX_LINE_BYTES = 1 << 20
MAX_DOCUMENT_BYTES = 256 << 20
MAX_MESSAGE_BYTES = 1 << 20
MAX_NESTING = 32
MAX_NAME_LENGTH = 1024
MAX_STREAMS = 100_000

_MISSING_MARKERS = (
    "", ".", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "undefined", "<na>",
    "nat", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "\\n",
)  # fmt: skip


def missing_markers(further: Iterable[str]) -> set[str]:
    """The usual markers of a missing value and the user's, in lower case."""
    return {*_MISSING_MARKERS, *(marker.lower() for marker in further)}


class FeedError(ValueError):
    """Input that cannot be read. The message says what was found, where, and what to do."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ReadOptions:
    """Columns are given by name or by number from 1, and JSON fields by dotted path."""

    kind: str = "level"
    dt: float | None = None
    max_gap: float | None = None
    value: tuple[str, ...] = ()
    time: str | None = None
    key: str | None = None
    missing: tuple[str, ...] = ()
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    time_format: str | None = None
    encoding: str | None = None
    decoder: str | None = None
    live: bool = False  # start on few lines, rather than wait for a good sample
    follow: bool = False  # at the end of a file, wait for more

    @property
    def untimed(self) -> bool:
        return (self.time or "").lower() == "none"
