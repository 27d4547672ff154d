"""Columns of times: epoch numbers, ISO 8601, and compact and local spellings of dates.

A time without a zone is taken as UTC.
"""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fou_stream.core.intake.origins import FINE_STEP
from fou_stream.core.native import Array
from fou_stream.core.settings import DAY
from fou_stream.feeds.batch import Notes
from fou_stream.feeds.cells import calendar, written, zones
from fou_stream.feeds.cells.numbers import BadCell, each_distinct, extended, to_floats
from fou_stream.feeds.cells.spelling import infer_decimal, is_number
from fou_stream.feeds.cells.stamps import UNITS, in_own_units, parse_stamp, ticks_per_second
from fou_stream.feeds.options import FeedError, ReadOptions

_JUDGED = 20_000  # times, by which their step is told; many streams may share each
_PARTS, _MOST_OFFSETS = 4, 4096  # of a block, at whose ends the offsets are noted; and of those
_END, _MOST_ZONES = r"-\d\d?:\d\d(:\d\d)?$", 8
_NEAR = 1e9  # seconds
_EXCEL_1970 = 25_569
_DAY_NUMBERS = (20_000, 80_000)  # of a spreadsheet, from 1954 to 2119
_LOGGER_STEPS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 14_400)
_COMPACT = {6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}

_Parser = Callable[[Any], Array]


