"""What `FOU.estimate` returns."""

import dataclasses
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar

FLAGS = (
    "constant", "hurst_out_of_range", "no_mean_reversion", "coarse_sampling", "poor_fit",
    "unremoved_cycle", "changed", "reversion_broken", "doubtful_kind", "coarse_ticks",
)  # fmt: skip
_Number = TypeVar("_Number", float, float | None)


@dataclass(frozen=True)
class Interval(Generic[_Number]):
    """An estimate, its confidence band and its standard error.

    Only a half-life or a halving time can hold None: without reversion it has just a lower bound.
    """

    value: _Number
    low: float
    high: _Number
    stderr: _Number


class Growing:
    """A dataclass that has gained fields, and whose pickles from before that must still load."""

    def __setstate__(self: Any, state: list[Any] | dict[str, Any]) -> None:
        fields = dataclasses.fields(self)
        if isinstance(state, list):  # release 1.0 saved the values in order
            state = {field.name: value for field, value in zip(fields, state, strict=False)}
        vars(self).update({field.name: field.default for field in fields} | state)


@dataclass(frozen=True)
class Octave(Growing):
    """One point of the log-scale diagram.

    Attributes
    ----------
    scale
        The filter's dilation, in samples.
    observed, fitted
        The mean square of its outputs, and what the model expects of that.
    stderr
        The standard error of `observed`.
    without_effects
        What the same H, σ and λ would give with no noise, averaging or other term.
    """

    scale: int
    observed: float
    fitted: float
    stderr: float
    without_effects: float | None = None


@dataclass(frozen=True, kw_only=True)
class Estimate(Growing):
    """A fit of dY = -λ(Y - μ)dt + σ dW^H. What cannot be had is None, and a flag says why.

    Attributes
    ----------
    hurst, sigma, lam, half_life
        H, σ, λ and log(2)/λ, in the time unit of `dt`. Amounts have no λ.
    noise
        The sd of the white noise, if that is among the effects.
    mean
        The mean of the samples; for prices and logarithms, the geometric mean.
    n
        Samples in use; with a half-life, the effective sample size.
    scales
        The finest and the coarsest scale that the fit rests on, in samples.
    spectrum
        Every octave that has data, whether it was fitted or not.
    flags
        Any of `constant`, `hurst_out_of_range`, `no_mean_reversion`, `coarse_sampling`, `poor_fit`,
        `unremoved_cycle`, `changed`, `reversion_broken`, `doubtful_kind`, `coarse_ticks`.
    effects
        What was allowed for: any of `noise`, `averaging`, `short_range`, `level_shift`, `bursts`,
        `cycle`, `overlap`, `wandering_mean`, `non_gaussian`, `uneven_cycle`.
    alpha
        The DFA exponent of the values: H for amounts, and H + 1 for a path. It is there even when H
        is out of range.
    sd
        The stationary sd of the samples, noise and all; of their logarithms for prices and with
        `log`. None without mean reversion.
    since
        Under the flag `changed`, about how many samples have come since the last change of H.
    wander
        Under the effect `wandering_mean`, σ of the mean's random walk. H, σ, λ and `sd` are then
        those of the part that reverts.
    halving_time
        The time in which a distance from the mean is expected to halve: the lag at which the
        level's autocorrelation is ½. It equals `half_life` only at H = ½.
    reversion_pvalue
        Of the test against a walk. It is 1 under the flag `reversion_broken`.
    """

    hurst: Interval[float] | None = None
    sigma: Interval[float] | None = None
    lam: Interval[float] | None = None
    half_life: Interval[float | None] | None = None
    noise: Interval[float] | None = None
    mean: float
    n: int
    scales: tuple[int, int] | None = None
    spectrum: tuple[Octave, ...] = ()
    flags: frozenset[str] = frozenset()
    effects: frozenset[str] = frozenset()
    alpha: Interval[float] | None = None
    sd: Interval[float] | None = None
    since: int | None = None
    wander: Interval[float] | None = None
    halving_time: Interval[float | None] | None = None
    reversion_pvalue: float | None = None

    def __repr__(self) -> str:
        """The main figures, each with its band."""
        first = "hurst" if self.hurst else "alpha"
        shown = (first, "sigma", "lam", "halving_time", "half_life", "noise", "wander")
        lines = [f"{name}={_brief(band)}" for name in shown if (band := getattr(self, name))]
        rest = [f"mean={self.mean:.6g}", f"n={self.n}", *[f"since={self.since}"] * bool(self.since)]
        names = {"flags": sorted(self.flags), "effects": sorted(self.effects)}
        rest += [f"{field}={each}" for field, each in names.items() if each]
        return "Estimate(" + ",\n         ".join([*lines, ", ".join(rest)]) + ")"


def _brief(band: Interval[Any]) -> str:
    if band.value is None:
        return f"over {band.low:.4g}"
    return f"{band.value:.4g} [{band.low:.4g}, {band.high:.4g}]"


@cache
def named(bits: int, names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(name for i, name in enumerate(names) if bits >> i & 1)
