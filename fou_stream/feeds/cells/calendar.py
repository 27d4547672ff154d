"""The day that a written date stands for, and which of its numbers is the year."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa

from fou_stream.core.intake.inputs import to_seconds
from fou_stream.core.settings import DAY
from fou_stream.feeds.cells.numbers import each_distinct
from fou_stream.feeds.options import FeedError

# How the months start in English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish.
_MONTHS = (
    "jan|jän|ene|gen", "feb|f[ée]v", "m[aä]r|mrz|mrt|maa", "apr|avr|abr", "ma[yigj]|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|ao[ûu]|ago", "sep|set", "o[ckut]t", "nov", "d[eéi][cz]",
)  # fmt: skip
LETTERS = "[a-zäçéû]"
MONTH = rf"(?:{'|'.join(_MONTHS)}){LETTERS}*\.?"
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_NUMBERS = re.compile(r"\d{1,2}[-/.] ?\d{1,2}[-/.] ?\d{2,4}")
_MONTH_AND_NUMBER = re.compile(rf"(?i)({MONTH}[-/ ']*\d\d|\d\d[-/ ]?{MONTH})")
_LEAP_YEAR = 2000  # for a date that has no year
_FIRST_OF_1900S = 50  # as a year of two digits


def month_of(word: str) -> int | None:
    """From 1 to 12."""
    if not re.fullmatch(f"(?i){MONTH}", word):
        return None
    return next(i for i, start in enumerate(_MONTHS, 1) if re.match(f"(?i){start}", word))


@lru_cache(maxsize=4096)
def midnight(date: str, order: str) -> float:
    """In seconds since 1970. Raises ValueError."""
    if not date:
        return 0.0
    if days := re.fullmatch(r"(?i)(\d+) ?d(ays?)?", date):
        return int(days[1]) * DAY
    return to_seconds(_day(date, order))


def _day(date: str, order: str) -> datetime.date:
    if period := re.fullmatch(r"(\d{4}|\d\d)[- ]?([QHWM]?)(\d+)", date.upper()):
        year, number = _year(period[1]), int(period[3])
        if period[2] == "W":
            return datetime.date.fromisocalendar(year, number, 1)
        if period[2]:
            return datetime.date(year, {"H": 6, "Q": 3, "M": 1}[period[2]] * (number - 1) + 1, 1)
    if re.fullmatch(r"\d{4}[-/]\d{3}", date):
        return datetime.datetime.strptime(date.replace("/", "-"), "%Y-%j").date()
    fields = re.findall(r"\d+", date)
    months = list(filter(None, map(month_of, re.findall(f"(?i){LETTERS}+", date))))
    if months:  # the last, as Tuesday is `mar` in three languages
        year_first = len(fields[0]) > 2 or (len(fields) > 1 and int(fields[0]) > 31)
        if len(fields) == 1:
            fields += ["1"] if year_first or order == "year-first" else [str(_LEAP_YEAR)]
            year_first |= order == "year-first"
        year_text, day_text = fields if year_first else fields[::-1]
        return datetime.date(_year(year_text), months[-1], int(day_text))
    if len(date) == 8 and date.isdigit():
        fields = [date[:4], date[4:6], date[6:]]
    positions = _ORDERS["year-first" if len(fields[0]) > 2 else order]
    year_text, month_text, day_text = ([*fields, "1"][i] for i in positions)
    return datetime.date(_year(year_text), int(month_text), int(day_text))


def _year(text: str) -> int:
    return int(text) + (0 if len(text) > 2 else 2000 if int(text) < _FIRST_OF_1900S else 1900)


def starts_over_after(date: str, order: str) -> float | None:
    """Seconds, for a date that lacks its year or its century."""
    if re.search(r"\d{4}|(?i:d(ays?)?$)", date):
        return None
    return (
        366 * DAY if _MONTH_AND_NUMBER.fullmatch(date) and order != "year-first" else 36_525 * DAY
    )


def has_order(date: str) -> bool:
    """Whether it matters to this date if the day, the month or the year comes first."""
    return bool(_NUMBERS.match(date) or _MONTH_AND_NUMBER.fullmatch(date))


def infer_order(sample: Sequence[str]) -> str:
    """The order of day, month and year in which the most dates exist and follow each other."""
    dates = list(filter(has_order, dict.fromkeys(sample)))
    if not dates:
        return "year-first"
    named = not _NUMBERS.match(dates[0])
    faults = {}
    for order in ("day-first", "year-first") if named else _ORDERS:
        days = each_distinct(pa.array(dates), lambda date, order=order: midnight(date, order))  # type: ignore[misc]
        turns = np.diff(days)
        turns = turns[~(abs(turns) > 50 * 365 * DAY)]  # which is only the turn of a century
        faults[order] = (np.isnan(days).sum(), min((turns < 0).sum(), (turns > 0).sum()))
    fewest = min(faults.values())
    # Rows that are out of order anyway speak for none.
    loose = fewest[1] > named
    best = [
        o for o, fault in faults.items() if fault == fewest or (loose and fault[0] == fewest[0])
    ]
    if named and len(best) > 1:
        raise FeedError(
            f"in dates like {dates[0]!r} the number may be a day or a year; "
            "say which with --dates day-first or --dates year-first"
        )
    if "day-first" in best and "month-first" in best:
        raise FeedError(
            f"in dates like {dates[0]!r} the day or the month may come first; "
            "say which with --dates day-first or --dates month-first"
        )
    return min(best, key=lambda order: faults[order][0])
