"""What an estimator is told once."""

import datetime
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

from fou_stream.core.declaration import between, check_all, number, setting

if TYPE_CHECKING:
    from fou_stream.core.filters import Filter

Kind = Literal["level", "price", "increment", "counter", "event"]
KINDS: tuple[str, ...] = get_args(Kind)

MAX_VALUE = 1e100  # its square still leaves room to be summed and weighted
MAX_WINDOW = 100_000_000
WARM_UP = 16  # outputs of the dilated filter before the first estimate
DEFAULT_GAP_STEPS = 1000
CLOSURE_STEPS = 30  # of silence between regular bars of a price, beyond which it no longer holds
MAX_GAP_STEPS = 1_000_000  # bounds what one timestamp can cost
JITTER = 0.35  # of a step; more takes irregular ticks for a logger's, less refuses a shaky one
HOUR, DAY, WEEK, YEAR = 3600.0, 86_400.0, 7 * 86_400.0, 365.25 * 86_400
MONDAY = 4 * DAY  # the first after the epoch
EARLIEST_DATE = 1e8  # seconds; a smaller time is counted from some start of the feed's own
_TRADING_YEAR = 252  # days
_SECONDS = {"ms": 1e-3, "s": 1.0, "m": 60.0, "min": 60.0, "h": HOUR, "d": DAY, "w": WEEK, "y": YEAR}


def _filter_span(settings: "Settings") -> int:
    return 2 * len(settings.resolved_filter.coefficients)


def _window(name: str, value: Any, settings: "Settings") -> int:
    if number(name, value, max(2 * WARM_UP, _filter_span(settings) + WARM_UP), MAX_WINDOW) % 1:
        raise ValueError(f"window must be a whole number of samples, not {value}")
    return int(value)


def _halflife(name: str, value: Any, settings: "Settings") -> float | None:
    if isinstance(value, float) and value == math.inf:
        return None
    return number(name, value, max(WARM_UP, _filter_span(settings)), 1e12)


def _filter(_: str, value: Any, settings: "Settings") -> str | tuple[float, ...]:
    coefficients = settings.resolved_filter.coefficients
    return value if isinstance(value, str) else coefficients


def _parse_filter(text: str) -> str | tuple[float, ...]:
    try:
        return tuple(map(float, text.split(","))) if "," in text else text
    except ValueError:
        raise ValueError("--filter takes a name, or numbers between commas") from None


def _in_seconds(value: Any) -> Any:
    """If it is a timedelta."""
    if type(value).__name__ == "timedelta64":
        calendar = str(value.dtype).endswith(("[Y]", "[M]"))  # which cannot be divided by seconds
        return float((value.astype("m8[s]") if calendar else value) / type(value)(1, "s"))
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(seconds=1)  # pandas' `total_seconds` stops at µs
    return value


def _time_unit(name: str, value: Any, _: "Settings") -> float:
    return number(name, _in_seconds(value), 1e-12, 1e24)


def _in_unit(value: Any, settings: "Settings") -> Any:
    """A number is in the unit of dt already."""
    return value if (span := _in_seconds(value)) is value else span / settings.unit


def _dt(name: str, value: Any, settings: "Settings") -> float:
    return number(name, _in_unit(value, settings), 1e-12, 1e12)


def _parse_dt(text: str) -> float | str:
    try:
        return "auto" if text.strip().lower() == "auto" else float(text)
    except ValueError:
        raise ValueError(f"--dt takes a number or auto, not {text!r}") from None


def _max_gap(name: str, value: Any, settings: "Settings") -> float:
    if settings.ignores_spacing:
        return min(number(name, _in_unit(value, settings), 1e-12, math.inf), MAX_VALUE)
    gap = number(name, _in_unit(value, settings), settings.dt, math.inf)
    return min(gap, MAX_GAP_STEPS * settings.dt)


def seconds(text: str) -> float | None:
    """Of a duration such as 1d, 90min or 1d12h; None for other text."""
    part, text = r"(\d+(?:\.\d*)?) ?([a-z]+) ?", text.strip().lower()
    parts = re.findall(part, text) if re.fullmatch(f"(?:{part})+", text) else []
    if not parts or any(unit not in _SECONDS for _, unit in parts):
        return None
    return sum(float(count) * _SECONDS[unit] for count, unit in parts)


def _period(name: str, value: Any, settings: "Settings") -> float | None:
    if isinstance(value, str):
        if value.strip().lower() == "none":
            return None
        if value.strip().lower() == "auto":
            raise ValueError("an estimator never guesses; `suggest` finds the period of a record")
        try:
            value = settings.duration(span) if (span := seconds(value)) else float(value)
        except ValueError:
            raise ValueError(
                f"period must be a number or a duration such as 90min, 1d or 1w, not {value!r}"
            ) from None
    elif (span := _in_seconds(value)) is not value:
        value = settings.duration(span)
    return number(f"{name}, in the unit of dt,", value, 2 * settings.dt, 1e12 * settings.dt)


def _timezone(name: str, value: Any, _: "Settings") -> str:
    import zoneinfo  # which `--help` does not need

    try:
        return zoneinfo.ZoneInfo(getattr(value, "key", value)).key
    except (KeyError, OSError, TypeError, ValueError):
        raise ValueError(f"{name} must be an IANA name like Europe/Paris, not {value!r}") from None


def _switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def _log(name: str, value: Any, settings: "Settings") -> bool:
    if _switch(name, value) and not settings.amounts:
        raise ValueError("log is for amounts; for the logarithm of a path use kind 'price'")
    return bool(value)


