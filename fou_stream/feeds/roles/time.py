"""Finds the columns that make up the time."""

from typing import NamedTuple

import numpy as np

from fou_stream.core.native import Array
from fou_stream.feeds import names
from fou_stream.feeds.cells.stamps import UNITS, parse_stamp
from fou_stream.feeds.cells.written import is_stamp
from fou_stream.feeds.options import FeedError, ReadOptions
from fou_stream.feeds.roles.columns import Column, Columns, listed

_SEPARATORS = ("", "-", "-", " ", ":", ":")  # before each of the calendar's parts
_HOURS = 3  # their place among those
_WORDS = 3  # that may stand on either side of a time of day, where blanks part the columns
_CLOSE = 0.05  # of the mean gap; about that share of a Poisson process's gaps are shorter
_FEWEST_ARRIVALS = 100


class Piece(NamedTuple):
    """A column, what is put before and after its cell, and the digits that this is padded to."""

    column: Column
    before: str = " "
    after: str = ""
    digits: int = 0


def spelt(pieces: list[Piece]) -> list[str]:
    """The sample's times, each as one text."""
    parts = (
        [p.before + cell.zfill(p.digits) + p.after for cell in p.column.sample] for p in pieces
    )
    return ["".join(row).strip() for row in zip(*parts, strict=True)]


def completed(given: list[Column], columns: Columns) -> list[Piece]:
    """These columns, and those with the time of day if they have dates only."""
    parts = _calendar(given, 0)
    if len(parts) == len(given) > 1:
        return parts
    pieces, date = [Piece(column) for column in given], given[0]
    if len(given) > 1 or date.has_clocks or any(":" in cell for cell in date.cells[:40]):
        return pieces
    if not date.has_stamps and not date.mostly(lambda cell: len(cell) == 8):
        return pieces
    others = [column for column in columns if column is not date]
    for column in others:
        if column.has_clocks:
            return [*pieces, Piece(column)]
    for column in others:
        if column.header == "time" and column.cells and column.mostly(str.isdecimal):
            longest = max(map(len, column.cells))
            return [*pieces, Piece(column, digits=9 if longest > 6 else 6 if longest > 4 else 4)]
    return pieces + _calendar(others, _HOURS)


def _calendar(columns: list[Column], first: int) -> list[Piece]:
    """As many as there are of the parts from this one on: year, month, day, hour and so on."""
    pieces: list[Piece] = []
    for place in range(first, len(names.CALENDAR_PARTS)):
        used = [piece.column for piece in pieces]
        spellings = names.CALENDAR_PARTS[place] + ("mm",) * (place == _HOURS + 1)
        found = [c for c in columns if c.header.lstrip("#") in spellings and c not in used]
        if not found or not found[0].mostly(str.isdecimal):
            break
        pieces.append(Piece(found[0], _SEPARATORS[place], digits=2))
    if first + len(pieces) == _HOURS + 1:
        pieces[-1] = pieces[-1]._replace(after=":00")
    return pieces


def find(free: list[Column], columns: Columns, options: ReadOptions, blanks: bool) -> list[Piece]:
    """`blanks` says that the columns are words, several of which may make one time."""
    pieces = _by_pattern(free, options.time_format) or (blanks and _by_words(free))
    pieces = pieces or _by_kind(free, columns, options)
    if options.untimed:
        return pieces
    used = [piece.column for piece in pieces]
    strange = [c for c in free if (c.is_like_times or c.has_clocks) and c not in used]
    if strange and (not pieces or len(set(spelt(pieces))) < len(pieces[0].column.cells) / 2):
        raise FeedError(
            f"{strange[0].name!r} seems to hold times, but {strange[0].cells[0][:60]!r} is not "
            "understood; give their --time-format, or --time none to take the rows as consecutive"
        )
    if options.time_format and not pieces:
        raise FeedError(
            f"--time-format {options.time_format} fits none of {listed(free)}; see --time"
        )
    return pieces


def _by_pattern(free: list[Column], pattern: str | None) -> list[Piece]:
    def fits(cell: str) -> bool:
        try:
            return parse_stamp(cell, pattern) is not None
        except ValueError:
            return False

    if pattern is not None and pattern not in UNITS:
        for width in range(1, pattern.count(" ") + 2):
            for start in range(len(free) - width + 1):
                pieces = [Piece(column) for column in free[start : start + width]]
                if any(map(fits, spelt(pieces)[:20])):
                    return pieces
    return []


