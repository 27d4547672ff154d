"""Dates and times of day as people and programs write them. A time without a zone is UTC."""

import datetime
import re
import zoneinfo
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow.compute as pc

from fou_stream.core.native import Array
from fou_stream.core.settings import DAY
from fou_stream.feeds.cells.calendar import LETTERS, MONTH, midnight, starts_over_after
from fou_stream.feeds.cells.numbers import each_distinct, to_floats
from fou_stream.feeds.cells.spelling import is_number

# The patterns serve Python and Arrow's RE2 alike, so that what is recognised is what is read.
_YEARLESS = rf"(?i)^\[?((?:[a-z]{{3}} )?{MONTH} +\d\d?) (\d\d?:\d\d[\d:.]*)\]?$"  # as in a syslog
_REWRITES = (
    ("^['\u2018\u2019`]([^'\u2019]+)['\u2019]?$", r"\1"),  # which keeps it as text in a spreadsheet
    (r"(?i)(\d) ?(?:Uhr|uur|hrs?\.?|hod\.?|godz\.?)( |$)", r"\1h\2"),
    (r"(\d[:.]\d\d) ?[hH]\.?( |$)", r"\1\2"),
    (r"(\d,? (?:[àa] |um )?\d\d?) ?h ?(\d\d)(?:m|min)?$", r"\1:\2"),  # 9h30
    (r"(\d{4},? (?:[àa] |um )?\d\d?) ?h$", r"\1:00"),
    ("^(.*[0-9]) [-\u2013] [^-].*[0-9].*$", r"\1"),  # an interval's start
    (r"^(\d{4}-\d\d-[^/]+)/(?:PT?\d|\d{4}-).*$", r"\1"),
    (r"(\d) \([A-Za-z]+[ /][^()]+\)$", r"\1"),  # a zone's name in words, after its offset
    (r",? (?:@|at|um|à|às|om|ore|alle|a las|klo?\.?) ", " "),
    (r"(?i) de ([a-zç]+) de ", r" \1 "),
    (r"^(\d\d) (\d\d) (\d{4})\b", r"\1.\2.\3"),
    (r"^(\d{4}) (\d\d) (\d\d)\b", r"\1-\2-\3"),
    (r"^([QqHh]) ?([1-4])[-/ ']+(\d{4}|\d\d)$", r"\3-\1\2"),
    (r"^([1-4])([QH])[-/ ']*(\d{4}|\d\d)$", r"\3-\2\1"),
    (r"^(\d\d?)[-/](\d{4})$", r"\2-\1"),
    (_YEARLESS, r"\1 2000 \2"),  # a leap year
    (r"^\[(.*\d)$|^([^\[]*)\]$|^\[(.*)\]$", r"\1\2\3"),  # in a log's brackets, or half of them
    (rf"(?i)^((?:[a-z]{{3}} )?{MONTH} +\d\d?) (\d\d?:\d\d.*) (\d{{4}})$", r"\1 \3 \2"),  # by `date`
    (r"(\d\d:\d\d:\d\d):(\d{3,9})", r"\1.\2"),
    (r"^(\d{8}[ T]\d{6})(\d{3})$", r"\1.\2"),
    (r"([T_ ]\d\d)[-_](\d\d)[-_](\d\d)(Z?)$", r"\1:\2:\3\4"),
)
_DATE = (
    r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\.?|\d{4}[-/]\d{1,3}|\d{4}年\d{1,2}月\d{1,2}日|\d{8}"
    r"|\d{4}[- ]?[qhwm]\d\d?|\d\d-[qh]\d|\d+ days?|\d+d"
    rf"|(?:{LETTERS}{{2,10}}\.?,? )?(?:(?:\d{{1,4}}(?:st|nd|rd|th|er|\.)?[-/ ]?)?{MONTH}[-/ ']*"
    r"(?:\d{1,2}(?:st|nd|rd|th)?[-/, ]+)?\d{2,4})"
    rf"|(?:\d{{4}}|\d\d)[-/ ]{MONTH}"
)
_ZONE = r"[a-z]+/[a-z_/+\-]+|[a-z]{2,5}"
_STAMP = (
    rf"(?i)^(?P<date>{_DATE})?(?:(?:^|[T_:]|,? +)"
    r"(?:(?P<long>\d+):|(?P<h>\d{1,2})[:.]?)(?P<m>\d\d)"
    r"(?:[:.]?(?P<s>\d\d(?:[.,]\d+)?))?(?:[ \x{202f}]?(?P<half>[ap])\.?m\b\.?)?"
    r" ?(?P<utc>(?:Z|UTC|GMT)\b)? ?(?:(?P<sign>[-+])(?P<zh>\d\d?)(?::?(?P<zm>\d\d))?)?"
    rf" ?[\[(]?(?P<zone>{_ZONE})?[\])]?)?$"
).replace(r"\x{202f}", "\u202f")
_OFFSETS = {
    "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "WET": 0, "WEST": 1,
    "MSK": 3, "IST": 5.5, "SGT": 8, "HKT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11,
    "NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
    "PST": -8, "PDT": -7,
}  # fmt: skip
_REGIONS = {
    "ET": "America/New_York",
    "CT": "America/Chicago",
    "MT": "America/Denver",
    "PT": "America/Los_Angeles",
}
_HOUR = 3600.0
_LONGEST = 80  # characters


def _parts(cell: str) -> re.Match[str] | None:
    cell = cell[: 2 * _LONGEST]
    for pattern, replacement in _REWRITES:
        cell = re.sub(pattern, replacement, cell)
    return re.match(_STAMP, cell) if 0 < len(cell) < _LONGEST else None


