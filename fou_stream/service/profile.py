"""How a stream is estimated, and how its estimate is written as JSON."""

import math
from typing import TYPE_CHECKING, Any

import msgspec
from msgspec import Struct

from fou_stream.core.choices import Kind, Method
from fou_stream.estimator import FOU
from fou_stream.inference.options import Options
from fou_stream.inference.results import Estimate

if TYPE_CHECKING:
    from fou_stream.drift import HurstDrift

DEFAULT_HALFLIFE = 4096.0


class Profile(Struct, frozen=True, kw_only=True):
    """The names are those of `FOU`, `estimate` and `HurstDrift`."""

    dt: float = 1.0
    kind: Kind = "level"
    window: int | None = None
    halflife: float | None = None
    filter: str | tuple[float, ...] = "daubechies2"
    mean: float | None = None
    max_gap: float | None = None
    spikes: float | None = None
    method: Method = "multiscale"
    confidence: float = 0.95
    noise: bool = False
    scales: tuple[float, float] | None = None
    false_alarm_every: float = 1e6
    baseline: float | None = None

    def estimator(self, forgetful: bool = True) -> FOU:
        """A live feed forgets unless told otherwise: an infinite half-life keeps all history."""
        halflife = self.halflife
        if halflife is None and self.window is None and forgetful:
            halflife = DEFAULT_HALFLIFE
        return FOU(
            self.dt,
            kind=self.kind,
            window=self.window,
            halflife=None if halflife == math.inf else halflife,
            filter=self.filter,
            mean=self.mean,
            max_gap=self.max_gap,
            spikes=self.spikes,
        )

    def detector(self) -> "HurstDrift":
        from fou_stream.drift import HurstDrift  # river is slow to import

        return HurstDrift(
            self.false_alarm_every,
            self.kind,
            baseline=self.baseline,
            dt=self.dt,
            max_gap=self.max_gap,
            spikes=self.spikes,
        )

    def fit_arguments(self) -> tuple[Method, float, bool, tuple[float, float] | None]:
        return self.method, self.confidence, self.noise, self.scales

    def check(self) -> None:
        Options(*self.fit_arguments())
        self.estimator()
        self.detector()


def estimate_json(stream: str, estimate: Estimate | None) -> dict[str, Any]:
    """An `Estimate` as JSON has it. During warm-up its fields are null."""
    if estimate is None:
        return {"stream": stream, **dict.fromkeys(Estimate.__dataclass_fields__), "flags": []}
    return {"stream": stream, **msgspec.to_builtins(estimate), "flags": sorted(estimate.flags)}
