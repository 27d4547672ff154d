"""Numbers and spans of time as people read them, for the terminal and the page."""

import datetime
import math
from typing import Any, NamedTuple

from fou_stream.core.settings import DAY, Settings
from fou_stream.inference.results import Estimate, Interval

LATEST_DATE = 2.5e11  # seconds, in the year 9892; a datetime ends soon after
# Each unit, its seconds, and how many of it there must be for it to be used.
_UNITS = (
    ("y", 365.25 * DAY, 2),
    ("d", DAY, 2),
    ("h", 3600.0, 1),
    ("min", 60.0, 1),
    ("s", 1.0, 1),
    ("ms", 1e-3, 1),
    ("µs", 1e-6, 1),
    ("ns", 1e-9, 0),
)


def date_of(t: float) -> datetime.datetime:
    return datetime.datetime.fromtimestamp(0, datetime.UTC) + datetime.timedelta(0, t)


def date_text(t: float) -> str:
    return f"{date_of(t):%F %R} UTC"


def figure(x: float, digits: int = 3) -> str:
    """With so many significant digits, and no exponent unless it is very large or small."""
    if not 1e-4 <= abs(x) < 1e7:
        return f"{x:.{digits}g}"
    rounded = float(f"{x:.{digits}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10 ** (digits - 1) else f"{rounded:.{digits}g}"


def band_text(band: Interval[Any] | None, decimals: int | None = None, digits: int = 3) -> str:
    if band is None:
        return "-"
    ends = band.value, band.low, band.high
    value, low, high = (
        figure(x, digits) if decimals is None else f"{x:.{decimals}f}" for x in ends
    )
    return f"{value} [{low}, {high}]"


def digits_for(value: float, error: float) -> int:
    """Significant ones, enough to show a change of a tenth of the error."""
    return min(max(math.ceil(math.log10(abs(value) / error)) + 2, 3), 12) if value and error else 5


class Clock(NamedTuple):
    """Spells out one stream's spans of time, which are given in the unit of `dt`.

    `seconds` are in that unit. If that is not known, spans are counted in `steps`.
    """

    dt: float = 1.0
    seconds: float | None = None
    steps: str = "samples"
    dated: bool = False

    def _unit(self, span: float) -> tuple[str, float]:
        if self.seconds is None:
            return self.steps, self.dt
        seconds = span * self.seconds
        name, size, _ = next(unit for unit in _UNITS if seconds >= unit[1] * unit[2])
        return name, size / self.seconds

    def span(self, span: float) -> str:
        name, size = self._unit(span)
        count = figure(span / size, 2 if span < 100 * size else 3)
        return f"{count} {name.removesuffix('s') if count == '1' and len(name) > 3 else name}"

    def between(self, shortest: float, longest: float) -> str:
        first, second = self.span(shortest), self.span(longest)
        same = self._unit(shortest) == self._unit(longest)
        return f"{first.split(' ', 1)[0] if same else first} to {second}"

    def scales(self, finest: int, coarsest: int) -> str:
        if self.seconds is None:
            return f"{finest:,} to {coarsest:,} {self.steps}"
        return self.between(finest * self.dt, coarsest * self.dt)

    def half_life(self, band: Interval[Any] | None) -> str:
        if band is None:
            return "-"
        if band.value is None:
            return f"> {self.span(band.low)}"
        return f"{self.span(band.value)} [{self.between(band.low, band.high)}]"


def clock_of(settings: Settings, timed: bool, dated: bool) -> Clock:
    if not (settings.consecutive and timed):
        return Clock(settings.dt, settings.unit if dated else None, "samples", dated)
    return Clock(settings.dt, None, "trading days" if settings.trading_days else "ticks", dated)


def cells(estimate: Estimate | None, clock: Clock) -> dict[str, str]:
    """By the names that a table or a list would give them; - for what there is not."""
    if estimate is None:
        return {"n": "-", "H": "warming up"}
    broken = "reversion_broken" in estimate.flags
    return {
        "n": f"{estimate.n:,}",
        "H": band_text(estimate.hurst, 3),
        "σ": band_text(estimate.sigma, digits=4),
        "λ": band_text(estimate.lam),
        "half-life": "-" if broken else clock.half_life(estimate.half_life),
        "noise": band_text(estimate.noise),
        "scales": clock.scales(*estimate.scales) if estimate.scales else "-",
        "flags": " ".join(sorted(estimate.flags)) or "-",
        "effects": " ".join(sorted(estimate.effects)) or "-",
        "α": "-" if estimate.hurst else band_text(estimate.alpha, 3),
        "halves in": "-" if broken else clock.half_life(estimate.halving_time),
    }
