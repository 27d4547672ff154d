"""Numbers that carry a unit, such as 21.5 °C, 789 kB/s or 1.3K."""

import re
from collections.abc import Iterable, Iterator

from fou_stream.feeds.cells.spelling import is_number

# One pattern for Python and for Arrow's RE2. A unit has no digit, but for a power at its end.
QUANTITY = (
    "^(?P<number>.*[0-9.])[ \u00a0\u202f]?(?P<unit>[A-Za-zµμΩ°℃℉‰][A-Za-zµμΩ°/·%²³ ]{0,11})?$"
)
_PREFIXES = {
    "": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2,
    "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15,
    "Ki": 2.0**10, "ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40, "Pi": 2.0**50,
}  # fmt: skip
# Words that are no prefix on a unit: their size, and what they are a multiple of.
_WORDS = {
    "B": (1e9, ""), "Mil": (1e6, ""), "Bil": (1e9, ""), "Tri": (1e12, ""), "bn": (1e9, ""),
    "min": (60.0, "s"), "mins": (60.0, "s"), "h": (3600.0, "s"), "hour": (3600.0, "s"),
    "hours": (3600.0, "s"), "d": (86_400.0, "s"), "day": (86_400.0, "s"), "days": (86_400.0, "s"),
    "bytes": (1.0, "B"),
}  # fmt: skip


def unit_of(cell: str) -> str | None:
    """Empty for a plain number, and None for a cell that is no quantity."""
    if is_number(cell):
        return ""
    match = re.match(QUANTITY, cell)
    return match["unit"] if match and is_number(match["number"]) else None


def _readings(unit: str) -> Iterator[tuple[float, str]]:
    """Each size and base that a unit may stand for. A small prefix needs a base."""
    for prefix, size in reversed(_PREFIXES.items()):  # Mi before M
        if unit.startswith(prefix) and (unit != prefix or not prefix or size >= 1e3):
            yield size, unit[len(prefix) :].strip()
    if unit in _WORDS:
        yield _WORDS[unit]


def ratio(unit: str, reference: str) -> float | None:
    """How many of the reference make one `unit`, or None if they are not of one kind."""
    sizes = {base: size for size, base in _readings(reference)}
    return next((size / sizes[base] for size, base in _readings(unit) if base in sizes), None)


def smallest(units: Iterable[str]) -> str:
    """Of those that are of one kind with the first."""
    first, *others = dict.fromkeys(units)
    return min([first, *others], key=lambda unit: ratio(unit, first) or 1.0)
