"""What an estimator is told once."""

import math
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
MAX_GAP_STEPS = 1_000_000  # bounds what one timestamp can cost


def _filter_span(settings: "Settings") -> int:
    return 2 * len(settings.resolved_filter.coefficients)


def _window(name: str, value: Any, settings: "Settings") -> int:
    if number(name, value, max(2 * WARM_UP, _filter_span(settings) + WARM_UP), MAX_WINDOW) % 1:
        raise ValueError(f"window must be a whole number of samples, not {value}")
    return int(value)


def _filter(_: str, value: Any, settings: "Settings") -> str | tuple[float, ...]:
    coefficients = settings.resolved_filter.coefficients
    return value if isinstance(value, str) else coefficients


def _parse_filter(text: str) -> str | tuple[float, ...]:
    try:
        return tuple(map(float, text.split(","))) if "," in text else text
    except ValueError:
        raise ValueError("--filter takes a name, or numbers between commas") from None


def _max_gap(name: str, value: Any, settings: "Settings") -> float:
    return min(number(name, value, settings.dt, math.inf), MAX_GAP_STEPS * settings.dt)


@dataclass(frozen=True, slots=True)
class Settings:
    """The arguments of `FOU`. They shape the sums, so they are saved with them."""

    dt: float = setting(
        1.0, "Time between samples. For a file it is inferred.", between(1e-12, 1e12)
    )
    kind: Kind = setting("level", "What the values are.")
    window: int | None = setting(None, "Use just the last so many samples.", _window)
    halflife: float | None = setting(
        None,
        "Forget, with this half-life in samples; inf keeps all.",
        between(lambda settings: max(WARM_UP, _filter_span(settings)), 1e12),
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
        between(lambda s: 1 / MAX_VALUE if s.kind == "price" else -MAX_VALUE, MAX_VALUE),
    )
    max_gap: float | None = setting(None, "Seconds of silence that no filter may span.", _max_gap)
    spikes: float | None = setting(
        None, "Leave out isolated ticks beyond so many robust sds.", between(3, 1e12)
    )

    def __post_init__(self) -> None:
        if self.window is not None and self.halflife is not None:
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
    def known_mean(self) -> float | None:
        """`mean` in the units of the samples."""
        return math.log(self.mean) if self.mean and self.kind == "price" else self.mean

    @property
    def gap(self) -> float:
        return self.max_gap or DEFAULT_GAP_STEPS * self.dt