class TimeColumn:
    """Reads a column in the spelling that a sample of it has.

    Attributes
    ----------
    spelling
        That spelling, in words.
    dated
        False for plain numbers, which may be seconds, years or row numbers.
    wraps_after
        Seconds after which the times start over, as those without a date or a year do; or None.
    zoneless
        Whether they may be a local clock's, which is set back in autumn.
    arrow_type
        What a CSV parser may make of the column by itself.
    """

    def __init__(self, name: str, sample: list[str], options: ReadOptions, notes: Notes) -> None:
        self._dt, self._notes, self._zoned = options.dt, notes, False
        self.dated = True
        self.zoneless = False
        self.wraps_after: float | None = None
        self.arrow_type = pa.string()
        self._parse: _Parser
        fixed = options.time_format
        numbers = [cell for cell in sample[:500] if is_number(cell)]
        if fixed is None and (compact := compact_format(numbers)):
            fixed = compact
        if fixed is not None and fixed not in UNITS:
            self.spelling = f"dates like {fixed}"
            self._parse = lambda column: each_distinct(column, lambda c: parse_stamp(c, fixed))
            self.zoneless = "%z" not in fixed
            self.wraps_after = 36_525 * DAY if "%y" in fixed else None
            if not re.search("%[YyGcx]", fixed):
                self.zoneless = False
                self.wraps_after = 365 * DAY if re.search("%[dj]", fixed) else DAY
        elif len(numbers) > len(sample[:500]) / 2:
            self._as_numbers(name, numbers, options)
            notes.heeded.add("decimal")
        elif fixed is not None:
            raise FeedError(
                f"--time-format {fixed} is for numbers, but {name!r} has times like {sample[0]!r}"
            )
        else:
            # In 04:00-05:00 the end of an interval looks like an offset, but no zone has so many.
            self._has_ends = len(set(map(written.zone_of, sample[:20]))) > _MOST_ZONES
            sample = [re.sub(_END, "", cell) for cell in sample] if self._has_ends else sample
            ordered = any(map(calendar.has_order, written.dates_in(sample[:20])))
            order = options.dates or calendar.infer_order(written.dates_in(sample * ordered))
            notes.heeded.update(["dates"] * ordered)
            self.zoneless, self.wraps_after = written.manner(sample[0] if sample else "", order)
            self._zoned = bool(sample) and written.zone_of(sample[0]) is not None
            self.spelling = "dates" if order == "year-first" else f"{order} dates"
            if sample and re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?", sample[0]):
                self.arrow_type = pa.timestamp("us")
            self._parse = lambda column: self._stamps(column, order)
        notes.heeded.add("time_format")

    def _as_numbers(self, name: str, sample: list[str], options: ReadOptions) -> None:
        decimal = options.decimal or infer_decimal(sample, (), "")
        middle = re.sub(rf"[^\deE+\-{decimal}]", "", sample[len(sample) // 2]).replace(decimal, ".")
        size = abs(float(middle or 0))
        per_second = UNITS.get(options.time_format or "") or ticks_per_second(size)
        origin = 0.0
        if decimal == "." and not self._is_fine(np.array(_plain(sample)) / per_second):
            self.arrow_type = pa.float64()
        self.dated = size > 1e8 or options.time_format is not None
        unit = next(unit for unit, count in UNITS.items() if count == per_second)
        self.spelling = f"epoch {unit}" if self.dated else "plain numbers"
        if not self.dated and _are_day_numbers(name, size, sample, decimal):
            self.dated, self.spelling = True, "spreadsheet day numbers"
            origin, per_second = _EXCEL_1970, 1 / DAY

        def parse(column: Any) -> Array:
            seconds = _numbers_among(column, decimal)
            if origin:
                return np.round((seconds - origin) / per_second, 3)
            if self._is_fine(seconds[:_JUDGED] / per_second):
                seconds = extended(column, seconds)
            least, most = (
                np.fmin.reduce(seconds, initial=size),
                np.fmax.reduce(seconds, initial=size),
            )
            if (
                self.dated
                and not options.time_format
                and ticks_per_second(least) < ticks_per_second(most)
            ):
                own = in_own_units(seconds)
                is_near = np.abs(own - size / per_second) < _NEAR  # or it is just a wrong number
                return np.where(is_near, own, seconds / per_second)
            return seconds if per_second == 1 else seconds / per_second

        self._parse = parse

    def __call__(self, column: Any) -> Array:
        """Seconds, with NaN for a cell that is not in this spelling."""
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            self.zoneless &= not getattr(column.type, "tz", None)
            self._notes.zone = zones.named(getattr(column.type, "tz", None))
            return self._seconds(column)
        times = self._parse(column)
        if self._zoned and len(rows := np.flatnonzero(np.isfinite(times))):
            for part in np.array_split(rows, min(len(rows), _PARTS)):
                self._note_offsets(column, times, part)
        return times

    def _note_offsets(self, column: Any, times: Array, rows: Any) -> None:
        """At both ends of these rows, and where they change in between."""
        ends = [written.zone_of(column[int(row)].as_py()) for row in rows[[0, -1]]]
        for row, zone in zip(rows[[0, -1]], ends, strict=True):
            if isinstance(zone, str):
                self._notes.zone = zones.named(zone)
            elif zone is not None and len(self._notes.offsets) < _MOST_OFFSETS:
                self._notes.offsets[float(times[row])] = zone
        if ends[0] != ends[1] and len(rows) > 2 and len(self._notes.offsets) < _MOST_OFFSETS:
            self._note_offsets(column, times, rows[: len(rows) // 2 + 1])
            self._note_offsets(column, times, rows[len(rows) // 2 :])

    def _is_fine(self, seconds: Array) -> bool:
        """Whether the step may be so short that these times need more digits than a double has."""
        steps = np.abs(np.diff(seconds[:_JUDGED]))
        steps = steps[steps > 0] if (steps > 0).any() else steps[steps == 0]
        return bool(len(steps)) and (self._dt or np.sort(steps)[len(steps) // 2]) < FINE_STEP

    def _seconds(self, column: Any) -> Array:
        zone = getattr(column.type, "tz", None)
        ticks = pc.cast(pc.cast(column, pa.timestamp("us", zone), safe=False), pa.int64())
        seconds = to_floats(ticks, ".") / 1e6
        if not self._is_fine(seconds) or not pa.types.is_timestamp(column.type):
            return seconds
        ticks = column.cast(pa.int64())
        return extended(ticks, to_floats(ticks, ".")) / UNITS[column.type.unit]  # type: ignore[no-any-return]

    def _stamps(self, column: Any, order: str) -> Array:
        column = pc.replace_substring_regex(column, _END, "") if self._has_ends else column
        for unit, zone in (("us", None), ("ns", "UTC"), ("ns", None)) * (order == "year-first"):
            try:
                pc.cast(column[:1], pa.timestamp(unit, zone))  # failing on all of them is slow
                return self._seconds(pc.cast(column, pa.timestamp(unit, zone)))
            except pa.ArrowInvalid:
                continue
        return written.to_seconds(column, order)


def _plain(sample: list[str]) -> list[float]:
    return [float(cell) for cell in sample if re.fullmatch(r"\d+(\.\d*)?", cell)]


def compact_format(sample: list[str]) -> str | None:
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


def _are_day_numbers(name: str, size: float, sample: list[str], decimal: str) -> bool:
    """Unless named as a date they may be seconds since midnight, so their step must tell."""
    if not _DAY_NUMBERS[0] < size < _DAY_NUMBERS[1]:
        return False
    if "date" in name.lower():
        return True
    steps = np.diff(np.unique(to_floats(pa.array(sample), decimal))) * DAY
    usual = steps[steps < 1.5 * np.median(steps)].mean() if len(steps) > 1 else 0.0
    return bool(np.isclose(usual, _LOGGER_STEPS, rtol=0.005).any())


def _numbers_among(column: Any, decimal: str) -> Array:
    """NaN for any other cell, since the caller tells a footer from a bad time."""
    for pattern in (r"[0-9.,' ]+", rf"\d+(?:[{decimal}]\d+)?"):
        try:
            return to_floats(column, decimal)
        except BadCell:
            numeric = pc.match_substring_regex(column, rf"^\s*[-+]?{pattern}(?:[eE][-+]?\d+)?\s*$")
            column = pc.if_else(numeric, column, None)
    return to_floats(column, decimal)
