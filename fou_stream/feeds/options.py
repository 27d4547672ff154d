"""What a user can say about a file, where it does not speak for itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from fou_stream.core.declaration import setting
from fou_stream.core.settings import Settings
from fou_stream.feeds.rejections import Rejections

MAX_LINE_BYTES = 1 << 20
MAX_DOCUMENT_BYTES = 256 << 20
MAX_MESSAGE_BYTES = 1 << 20
MAX_NESTING = 32
MAX_NAME_LENGTH = 1024
MAX_STREAMS = 100_000


class FeedError(ValueError):
    """Input that cannot be read. The message says what was found, where, and what to do."""


class NoData(FeedError):
    """Input with nothing in it that could be a series."""


class UnusableTick(FeedError):
    """One that was read, and that the estimator refused."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ReadOptions:
    """Columns are given by name or by number from 1, and JSON fields by dotted path."""

    kind: str | None = None  # by default level, unless the format says otherwise
    dt: float | None = None
    max_gap: float | None = None
    value: tuple[str, ...] = setting(
        (), "The values: a column's name, its number from 1, or a dotted JSON path."
    )
    time: str | None = setting(None, "The times, likewise; none takes rows as consecutive samples.")
    key: str | None = setting(None, "What tells streams apart, likewise; several between commas.")
    missing: tuple[str, ...] = setting((), "A further marker of a missing value; may be repeated.")
    delimiter: str | None = setting(None, "Between columns: a character, tab or space.")
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark.")
    dates: Literal["day-first", "month-first", "year-first"] | None = setting(
        None, "How to read 01/02/03."
    )
    time_format: str | None = setting(None, "s, ms, us, ns, or a pattern like %d/%m/%Y.")
    encoding: str | None = setting(None, "Of the text, such as cp1250.")
    header: bool | None = setting(None, "Whether a first row of numbers names the columns.")
    sheet: str | None = setting(None, "Of a workbook: its name, or its number from 1.")
    decoder: str | None = setting(
        None, "Turns a message's bytes into what JSON would give.", metavar="MODULE:FUNCTION"
    )
    live: bool = False  # start on few lines, rather than wait for a good sample
    follow: bool = False  # at the end of a file, wait for more
    rejections: Rejections | None = None  # which are told of bad input, in place of an error

    @property
    def untimed(self) -> bool:
        return (self.time or "").lower() == "none"


def read_options(given: Mapping[str, Any], live: bool = False) -> ReadOptions:
    """From all settings that were given. One column or marker need not be in a list."""
    values = {
        name: value
        for name, value in given.items()
        if name in ReadOptions.__dataclass_fields__
        and (value != "auto" or name not in ("dt", "kind"))
    }
    for name in values.keys() & {"value", "missing"}:
        values[name] = tuple(
            map(str, values[name] if type(values[name]) is tuple else [values[name]])
        )
    if given.get("counter_bits"):
        values.setdefault("kind", "counter")
    if "dt" in values:
        values["dt"] = Settings(values["dt"], time_unit=given.get("time_unit")).step
    return ReadOptions(**values, live=live)
