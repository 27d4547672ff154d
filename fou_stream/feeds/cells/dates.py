"""Columns of times: epoch numbers, ISO 8601, and compact and local spellings of dates.

A time without a zone is taken as UTC.
"""

import datetime
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fou_stream.core.inputs import to_seconds
from fou_stream.core.native import Array
from fou_stream.core.settings import DAY
from fou_stream.feeds.cells.numbers import BadCell, to_floats
from fou_stream.feeds.cells.spelling import infer_decimal, is_number
from fou_stream.feeds.cells.stamps import UNITS, parse_stamp, ticks_per_second
from fou_stream.feeds.options import FeedError, ReadOptions

_EXCEL_1970 = 25_569
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\.?|\d{4}[-/]\d{1,2}|\d{4}年\d{1,2}月\d{1,2}日|\d{8}"
    rf"|(?:[a-z]{{3,9}},? )?(?:(?:\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?)?{_MONTH}[-/ ]*"
    r"(?:\d{1,2}(?:st|nd|rd|th)?[-/, ]+)?\d{2,4})"
)
# One pattern for Python and for Arrow's RE2, so that what is recognised is what is read.
_STAMP = (
    rf"(?i)^(?P<date>{_DATE})?(?:(?:^|[T_:]|,? +)(?P<h>\d{{1,2}})[:.]?(?P<m>\d\d)"
    r"(?:[:.]?(?P<s>\d\d(?:[.,]\d+)?))?(?:[ \x{202f}]?(?P<half>[ap])\.?m\.?)?"
    r" ?(?:Z|UTC|GMT|(?P<zone>[A-Z]{3,4}))?(?:(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?)?$"
).replace(r"\x{202f}", "\u202f")
_ZONES = {
    "": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "WET": 0, "WEST": 1, "JST": 9,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}

_Parser = Callable[[Any], Array]


def is_stamp(cell: str) -> bool:
    """Whether this is a date, a time of day or both, in some form other than a plain number."""
    return bool(cell and re.match(_STAMP, cell)) and not is_number(cell)


def is_clock(cell: str) -> bool:
    """Whether this is a time of day without a date."""
    return bool(
        re.match(r"\d{1,2}(:\d\d|\.\d\d\.\d\d$)", cell) and re.match(_STAMP, f"2000-01-01 {cell}")
    )


