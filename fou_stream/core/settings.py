"""What an estimator is told once, checked in one place."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, get_args

from fou_stream.core.choices import Kind
from fou_stream.core.filters import Filter, resolve

KINDS: tuple[str, ...] = get_args(Kind)

MAX_VALUE = 1e100  # its square still leaves room to be summed and weighted
MAX_WINDOW = 100_000_000
DEFAULT_GAP_STEPS = 1000
MAX_GAP_STEPS = 1_000_000  # bounds what one timestamp can cost


@dataclass(frozen=True, slots=True)
class Settings:
    """The arguments of `FOU`, which documents them."""

    dt: float = 1.0
    kind: str = "level"
    window: int | None = None
    halflife: float | None = None
    filter: str | Iterable[float] = "daubechies2"
    mean: float | None = None
    max_gap: float | None = None
    spikes: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {self.kind!r}")
        if self.window is not None and self.halflife is not None:
            raise ValueError("give window or halflife, not both")
        coefficients = resolve(self.filter).coefficients
        if not isinstance(self.filter, str):
            object.__setattr__(self, "filter", coefficients)
        object.__setattr__(self, "dt", number("dt", self.dt, 1e-12, 1e12))
        for name, low, high in (
            ("window", max(32, 2 * len(coefficients) + 16), MAX_WINDOW),
            ("halflife", max(16, 2 * len(coefficients)), 1e12),
            ("mean", 1 / MAX_VALUE if self.kind == "price" else -MAX_VALUE, MAX_VALUE),
            ("max_gap", self.dt, math.inf),
            ("spikes", 3, 1e12),
        ):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, number(name, value, low, high))
        if self.window is not None:
            if self.window % 1:
                raise ValueError(f"window must be a whole number of samples, not {self.window}")
            object.__setattr__(self, "window", int(self.window))
        if self.max_gap is not None:
            object.__setattr__(self, "max_gap", min(self.max_gap, MAX_GAP_STEPS * self.dt))

    @property
    def resolved_filter(self) -> Filter:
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


def number(name: str, value: Any, low: float, high: float) -> float:
    """`value` as a float, or an error that names the setting and its range."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    if not real or not low <= value <= high:
        limits = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} must be a number {limits}, not {value!r}")
    return float(value)
