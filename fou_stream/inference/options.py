"""The arguments of `FOU.estimate`, checked in one place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from fou_stream.core.choices import Method
from fou_stream.core.settings import number


@dataclass(frozen=True, slots=True)
class Options:
    method: str = "multiscale"
    confidence: float = 0.95
    noise: bool = False
    scales: Sequence[float | None] | None = None

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise ValueError(f"method must be multiscale or two_scale, not {self.method!r}")
        number("confidence", self.confidence, 0.01, 0.999999)
        object.__setattr__(self, "noise", bool(self.noise))
        if self.method == "two_scale" and (self.noise or self.scales is not None):
            raise ValueError("noise and scales apply to the multiscale method only")
        first, last = self.octaves(64)
        if last <= first:
            raise ValueError(f"scales {self.scales!r} must include at least two of 1, 2, 4, 8, ...")

    def octaves(self, count: int) -> tuple[int, int]:
        """The first and the last of `count` octaves that lie within `scales`."""
        if self.scales is None:
            return 0, count - 1
        try:
            finest, coarsest = self.scales
        except (TypeError, ValueError):
            raise ValueError(
                f"scales must be a pair (finest, coarsest) in samples, not {self.scales!r}"
            ) from None
        low = 1 if finest is None else number("the finest scale", finest, 1, 2**15)
        high = math.inf if coarsest is None else number("the coarsest scale", coarsest, 1, math.inf)
        return math.ceil(math.log2(low)), int(min(math.log2(high), count - 1))