def _by_words(free: list[Column]) -> list[Piece]:
    """The longest run of words around a time of day that is a date, and leaves a number."""
    clock = next((i for i, column in enumerate(free) if column.has_clocks), None)
    if clock is None:
        return []
    runs = [
        free[start : end + 1]
        for start in range(max(clock - _WORDS - 1, 0), clock)
        for end in range(clock, min(clock + _WORDS + 1, len(free)))
    ]
    for run in sorted(runs, key=len, reverse=True):
        rows = zip(*(column.sample[:20] for column in run), strict=True)
        numbers = [column for column in free if column.unit is not None and column not in run]
        plain = all(
            c.distinct <= 2 and not c.has_numbers for c in run[run.index(free[clock]) + 1 : -1]
        )
        last = run[-1] is free[clock] or run[-1].distinct <= 2
        if numbers and plain and last and all(is_stamp(" ".join(row)) for row in rows):
            return [Piece(column) for column in run]
    return []


def _by_kind(free: list[Column], columns: Columns, options: ReadOptions) -> list[Piece]:
    named = [c for c in free if c.has_numbers and names.is_time_name(c.header)]
    dates = [c for c in free if c.has_stamps and not c.has_clocks]
    dates = dates or [column for column in named if column.header == "date"]
    if len(dates) > 1:
        dates = [c for c in dates if c.header in (*names.TIME_NAMES, "open_time")] or dates
    if len(dates) == 2 and (start := _start_of_interval(*dates)):
        dates = [start]
    if len(dates) > 1 and not options.untimed:
        raise FeedError(f"{listed(dates)} all hold dates; choose one with --time")
    if dates:
        return completed(dates[:1], columns)
    clocks = [column for column in free if column.has_clocks]
    if len(parts := _calendar(free, 0)) > 1:
        return parts + [Piece(column) for column in clocks[: len(parts) == _HOURS]]

    def leaves_values(time: Column, beside_row_numbers: bool) -> bool:
        others = (
            c for c in (columns if options.value else free) if c is not time and c.unit is not None
        )
        return any(not (beside_row_numbers and is_row_number(column)) for column in others)

    epochs = [c for c in free if c.has_epochs and c.header != "value" and leaves_values(c, True)]
    named = sorted((c for c in named if leaves_values(c, False)), key=lambda c: c not in epochs)
    has_value = any(column.header == "value" for column in columns)
    # Any counter runs too, so among counters only the first column is taken by its looks.
    looks = [
        c
        for c in epochs
        if (c.runs(False) or (has_value and c.distinct > 1))
        and (options.kind != "counter" or not c.index)
    ]
    for first in [column for column in columns if column.has_numbers][:1]:
        counts = first.runs(evenly=first.header not in names.INDEX_NAMES)
        if first in free and leaves_values(first, False):
            looks += [first] if counts or (first in epochs and not first.header) else []
    found = [c for c in named if c in epochs] or clocks or named or looks
    return [Piece(column) for column in found[:1]]


def _start_of_interval(one: Column, other: Column) -> Column | None:
    """If they are its two ends: by their names, or since each row starts where the last ended."""
    for start, end in ((one, other), (other, one)):
        met = sum(a == b for a, b in zip(start.sample[1:], end.sample, strict=False))
        if names.are_ends(start.name, end.name) or 2 * met > len(end.sample) > 2:
            return start
    return None


def alone(free: list[Column], kind: str | None) -> list[Piece]:
    """A time that leaves no values: the only numbers that there are, if they are a clock's."""
    numeric = [c for c in free if c.unit is not None and not is_row_number(c)]
    if len(numeric) != 1 or not (column := numeric[0]).runs(evenly=False):
        return []
    nameless = not column.header and kind is None
    if kind == "event" or (kind != "counter" and is_named_clock(column)):
        return [Piece(column)]
    return [Piece(column)] * (nameless and (column.has_epochs or _are_arrivals(column.numbers)))


def _are_arrivals(numbers: Array) -> bool:
    """Arrivals are fractions, and often come close together. A total seldom rises by so little."""
    gaps = np.diff(numbers)
    if len(gaps) < _FEWEST_ARRIVALS or (gaps < 0).any() or not (numbers % 1).any():
        return False
    close = np.mean((gaps > 0) & (gaps < _CLOSE * gaps.mean()))
    return bool(close > _CLOSE / 2 and numbers[0] < _FEWEST_ARRIVALS * gaps.mean())


def is_named_clock(column: Column) -> bool:
    is_named = names.is_time_name(column.header) or names.names_arrivals(column.header)
    return is_named and column.runs(evenly=False)


def is_row_number(column: Column) -> bool:
    return column.header in names.INDEX_NAMES and column.runs(evenly=True)