class TimeColumn:
    """Reads a column in the spelling that a sample of it has.

    Attributes
    ----------
    spelling
        That spelling, in words.
    dated
        False for plain numbers, which may be seconds, years or row numbers.
    arrow_type
        What a CSV parser may make of the column by itself.
    """

    def __init__(self, name: str, sample: Sequence[str], options: ReadOptions) -> None:
        self.dated = True
        self.arrow_type = pa.string()
        self._parse: _Parser
        fixed = options.time_format
        numbers = [cell for cell in sample[:500] if is_number(cell)]
        if fixed is None and (compact := _compact_format(numbers)):
            fixed = compact
        if fixed is not None and fixed not in UNITS:
            self.spelling = f"dates like {fixed}"
            self._parse = lambda column: _each_distinct(column, lambda c: parse_stamp(c, fixed))
        elif len(numbers) > len(sample[:500]) / 2:
            self._as_numbers(name, numbers, options)
        else:
            order = options.dates or _infer_order(sample)
            self.spelling = "dates" if order == "year-first" else f"{order} dates"
            iso = order == "year-first"
            if sample and re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?", sample[0]):
                self.arrow_type = pa.timestamp("us")
            self._parse = lambda column: _stamps(column, order, iso)

    def _as_numbers(self, name: str, sample: list[str], options: ReadOptions) -> None:
        decimal = options.decimal or infer_decimal(sample, (), "")
        middle = re.sub(rf"[^\deE+\-{decimal}]", "", sample[len(sample) // 2]).replace(decimal, ".")
        size = abs(float(middle or 0))
        per_second = UNITS.get(options.time_format or "") or ticks_per_second(size)
        origin = 0.0
        if decimal == ".":
            self.arrow_type = pa.float64()
        self.dated = size > 1e8 or options.time_format is not None
        unit = next(unit for unit, count in UNITS.items() if count == per_second)
        self.spelling = f"epoch {unit}" if self.dated else "plain numbers"
        if not self.dated and "date" in name.lower() and 20_000 < size < 80_000:
            self.dated, self.spelling = True, "spreadsheet day numbers"
            origin, per_second = _EXCEL_1970, 1 / DAY

        def parse(column: Any) -> Array:
            try:
                seconds = to_floats(column, decimal)
            except BadCell:  # the caller tells a footer from a bad time
                numeric = pc.match_substring_regex(
                    column, r"^\s*[-+]?[0-9.,' ]+(?:[eE][-+]?\d+)?\s*$"
                )
                seconds = to_floats(pc.if_else(numeric, column, None), decimal)
            if origin:
                return np.round((seconds - origin) / per_second, 3)
            return seconds if per_second == 1 else seconds / per_second

        self._parse = parse

    def __call__(self, column: Any) -> Array:
        """Seconds, with NaN for a cell that is not in this spelling."""
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            return _seconds(column)
        return self._parse(column)


def _seconds(column: Any) -> Array:
    zone = getattr(column.type, "tz", None)
    micro = pc.cast(pc.cast(column, pa.timestamp("us", zone), safe=False), pa.int64())
    return to_floats(micro, ".") / 1e6


def _compact_format(sample: list[str]) -> str | None:
    pattern = _COMPACT.get(len(sample[0])) if sample else None
    if pattern is None or not all(re.fullmatch(r"(18|19|20)\d+", cell) for cell in sample):
        return None
    try:
        for cell in sample:
            if datetime.datetime.strptime(cell, pattern).strftime(pattern) != cell:
                return None
    except ValueError:
        return None
    return pattern


def _each_distinct(column: Any, parse: Callable[[str], float]) -> Array:
    def attempt(cell: str | None) -> float:
        try:
            return np.nan if cell is None else parse(cell.strip())
        except (ValueError, OverflowError):
            return np.nan

    coded = pc.dictionary_encode(pc.cast(column, pa.string()), null_encoding="encode")
    seconds = np.array([attempt(cell) for cell in coded.dictionary.to_pylist()])
    return np.asarray(seconds[coded.indices.to_numpy()], dtype=np.float64)


def _stamps(column: Any, order: str, iso: bool) -> Array:
    for unit, zone in (("us", None), ("ns", "UTC"), ("ns", None)) if iso else ():
        try:
            pc.cast(column[:1], pa.timestamp(unit, zone))  # failing on all of them is slow
            return _seconds(pc.cast(column, pa.timestamp(unit, zone)))
        except pa.ArrowInvalid:
            continue
    text = pc.utf8_trim_whitespace(column)
    parts = pc.extract_regex(pc.if_else(pc.equal(text, ""), None, text), _STAMP)

    def part(name: str) -> Any:
        return pc.struct_field(parts, name)

    def number(name: str) -> Array:
        return to_floats(pc.utf8_lpad(pc.replace_substring(part(name), ",", "."), 1, "0"), ".")

    hour, minute, second = number("h"), number("m"), number("s")
    half = _each_distinct(part("half"), lambda cell: {"": -1, "a": 0, "p": 12}[cell.lower()])
    hour = np.where(half < 0, hour, hour % 12 + half)
    sign = _each_distinct(part("sign"), lambda cell: -1 if cell == "-" else 1)
    offset = sign * (number("zh") + number("zm") / 60)
    offset += _each_distinct(part("zone"), lambda cell: _ZONES.get(cell.upper(), np.nan))
    day = _each_distinct(part("date"), lambda cell: _midnight(cell, order))
    valid = (hour <= 24) & (minute < 60) & (second < 61)
    return np.where(valid, day + (hour - offset) * 3600 + minute * 60 + second, np.nan)


@lru_cache(maxsize=4096)
def _midnight(date: str, order: str) -> float:
    if not date:
        return 0.0
    if re.search("[a-zA-Z]", date):
        from dateutil import parser

        return to_seconds(parser.parse(date, default=datetime.datetime(2000, 1, 1)))
    fields = (
        re.findall(r"\d+", date)
        if len(date) != 8 or not date.isdigit()
        else [date[:4], date[4:6], date[6:]]
    )
    positions = _ORDERS["year-first" if len(fields[0]) > 2 else order]
    year, month, day = (int([*fields, "1"][i]) for i in positions)
    if len(fields[positions[0]]) <= 2:
        year += 2000 if year < 69 else 1900
    return to_seconds(datetime.date(year, month, day))


def _infer_order(sample: Sequence[str]) -> str:
    """The order of day, month and year in which the most dates exist and follow each other."""
    found = filter(None, map(re.compile(r"\d{1,2}[-/.] ?\d{1,2}[-/.] ?\d{2,4}").match, sample))
    dates = list(dict.fromkeys(match[0] for match in found if not is_clock(match.string)))
    if not dates:
        return "year-first"
    faults = {}
    for order in _ORDERS:
        days = _each_distinct(pa.array(dates), lambda date, order=order: _midnight(date, order))  # type: ignore[misc]
        turns = np.diff(days)
        faults[order] = (np.isnan(days).sum(), min((turns < 0).sum(), (turns > 0).sum()))
    best = [order for order, fault in faults.items() if fault == min(faults.values())]
    if "day-first" in best and "month-first" in best:
        raise FeedError(
            f"in dates like {dates[0]!r} the day or the month may come first; "
            "say which with --dates day-first or --dates month-first"
        )
    return best[0]