def _consecutive(name: str, value: Any, settings: "Settings") -> bool:
    if _switch(name, value) and settings.kind == "event":
        raise ValueError(
            "events are summed by their times; for consecutive amounts use 'increment'"
        )
    return bool(value)


def _filled(name: str, value: Any, settings: "Settings") -> float:
    if settings.kind in ("counter", "event"):
        raise ValueError(f"filled is for levels, prices and amounts, not kind {settings.kind!r}")
    return number(name, value, 0, MAX_VALUE)


def _counter_bits(_: str, value: Any, settings: "Settings") -> int:
    if value not in (32, 64):
        raise ValueError(f"counter_bits must be 32 or 64, not {value!r}")
    if settings.kind != "counter":
        raise ValueError(f"counter_bits is for kind 'counter', not {settings.kind!r}")
    return int(value)


@dataclass(frozen=True, slots=True)
class Settings:
    """The arguments of `FOU`. They shape the sums, so they are saved with them."""

    dt: float = setting(1.0, "Time between samples, or auto.", _dt, parse=_parse_dt)
    kind: Kind = setting("level", "What the values are, or auto.")
    window: int | None = setting(None, "Use just the last so many samples.", _window)
    halflife: float | None = setting(
        None, "Forget, with this half-life in samples; inf keeps all.", _halflife
    )
    filter: str | tuple[float, ...] = setting(
        "daubechies2",
        "daubechies2, classical2, ..., or coefficients between commas.",
        _filter,
        parse=_parse_filter,
    )
    mean: float | None = setting(
        None,
        "The known level, for the two-scale λ.",
        between(lambda s: 1 / MAX_VALUE if s.logarithmic else -MAX_VALUE, MAX_VALUE),
    )
    max_gap: float | None = setting(None, "Seconds of silence that no filter may span.", _max_gap)
    spikes: float | None = setting(
        None, "Leave out isolated ticks beyond so many robust sds.", between(3, 1e12)
    )
    period: float | str | None = setting(
        None,
        "A cycle to learn and take out: in the unit of dt, or like 1d or 1w, or none, or auto.",
        _period,
        parse=str,
    )
    log: bool = setting(False, "Fit the logarithms of the amounts.", _log)
    counter_bits: int | None = setting(None, "32 or 64, for a counter that wraps.", _counter_bits)
    marker: float | None = setting(
        None,
        "A number that stands for a missing value, such as -9999.",
        between(-MAX_VALUE, MAX_VALUE),
    )
    consecutive: bool = setting(
        False, "Each tick is the next sample: trading days, or trades in order.", _consecutive
    )
    time_unit: float | None = setting(
        None, "Seconds in the unit of dt; 86400 gives σ and λ by the day.", _time_unit
    )
    timezone: str | None = setting(
        None, "The IANA name of the clock that the cycle follows, like Europe/Paris.", _timezone
    )
    filled: float | None = setting(
        None,
        "A value that repeats the last, or lies so near to their line, is missing.",
        _filled,
    )
    refit_every: float | None = setting(
        None, "Samples between the fits that z-scores and forecasts rest on.", between(1, math.inf)
    )

    def __post_init__(self) -> None:
        if self.window is not None and self.halflife not in (None, math.inf):
            raise ValueError("give window or halflife, not both")
        if isinstance(self.filter, Iterator):  # several checks read it
            object.__setattr__(self, "filter", tuple(self.filter))
        check_all(self)

    @property
    def resolved_filter(self) -> "Filter":
        from fou_stream.core.filters import resolve  # which needs NumPy, as `--help` does not

        return resolve(self.filter)

    @property
    def amounts(self) -> bool:
        """Whether a sample is a step of the path, rather than a point on it."""
        return self.kind not in ("level", "price")

    @property
    def logarithmic(self) -> bool:
        return self.kind == "price" or bool(self.log)

    @property
    def least_value(self) -> float:
        """That a tick may have. A counter's own level is of no account."""
        if self.kind == "price":
            return math.ulp(0.0)
        return 0.0 if self.log and self.kind != "counter" else -MAX_VALUE

    @property
    def missing_value(self) -> float:
        return math.nan if self.marker is None else self.marker

    @property
    def known_mean(self) -> float | None:
        """`mean` in the units of the samples. What a cycle leaves has a level of its own."""
        if self.period:
            return None
        return math.log(self.mean) if self.mean and self.logarithmic else self.mean

    @property
    def period_in_samples(self) -> float:
        """Whole, if it is so but for rounding."""
        samples = float(self.period or 0) / self.dt
        return float(round(samples)) if abs(samples - round(samples)) < 1e-9 * samples else samples

    @property
    def unit(self) -> float:
        """Of dt, period and max_gap, in seconds."""
        return 1.0 if self.time_unit is None else _time_unit("time_unit", self.time_unit, self)

    @property
    def step(self) -> float:
        """dt, in seconds."""
        return self.dt * self.unit

    @property
    def trading_days(self) -> bool:
        """Whether the samples are the days that have a value."""
        return bool(self.consecutive) and math.isclose(self.step, DAY)

    @property
    def ignores_spacing(self) -> bool:
        """Whether times serve only to find gaps."""
        return bool(self.consecutive) and not self.trading_days

    @property
    def gap(self) -> float:
        """In seconds."""
        if self.max_gap:
            return self.max_gap * self.unit
        return math.inf if self.ignores_spacing else DEFAULT_GAP_STEPS * self.step

    def duration(self, seconds: float) -> float:
        """In the unit of dt. A week has 5 trading days, and a year 252."""
        if not self.trading_days:
            return seconds / self.unit
        traded = _TRADING_YEAR / YEAR if seconds > 5 * WEEK else 5 / WEEK
        return self.dt * max(round(seconds * traded), 1)