@lru_cache(maxsize=4096)
def is_stamp(cell: str) -> bool:
    """Whether this is a date, a time of day or both, in some form other than a plain number."""
    parts = None if is_number(cell) else _parts(cell)
    if parts is None:
        return False
    if parts["date"]:  # 3 days alone is a quantity
        return bool(parts["m"]) or not re.search(r"(?i)\d ?d(ays?)?$", parts["date"])
    return bool(re.match(r"\[?\d+(:\d\d|\.\d\d\.\d\d)", cell))  # and so is 10.25 kB


def ends_in_a_word(cell: str) -> bool:
    """Whether a stamp's last word, such as a log's INFO, is no zone that is known."""
    name = parts["zone"] if (parts := _parts(cell)) else None
    return bool(name and "/" not in name and name.upper() not in _OFFSETS | _REGIONS)


def is_clock(cell: str) -> bool:
    """Whether this is a time of day without a date."""
    return bool(re.match(r"\[?(\d+:\d\d|\d\d?\.\d\d\.\d\d$)", cell)) and is_stamp(
        f"2000-01-01 {cell.lstrip('[')}"
    )


def dates_in(sample: Sequence[str]) -> list[str]:
    """Without their times of day. A cell that starts as the one before is not looked at."""
    dates = [""]
    for cell in sample:
        if not (dates[-1] and cell.startswith(dates[-1] + " ")) and (parts := _parts(cell)):
            dates.append(parts["date"] or "")
    return dates[1:]


def manner(cell: str, order: str) -> tuple[bool, float | None]:
    """Whether times like this lack a zone, and after how many seconds they start over, if so."""
    parts = _parts(cell)
    if parts is None or not parts["date"]:
        return False, DAY if parts and parts["m"] else None
    if re.match(_YEARLESS, cell):
        return False, 366 * DAY
    zoneless = bool(parts["m"]) and not (parts["utc"] or parts["sign"] or parts["zone"])
    return zoneless, starts_over_after(parts["date"], order)


def zone_of(cell: str) -> str | float | None:
    """The name of its region, or its offset in seconds."""
    if (parts := _parts(cell.strip())) is None:
        return None
    if parts["sign"]:
        return float(parts["sign"] + "1") * (int(parts["zh"]) * _HOUR + int(parts["zm"] or 0) * 60)
    name = parts["utc"] or parts["zone"] or ""
    hours = 0 if parts["utc"] else _OFFSETS.get(name.upper())
    return _REGIONS.get(name.upper(), name) or None if hours is None else hours * _HOUR


@np.errstate(invalid="ignore")  # as for an hour of 400 digits
def to_seconds(column: Any, order: str) -> Array:
    """NaN for a cell that is no time."""
    text = pc.utf8_trim_whitespace(column)
    text = pc.if_else(pc.equal(text, ""), None, text)
    for pattern, replacement in _REWRITES:
        if any(re.search(pattern, cell) for cell in filter(None, text[:20].to_pylist())):
            text = pc.replace_substring_regex(text, pattern, replacement)
    parts = pc.extract_regex(text, _STAMP)

    def part(name: str) -> Any:
        return pc.struct_field(parts, name)

    def number(name: str) -> Array:
        return to_floats(pc.utf8_lpad(pc.replace_substring(part(name), ",", "."), 1, "0"), ".")

    hour, minute, second = number("h") + number("long"), number("m"), number("s")
    half = each_distinct(part("half"), lambda cell: {"": -1, "a": 0, "p": 12}[cell.lower()])
    hour = np.where(half < 0, hour, hour % 12 + half)
    day = each_distinct(part("date"), lambda cell: midnight(cell, order))
    valid = ((hour <= 24) | (day == 0)) & (minute < 60) & (second < 61)  # elapsed time may run on
    local = np.where(valid, day + hour * _HOUR + minute * 60 + second, np.nan)
    sign = each_distinct(part("sign"), lambda cell: {"": 0, "-": -1, "+": 1}[cell])
    by_name = _offsets(local, pc.if_else(pc.equal(part("sign"), ""), part("zone"), ""))
    return local - by_name - sign * (number("zh") * _HOUR + number("zm") * 60)


def _offsets(local: Array, zones: Any) -> Array:
    """In seconds. In a region, an hour that comes twice is the second once the times step back."""
    offsets = _HOUR * each_distinct(zones, lambda name: _OFFSETS.get(name.upper()) if name else 0)
    for name in filter(None, pc.unique(zones.filter(np.isnan(offsets))).to_pylist()):
        try:
            region = zoneinfo.ZoneInfo(_REGIONS.get(name.upper(), name))
        except (KeyError, ValueError, OSError):
            continue
        rows = np.flatnonzero(
            pc.fill_null(pc.equal(zones, name), False).to_numpy(False) & (local == local)
        )
        again = local[rows] < np.maximum.accumulate(local[rows])
        hours, places = np.unique(2 * (local[rows] // _HOUR) + again, return_inverse=True)
        found = [_offset(region, hour // 2 * _HOUR, int(hour % 2)) for hour in hours.tolist()]
        offsets[rows] = np.array(found)[places]
    return offsets


def _offset(region: zoneinfo.ZoneInfo, local: float, fold: int) -> float:
    moment = datetime.datetime.fromtimestamp(local, datetime.UTC).replace(tzinfo=region, fold=fold)
    return local - moment.timestamp()
