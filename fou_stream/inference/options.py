"""The arguments of `FOU.estimate`. They only read the sums, so each call may have others."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

from fou_stream.core.declaration import between, check_all, number, setting
from fou_stream.core.layout import MAX_LEVELS

Method = Literal["multiscale", "two_scale"]


def _scales(_: str, value: Any, __: "Options") -> tuple[float, float]:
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


@dataclass(frozen=True, slots=True)
class Options:
    method: Method = setting("multiscale", "two_scale is the paper's closed form.")
    confidence: float = setting(0.95, "Of the bands.", between(0.01, 0.999999))
    noise: bool = setting(False, "Also fit white measurement noise.", lambda _, x, __: bool(x))
    scales: tuple[float, float] | None = setting(
        None,
        "Fit these scales, in samples: 8:256, or 8: and up.",
        _scales,
        parse=_parse_scales,
        metavar="FINEST:COARSEST",
    )

    def __post_init__(self) -> None:
        check_all(self)
        if self.method == "two_scale" and (self.noise or self.scales is not None):
            raise ValueError("noise and scales apply to the multiscale method only")

    def octaves(self, count: int) -> tuple[int, int]:
        """The first and the last of `count` octaves that lie within `scales`."""
        low, high = self.scales or (1, math.inf)
        return math.ceil(math.log2(low)), int(min(math.log2(high), count - 1))
