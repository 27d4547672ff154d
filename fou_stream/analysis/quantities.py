"""Sizes as people write them, and the rates of values that are bytes or bits."""

import math
import re
from typing import NamedTuple

from fou_stream.analysis.prose.words import figure
from fou_stream.feeds.cells.units import ratio

_PREFIXES = ("", "k", "M", "G", "T", "P", "E")
_QUANTITY = re.compile(
    r"(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?(?P<prefix>[kKMGTP]i?)?"
    r"(?:(?P<unit>B|[bB]ytes?|b|[bB]its?)(?P<rate>/s|ps)?)?"
)
_IN_A_NAME = re.compile(
    r"(?<![a-z])(?:(?P<prefix>[kmg])?(?P<short>bps)|(?P<long>bytes?|octets|bits))(?![a-z])"
)
_A_SECOND = re.compile(r"\b(i?rate|deriv)\(|/s(ec)?\b|per[ _]sec")


def size_text(x: float) -> str:
    return figure(x) if abs(x) < 1e5 or not abs(x) < 1e21 else _with_prefix(x, "")


def _with_prefix(x: float, unit: str) -> str:
    power = int(math.log10(min(max(abs(float(f"{x:.3g}")), 1), 1e20))) // 3
    return f"{figure(x / 1000**power)}{' ' * bool(unit)}{_PREFIXES[power]}{unit}"


class Units(NamedTuple):
    """A value is so many `bits` in so many `seconds`. Both are 0 unless that is known.

    One that `is_rate` is of a second, and not of its own step.
    """

    bits: float = 0.0
    seconds: float = 0.0
    is_rate: bool = False

    @property
    def per_second(self) -> float:
        """The bits a second of a value of 1."""
        return self.bits / (1.0 if self.is_rate else self.seconds) if self.bits else 0.0

    @property
    def bytes(self) -> float:
        """That a step with a value of 1 carries."""
        return self.per_second * self.seconds / 8

    def of_a_step(self, x: float) -> str:
        return _with_prefix(x * self.per_second, "bit/s") if self.bits else size_text(x)

    def of_a_total(self, x: float) -> str:
        return _with_prefix(x * self.bytes, "B") if self.bits else size_text(x)

    def value_of(self, text: str, flag: str, is_total: bool = False) -> float:
        """Without a unit it is in that of the values."""
        size, bits, is_rate = parse(text, flag)
        if not bits:
            return size
        if not self.bits:
            raise ValueError(
                f"{flag} {text} has a unit, but the values are not known to be bytes or bits with "
                "dates; give a number in their own unit"
            )
        if is_total and is_rate:
            raise ValueError(f"{flag} is a size such as 10MB, not a rate such as {text}")
        return size * bits / (self.per_second if is_rate else 8 * self.bytes)


def parse(text: str, flag: str) -> tuple[float, float, bool]:
    """The number with its prefix, the bits in its unit or else 0, and whether it is of a second."""
    if not (found := _QUANTITY.fullmatch(text.strip())):
        raise ValueError(f"{flag} takes a number such as 250, 1.5G, 10MB or 1Gbit/s, not {text!r}")
    unit = found["unit"] or ""
    bits = 8.0 if unit == "B" or "yte" in unit else float(bool(unit))
    size = float(found["number"]) * (ratio(f"{found['prefix'] or ''}x", "x") or 1.0)
    return size, bits, bool(found["rate"])


def units_of(name: str, seconds: float | None) -> Units:
    """By a stream's name. `seconds` are in its step, if it has dates."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", re.sub(r"\{.*?\}", "", name))
    found = _IN_A_NAME.search(words.lower())
    # A query that computes with them may have turned bytes into bits, or into anything.
    if not (found and seconds) or re.search(r"[)\]\w] *[*/] *[\d(]|\d *\*|\) */", words):
        return Units()
    if found["short"]:
        size = 1000.0 ** (" kmg".index(found["prefix"] or " "))
        return Units(size * (8 if "Bps" in name else 1), seconds, True)
    if re.search(r"(?<![a-z])(kilo|mega|giga|[kmg]i?)[ _]?$", words.lower()[: found.start()]):
        return Units()
    return Units(1.0 if found["long"] == "bits" else 8.0, seconds, bool(_A_SECOND.search(words)))
