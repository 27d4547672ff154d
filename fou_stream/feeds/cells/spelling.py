"""What a number is, as people write it, and what stands for a missing one."""

import math
import re
from collections.abc import Iterable, Sequence

from fou_stream.feeds.options import FeedError

_EXPONENT = "(?:[eE][-+]?|[dD][-+])"  # the second is Fortran's
_SPACES = " '’\u00a0\u202f\u2009"
_CODES = "USD|EUR|GBP|JPY|CHF|CNY|CAD|AUD|NZD|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR|TRY"
_CURRENCY = f"(?:(?:{_CODES}|[A-Z]{{0,2}}[$]|[€£¥₹₩₽])[ \u00a0]*)"
_MISSING_MARKERS = (
    "", ".", "-", "--", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "nil", "undefined",
    "<na>", "nat", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "\\n",
    "(empty)", "unavailable", "unknown",
)  # fmt: skip


def separators(decimal: str) -> str:
    """A pattern for what may stand between thousands."""
    return f"[{',' if decimal == '.' else '.'}{_SPACES}]"


def number_pattern(decimal: str) -> str:
    group = separators(decimal)
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2}})*(?:{group}[0-9]{{3}})+)"
    return rf"^[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:{_EXPONENT}[0-9]+)?$"


_VALID = {decimal: re.compile(number_pattern(decimal)) for decimal in ".,"}
_PLAIN = re.compile(r"-?[0-9]+([.,][0-9]+)?").fullmatch  # as most are, and quick to tell
REWRITES = (
    ("^'([^']+)'?$", r"\1"),  # which keeps it as text in a spreadsheet
    (f"^{_CURRENCY}-$", "0"),  # as accountants write it
    ("^[−\u2013]", "-"),
    (rf"^([-+(]?){_CURRENCY}", r"\1"),
    (f"([-−)])[ \u00a0]*{_CURRENCY}$", r"\1"),
    (f"[ \u00a0]*{_CURRENCY}([-−)])$", r"\1"),
    (r"^\((.*)\)$", r"-\1"),
    ("[$€£¥₹₩₽%: \u00a0]+$", ""),
    ("^([0-9.,](?:[0-9.,' ]*[0-9.])?) ?[-−]$", r"-\1"),
    ("^[ \u00a0]+", ""),
)


def _bare(cell: str) -> str:
    for pattern, replacement in REWRITES:
        cell = re.sub(pattern, replacement, cell)
    return cell


def is_number(cell: str) -> bool:
    if _PLAIN(cell):
        return True
    cell = _bare(cell)
    return any(valid.match(cell) for valid in _VALID.values()) or cell.lower().lstrip("+-") == "inf"


def are_plain(cells: Sequence[str]) -> bool:
    """Whether there are some, and all are like -1.5. This is quicker than asking of each."""
    return bool(re.fullmatch(r"(-?[0-9]+(\.[0-9]+)?\0)++", "\0".join([*cells, ""])))


def spelt_plainly(number: float) -> str:
    """Never with just three decimals, which could be taken for thousands."""
    text = repr(number)
    return f"{text}0" if text[-4:-3] == "." and "e" not in text else text


def infer_decimal(cells: Sequence[str], neighbours: Iterable[str], delimiter: str) -> str:
    """The decimal mark of a column, from its own cells or else from the file's other numbers."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    for evidence in (marked, neighbours):
        for cell in map(_bare, evidence):
            fits = [decimal for decimal, valid in _VALID.items() if valid.match(cell)]
            if len(fits) == 1:
                return fits[0]
    doubtful = next((cell for cell in map(_bare, marked) if _VALID["."].match(cell)), None)
    if doubtful is None:
        return "."
    # 987 beside 1,234 speaks for thousands: with three decimals it would be 987,000.
    whole = any(cell.isdigit() for cell in cells)
    if delimiter != ";" and ("." in doubtful or whole):
        return "."
    if delimiter == ";" and "," in doubtful and not whole:  # which is what semicolons are for
        return ","
    raise FeedError(
        f"{doubtful!r} may have a decimal mark or a thousands separator; "
        "say which with --decimal . or --decimal ,"
    )


class Missing:
    """The usual markers of a missing value, and the user's.

    Attributes
    ----------
    markers
        All of them, in lower case.
    codes
        The values of those that are numbers, such as -200, which match in any spelling.
    """

    def __init__(self, further: Sequence[str] = ()) -> None:
        self.markers = {*_MISSING_MARKERS, *(marker.lower() for marker in further)}
        self.codes = [
            float(marker.replace(",", "."))
            for marker in further
            if re.fullmatch(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?", marker)
        ]

    def read(self, text: str) -> float:
        """A number that a program wrote as text, or NaN for a marker. Raises ValueError."""
        return math.nan if text.strip().lower() in self.markers else float(text)
