"""What `FOU.estimate` returns."""

from dataclasses import dataclass
from typing import Generic, TypeVar

_Number = TypeVar("_Number", float, float | None)


@dataclass(frozen=True)
class Interval(Generic[_Number]):
    """An estimate, its confidence band and its standard error.

    Only a half-life can hold None: without mean reversion it has just a lower bound.
    """

    value: _Number
    low: float
    high: _Number
    stderr: _Number


@dataclass(frozen=True, slots=True)
class Octave:
    """One point of the log-scale diagram.

    Attributes
    ----------
    scale
        The filter's dilation, in samples.
    observed, fitted
        The mean square of its outputs, and what the model expects of that.
    stderr
        The standard error of `observed`.
    """

    scale: int
    observed: float
    fitted: float
    stderr: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Estimate:
    """A fit of dY = -λ(Y - μ)dt + σ dW^H. What cannot be had is None, and a flag says why.

    Attributes
    ----------
    hurst, sigma, lam, half_life
        H, σ, λ and log(2)/λ, in the time unit of `dt`. Amounts have no λ.
    noise
        The sd of white measurement noise on the path, if it was asked for.
    mean
        The mean of the samples; for prices, the geometric mean.
    n
        Samples in use; with a half-life, the effective sample size.
    scales
        The finest and the coarsest scale that the fit rests on, in samples.
    spectrum
        Every octave that has data, whether it was fitted or not.
    flags
        Any of `constant`, `hurst_out_of_range`, `no_mean_reversion`, `coarse_sampling`, `poor_fit`.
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
