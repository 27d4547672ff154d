"""The arguments of `FOU.estimate`. They only read the sums, so each call may have others."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from fou_stream.core.declaration import between, check_all, number, setting
from fou_stream.core.layout import MAX_LEVELS
from fou_stream.inference.model.effects import EFFECTS

Method = Literal["multiscale", "two_scale"]


def _scales(_: str, value: Any, __: object) -> tuple[float, float]:
    try:
        finest, coarsest = value
    except (TypeError, ValueError):
        raise ValueError(
            f"scales must be a pair (finest, coarsest) in samples, not {value!r}"
        ) from None
    low = 1 if finest is None else number("the finest scale", finest, 1, 2 ** (MAX_LEVELS - 1))
    high = math.inf if coarsest is None else number("the coarsest scale", coarsest, 1, math.inf)
    if high < 2 ** (math.ceil(math.log2(low)) + 1):
        raise ValueError(f"scales {value!r} must include at least two of 1, 2, 4, 8, ...")
    return low, high


def _parse_scales(text: str) -> tuple[float, float]:
    match = re.fullmatch(r"(\d*)(?:[:,-](\d*))?", text)
    if not match:
        raise ValueError("--scales takes FINEST:COARSEST in samples, such as 8:256 or 8:")
    return float(match[1] or 1), float(match[2] or math.inf)


def scales_setting() -> Any:
    """The fit and the drift test both have it, so one flag narrows both."""
    return setting(
        None,
        "Fit and watch these scales, in samples: 8:256, or 8: and up.",
        _scales,
        parse=_parse_scales,
        metavar="FINEST:COARSEST",
    )


def octaves_within(scales: tuple[float, float] | None, count: int) -> tuple[int, int]:
    """The first and the last of `count` octaves that lie within `scales`."""
    low, high = scales or (1, math.inf)
    return math.ceil(math.log2(low)), int(min(math.log2(high), count - 1))


def _effects(_: str, value: Any, __: "Options") -> tuple[str, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise ValueError(f"effects must be a set of names, such as {{'noise'}}, not {value!r}")
    names = list(value)
    for name in names:
        if name not in EFFECTS:
            raise ValueError(f"there is no effect {name!r}; there are {', '.join(EFFECTS)}")
    return tuple(sorted(set(names)))


def _parse_effects(text: str) -> tuple[str, ...]:
    return tuple(name for name in re.split(r"[,\s]+", text) if name not in ("", "none"))


@dataclass(frozen=True, slots=True)
class Options:
    method: Method = setting("multiscale", "two_scale is the paper's closed form.")
    confidence: float = setting(0.95, "Of the bands.", between(0.01, 0.999999))
    noise: bool | None = setting(
        None,
        "Always fit white noise, or never. By default it is fitted if the data show it.",
        lambda _, value, __: bool(value),
    )
    scales: tuple[float, float] | None = scales_setting()
    effects: tuple[str, ...] | None = setting(
        None,
        f"Just these, or none: {', '.join(EFFECTS)}. By default they are found.",
        _effects,
        parse=_parse_effects,
        metavar="NAMES",
    )
    hurst: float | None = setting(
        None, "A known H; 0.5 is the ordinary Ornstein-Uhlenbeck process.", between(0.01, 0.99)
    )
    recent: bool | None = setting(
        False,
        "Fit only what came after the last change of H. Live streams do by default.",
        lambda _, value, __: bool(value),
    )
    # Not a setting. If the kind was found, a fit that would doubt it gives the other kind's α.
    kind_found: bool = False
    # Nor is this. A forecast needs a model of the coarse scales too, however uneven a cycle is.
    for_forecasts: bool = False

    def __post_init__(self) -> None:
        check_all(self)
        if self.method == "two_scale" and (self.required or self.scales or self.hurst):
            raise ValueError("noise, scales, effects and hurst apply to the multiscale method only")
        if self.noise is False and "noise" in self.required:
            raise ValueError("noise is turned off, but is named among the effects")

    @property
    def required(self) -> set[str]:
        """The effects that are to be fitted, whatever the data show."""
        return {*(self.effects or ()), *(["noise"] if self.noise else [])}

    def allows(self, effect: str) -> bool:
        if effect == "uneven_cycle" and self.for_forecasts:
            return False
        if self.effects is None:
            return effect != "noise" or self.noise is not False
        return effect in self.required
