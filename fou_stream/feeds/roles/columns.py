"""A table's columns: their names, and what their first cells look like."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from fou_stream.core.native import Array
from fou_stream.feeds import names
from fou_stream.feeds.cells import units
from fou_stream.feeds.cells.dates import compact_format
from fou_stream.feeds.cells.spelling import Missing, are_plain, is_number
from fou_stream.feeds.cells.stamps import in_own_units
from fou_stream.feeds.cells.written import is_clock, is_stamp
from fou_stream.feeds.formats.table import Table
from fou_stream.feeds.options import FeedError, ReadOptions

_JUDGED = 40  # cells, by which a column's kind is told
_STEADY = 0.9  # share of steps that must agree for a column to be a clock; less takes trends too
_EPOCH_YEARS = (0.9e9, 2.2e9)  # seconds, from 1998 to 2039; unnamed numbers there may be times
_CLOCK_OR_DATE = re.compile(r"(?<![\d:])\d\d?:\d\d(:\d\d)?(?![:\w])|(19|20)\d\d[-/.]\d\d?[-/.]\d")
_YEAR = re.compile(r"(?<![\w.])(19|20)\d\d(?![\d.])")


class Column:
    """`header` is its name as `names.bare` has it, and `cells` its sample less what is missing."""

    def __init__(self, index: int, name: str, header: str, sample: list[str], markers: set[str]):
        self.index = index
        self.name = name
        self.header = header
        self.sample = sample
        self.cells = [cell for cell in sample if cell.lower() not in markers]
        self.has_numbers = self.mostly(is_number)
        self.has_stamps = not self.has_numbers and self.mostly(is_stamp)
        self.has_clocks = self.has_stamps and self.mostly(is_clock)

    def mostly(self, test: Callable[[str], object]) -> bool:
        cells = self.cells[:_JUDGED]
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    @property
    def stem(self) -> str:
        """Its header, less what tells it from others like it, as in time.1, time 3 and time_b."""
        return re.sub(r"^column\b|[ ._]+(\d+|\w)$|\d+$", "", self.header)

    @cached_property
    def distinct(self) -> int:
        return len(set(self.cells))

    @cached_property
    def unit(self) -> str | None:
        """The smallest among its first cells: empty if they have none, and None for text."""
        cells = self.cells[: 500 if self.has_numbers else _JUDGED]
        if are_plain(cells):
            return ""
        found = list(map(units.unit_of, cells))
        known = [unit for unit in found if unit is not None]
        if self.has_stamps or len(known) <= len(found) / 2:
            return None
        if not self.has_numbers and self.distinct < min(len(self.cells), 3):  # a label, such as 1m
            return None
        unit = units.smallest(sorted(known, key=known.count, reverse=True) if any(known) else [""])
        return unit if self.has_numbers or units.ratio(known[-1] or unit, unit) else None

    @cached_property
    def numbers(self) -> Array:
        """The first few, where they are spelt plainly enough to be compared."""
        if are_plain(self.cells[:500]):
            return np.array(self.cells[:500], np.float64)
        try:
            cells = [cell.rstrip(":") for cell in self.cells[:500] if is_number(cell)]
            return np.array([float(cell.replace(",", ".")) for cell in cells])
        except ValueError:
            return np.empty(0)

    def runs(self, evenly: bool) -> bool:
        """Whether its numbers keep to one direction, as times and row numbers do."""
        steps = np.diff(self.numbers)
        moving = steps[steps != 0]
        if not self.has_numbers or not len(moving):
            return False
        if evenly:
            return bool(np.mean(np.isclose(steps, np.median(moving), rtol=1e-3)) > _STEADY)
        return bool(abs(np.sign(moving).mean()) > _STEADY)

    @cached_property
    def has_epochs(self) -> bool:
        """Whether its numbers could be times of these decades, as epochs or like 20240310."""
        if not self.has_numbers or not len(self.numbers):
            return False
        if compact_format(self.cells[:_JUDGED]) not in (None, "%Y%m"):
            return True
        seconds = in_own_units(self.numbers)
        return bool(_EPOCH_YEARS[0] < seconds.min() and seconds.max() < _EPOCH_YEARS[1])

    @property
    def is_like_times(self) -> bool:
        """Whether it is text that might be times in a spelling that is not understood."""
        if self.has_stamps or self.has_numbers or not self.mostly(re.compile(r"\d").search):
            return False
        if names.is_time_name(self.header) or (
            self.mostly(_CLOCK_OR_DATE.search) and self.distinct > 1
        ):
            return True
        return self.distinct == len(self.cells) > _JUDGED and self.mostly(_YEAR.search)


def listed(columns: Iterable[Column]) -> str:
    found = [repr(column.name) for column in columns]
    return ", ".join(found[:30]) + ", ..." * (len(found) > 30)


class Columns(list[Column]):
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._headers = table.headers
        self._first = 0 if table.zero_based else 1
        markers = Missing(options.missing).markers
        for i, name in enumerate(_names(table)):
            header = names.bare(name) if any(row[i] for row in table.headers) else ""
            self.append(Column(i, name, header, table.sample[i], markers))

    def find(self, spec: str, flag: str) -> list[Column]:
        """The columns that a name, a number, or several of them between commas stand for."""
        for spelt in (str, names.fold, names.bare):
            found = [column for column in self if spelt(spec) == spelt(column.name)] or [
                column
                for column in self
                if any(spelt(spec) == spelt(row[column.index]) != "" for row in self._headers)
            ]
            if len(found) > 1:
                choices = ", ".join(f"{each.index + 1} for {each.name!r}" for each in found[:20])
                raise FeedError(f"{flag} {spec!r} fits several columns; give a number: {choices}")
            if found:
                return found
        if spec.strip().isdecimal() and 0 <= int(spec) - self._first < len(self):
            return [self[int(spec) - self._first]]
        if "," in spec:
            return [column for part in spec.split(",") for column in self.find(part, flag)]
        raise FeedError(f"{flag}: there is no column {spec!r}; there are {listed(self)}")


def _names(table: Table) -> list[str]:
    """From the header row that names a time, or the first; from all rows if names repeat."""
    rows = sorted(
        table.headers, key=lambda row: not (all(row[1:]) and any(map(names.is_time_name, row)))
    )
    if len(table.sample) == 1:
        rows = table.headers[-1:]
    found = rows[0] if rows else [""] * len(table.sample)
    given = [name for name in found if name]
    if len(set(given)) < len(given):
        found = [" ".join(filter(None, parts)) for parts in zip(*rows, strict=True)]
    counts = Counter(found)
    return [
        name if name and counts[name] == 1 else f"{name or 'column'} {i + 1}"
        for i, name in enumerate(found)
    ]
