"""Decides which columns of a table hold the time, the key and the values."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fou_stream.feeds.cells.dates import is_clock, is_stamp
from fou_stream.feeds.cells.spelling import Missing, is_number
from fou_stream.feeds.formats.table import Table
from fou_stream.feeds.options import FeedError, ReadOptions

TIME_NAMES = ("t", "time", "timestamp", "datetime", "date", "dt", "ts", "epoch", "year", "seconds")
KEY_NAMES = (
    "stream", "key", "symbol", "ticker", "series", "name", "metric", "sensor", "host", "interface",
    "instance", "pair", "variable",
)  # fmt: skip
_STEADY = 0.9  # share of steps that must agree for a column to be a clock; less takes trends too
_DISTINCT = 0.6  # share of distinct times below which rows may be of several streams
_INDEX_NAMES = (
    "",
    "index",
    "idx",
    "row",
    "rownames",
    "id",
    "n",
    "i",
    "no",
    "step",
    "sample",
    "unnamed: 0",
)


@dataclass(frozen=True, slots=True)
class Roles:
    """Column indices. `time` has none, one, or a date and a time of day."""

    time: list[int]
    key: list[int]
    values: list[int]


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


class Columns:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._options = options
        self._headers = table.headers
        self._sample = table.sample
        markers = Missing(options.missing).markers
        self.cells = [
            [cell for cell in cells if cell.lower() not in markers] for cells in table.sample
        ]
        self._all = range(len(self.cells))
        self._stamps = [i for i in self._all if self._mostly(i, is_stamp)]
        self._numbers = [i for i in self._all if self._mostly(i, is_number)]
        self.names = self._name()

    def _mostly(self, column: int, test: Callable[[str], bool]) -> bool:
        cells = self.cells[column][:40]
        return sum(map(test, cells)) > len(cells) / 2

    def _name(self) -> list[str]:
        """From the header row that names a time, or the first; from all rows if names repeat."""
        rows = sorted(
            self._headers, key=lambda row: not (all(row[1:]) and any(map(self._is_time_name, row)))
        )
        if len(self._all) == 1:
            rows = self._headers[-1:]
        names = rows[0] if rows else [""] * len(self._all)
        given = [name for name in names if name]
        if len(set(given)) < len(given):
            names = [" ".join(filter(None, parts)) for parts in zip(*rows, strict=True)]
        return [
            name if name and names.count(name) == 1 else f"{name or 'column'} {i + 1}"
            for i, name in enumerate(names)
        ]

    @staticmethod
    def _is_time_name(name: str) -> bool:
        name = _fold(name)
        return name in TIME_NAMES or bool(
            re.search(r"timestamp|epoch|(^|[^a-z])(time|date)($| ?[(\[]|_[nmu]?s$|_rel)", name)
            and not re.search(r"[a-z][ _]time", name)
        )

    def find(self, spec: str, flag: str) -> list[int]:
        """The columns that a name, a number, or several of them between commas stand for."""
        if spec in self.names:
            return [self.names.index(spec)]
        found = [
            i for i in self._all
            if _fold(spec) in {_fold(row[i]) for row in [self.names, *self._headers]}
        ]  # fmt: skip
        if len(found) > 1:
            choices = ", ".join(f"{i + 1} for {self.names[i]!r}" for i in found[:20])
            raise FeedError(f"{flag} {spec!r} fits several columns; give a number: {choices}")
        if found:
            return found
        if spec.strip().isdecimal() and int(spec) - 1 in self._all:
            return [int(spec) - 1]
        if "," in spec:
            return [i for part in spec.split(",") for i in self.find(part, flag)]
        raise FeedError(f"{flag}: there is no column {spec!r}; there are {self._list(self._all)}")

    def _list(self, columns: range | list[int]) -> str:
        return ", ".join(repr(self.names[i]) for i in columns[:30]) + ", ..." * (len(columns) > 30)

    def roles(self) -> Roles:
        options = self._options
        values = list(
            dict.fromkeys(i for spec in options.value for i in self.find(spec, "--value"))
        )
        no_key = (options.key or "").lower() == "none"
        key = self.find(options.key, "--key") if options.key and not no_key else []
        if options.time and not options.untimed:
            time = self.find(options.time, "--time")
            time += [i for i in self._clock_after(time[-1]) if len(time) == 1]
        else:
            time = self._find_time([i for i in self._all if i not in values + key])
        if not options.key:
            key = self._find_key([i for i in self._all if i not in values + time], time)
        values = values or self._find_values([i for i in self._all if i not in time + key], key)
        return Roles([] if options.untimed else time, key, values)

    def _header(self, column: int) -> str:
        named = any(row[column] for row in self._headers)
        return _fold(self.names[column]) if named else ""

    def _clock_after(self, date: int) -> list[int]:
        """The column with the time of day, if this one has dates only."""
        if any(":" in cell for cell in self.cells[date][:40]) or self._mostly(date, is_clock):
            return []
        if date not in self._stamps and not all(len(cell) == 8 for cell in self.cells[date][:40]):
            return []
        clocks = [i for i in self._stamps if i != date and self._mostly(i, is_clock)]
        digits = [
            i
            for i in self._numbers
            if i != date and self._header(i) == "time" and len(self.cells[i][0]) in (4, 6)
        ]
        return (clocks or digits)[:1]

    def _find_time(self, free: list[int]) -> list[int]:
        stamps = [i for i in free if i in self._stamps]
        named = [i for i in free if i in self._numbers and self._is_time_name(self._header(i))]
        dates = [i for i in stamps if not self._mostly(i, is_clock)] or [
            i for i in named if self._header(i) == "date"
        ]
        if len(dates) > 1:
            dates = [i for i in dates if self._header(i) in TIME_NAMES] or dates
        if len(dates) > 1 and not self._options.untimed:
            raise FeedError(f"{self._list(dates)} all hold dates; choose one with --time")
        if dates:
            return [dates[0], *self._clock_after(dates[0])]
        others = [i for i in self._numbers if i in free or self._options.value]
        if stamps or (named and len(others) > 1):
            return (stamps or named)[:1]
        first = self._numbers[0] if self._numbers else -1
        if first not in free or len(others) < 2:
            return []
        return [first] if self._runs(first, evenly=self._header(first) not in _INDEX_NAMES) else []

    def _runs(self, column: int, evenly: bool) -> bool:
        """Whether a column's numbers keep to one direction, as times and row numbers do."""
        try:
            steps = np.diff(
                [
                    float(cell.replace(",", "."))
                    for cell in self.cells[column][:500]
                    if is_number(cell)
                ]
            )
        except ValueError:
            return False
        moving = steps[steps != 0]
        if not len(moving):
            return False
        if evenly:
            return bool(np.mean(np.isclose(steps, np.median(moving), rtol=1e-3)) > _STEADY)
        return bool(abs(np.sign(moving).mean()) > _STEADY)

    def _find_key(self, free: list[int], time: list[int]) -> list[int]:
        text = [
            i
            for i in free
            if self.cells[i] and i not in self._stamps + self._numbers
            if len(set(self.cells[i])) <= len(self.cells[i]) / 2
        ]
        # The plainest names are believed even if the sample is too short for a key to come twice.
        named = [i for i in free if self._header(i) in (KEY_NAMES if i in text else KEY_NAMES[:4])]
        if named:
            return named
        varied = [i for i in text if len(set(self.cells[i])) > 1]
        stamps = list(zip(*(self._sample[i] for i in time), strict=True))
        if varied and len(set(stamps)) < _DISTINCT * len(stamps):
            raise FeedError(
                f"times repeat, so {self._list(varied)} may tell several streams apart; "
                "choose with --key, or give --key none"
            )
        return []

    def _find_values(self, free: list[int], key: list[int]) -> list[int]:
        numeric = [i for i in free if i in self._numbers or (not self.cells[i] and self._header(i))]
        for name in ("value", "price") if self._options.kind == "price" else ("value",):
            if found := [i for i in numeric if self._header(i) == name]:
                return found
        if len(numeric) > 1:
            numeric = [
                i
                for i in numeric
                if not (self._header(i) in _INDEX_NAMES and self._runs(i, evenly=True))
            ]
        if not numeric:
            raise FeedError(
                f"none of {self._list(self._all)} is left to hold the values; see --value"
            )
        if len(numeric) > 1 and any(len(set(self.cells[i])) > 1 for i in key):
            raise FeedError(
                f"{self._list(numeric)} could each hold the values; choose with --value"
            )
        return numeric
