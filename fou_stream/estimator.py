"""The streaming estimator."""

import dataclasses
import datetime
from collections.abc import Iterable, Sequence
from typing import Any

from fou_stream.core.declaration import arguments_of, gather
from fou_stream.core.intake.intake import with_quick_calls
from fou_stream.core.native import Array
from fou_stream.core.settings import Kind, Settings
from fou_stream.core.state import snapshot
from fou_stream.fitted.tracker import Tracker, fit_with
from fou_stream.inference.estimation import reports
from fou_stream.inference.options import Method, Options
from fou_stream.inference.results import Estimate
from fou_stream.inference.unpacking import from_report
from fou_stream.persistence import Persistent


@with_quick_calls
class FOU(Tracker, Persistent):
    """Tracks H, σ and λ of dY = -λ(Y - μ)dt + σ dW^H on a stream, in O(K) a tick.

    Threads may share one estimator.

    Parameters
    ----------
    dt
        The time between samples, in seconds if ticks carry times, or a timedelta. σ and λ are in
        this unit. If the first ticks' times are far from it, there is one UserWarning.
    kind
        `level`: the values are the path. `price`: the path is their logarithm. `increment`: they
        are amounts per step. `counter`: a running total that may reset. `event`: amounts with
        times, summed per `dt`. The last three are fitted as fractional Gaussian noise, without λ.
    window
        Use exactly the last so many samples.
    halflife
        Halve a sample's weight after so many more. With neither, all history is used.
    filter
        `daubechies1` to `daubechies20`, `classical1` to `classical63`, or coefficients that sum to
        0.
    mean
        The known level μ, in the units of the values. The multiscale fit has no need of it.
    max_gap
        Seconds of silence that no filter may span. By default 1,000 steps, and at most a million.
    spikes
        Leave out isolated ticks that lie more than this many robust sds of a step from the last.
    period
        The length of a cycle, in the unit of `dt`, or a timedelta. Its mean and volatility are
        learnt and taken out. There is no estimate during the first period.
    log
        Fit the logarithms of amounts. A zero counts as half of the smallest amount so far.
    counter_bits
        32 or 64: a counter that falls has wrapped, unless a reset is likelier.
    marker
        A number that stands for a missing value, such as -9999.
    consecutive
        Each tick is the next sample, whatever its time, as for trades in order. Only `max_gap`
        makes a gap. If `dt` is a day they are trading days: one without a value is left out.
    time_unit
        Seconds in the unit of `dt`, `period` and `max_gap`. 86400 gives σ and λ by the day.
    timezone
        An IANA name. The cycle follows that clock through summer time.
    filled
        For a source that fills its gaps. A value that repeats the last one is missing, and so is
        one that is nearer than this to the straight line through the last two. A 0 always counts.
    refit_every
        Samples between the fits that z-scores and forecasts make. By default that is a sixteenth
        of a record of under 10,000, and else a quarter. With `math.inf` only `refit` makes one.

    Examples
    --------
    >>> from fou_stream import FOU, simulate
    >>> est = FOU(dt=0.1)
    >>> est.update_many(simulate(20_000, hurst=0.7, lam=0.5, dt=0.1, seed=1))
    >>> e = est.estimate()
    >>> e.hurst.low < 0.7 < e.hurst.high, e.lam.low < 0.5 < e.lam.high
    (True, True)

    References
    ----------
    A. Brouste and S. M. Iacus, Parameter estimation for the discretely observed fractional
    Ornstein-Uhlenbeck process and the Yuima R package.
    """

    _magic = snapshot.ESTIMATOR

    def __init__(
        self,
        dt: float | datetime.timedelta = 1.0,
        *,
        kind: Kind = "level",
        window: int | None = None,
        halflife: float | None = None,
        filter: str | Iterable[float] = "daubechies2",
        mean: float | None = None,
        max_gap: float | datetime.timedelta | None = None,
        spikes: float | None = None,
        period: float | datetime.timedelta | None = None,
        log: bool = False,
        counter_bits: int | None = None,
        marker: float | None = None,
        consecutive: bool = False,
        time_unit: float | datetime.timedelta | None = None,
        timezone: str | None = None,
        filled: float | None = None,
        refit_every: float | None = None,
    ) -> None:
        self._start(gather(Settings, locals()))

    def estimate(
        self,
        method: Method = "multiscale",
        confidence: float = 0.95,
        noise: bool | None = None,
        scales: Sequence[float | None] | None = None,
        effects: Iterable[str] | None = None,
        hurst: float | None = None,
        recent: bool = False,
    ) -> Estimate | None:
        """The best fit with its bands, or None during warm-up.

        Parameters
        ----------
        method
            `multiscale` fits every octave. `two_scale` is the paper's closed form.
        confidence
            The chance that a band holds the truth.
        noise
            Whether to fit white noise. By default it is fitted if the data show it.
        scales
            The finest and the coarsest scale to fit, in samples; None leaves an end open. By
            default fine scales are left out if no term explains them.
        effects
            Exactly those to allow for, of `noise`, `averaging`, `short_range`, `level_shift`,
            `bursts`, `overlap`, `wandering_mean`, `non_gaussian` and `uneven_cycle`. An empty set
            gives the plain model, and by default they are found.
        hurst
            A known H. At 0.5 the model is the ordinary Ornstein-Uhlenbeck process.
        recent
            Fit only what came after the last change of H. The flag `changed` and `since` stay.
        """
        return estimate_of(self, gather(Options, locals()))

    def _load(self, state: dict[str, Array]) -> None:
        if older := vars(self).pop("_forecast_options", None):  # of a pickle of format 2 or 3
            fit_with(self, Options(**older))
        super()._load(state)

    def _arguments(self) -> dict[str, Any]:
        return arguments_of(self._settings)

    def __repr__(self) -> str:
        given = [
            f"{field.name}={value!r}"
            for field in dataclasses.fields(Settings)
            if (value := getattr(self._settings, field.name)) != field.default
        ]
        return f"{type(self).__name__}({', '.join(given)})"


def sums_of(estimator: FOU) -> Array:
    """What `estimate` would fit now."""
    return estimator._sums()[0]  # noqa: SLF001


def estimate_of(estimator: FOU, options: Options) -> Estimate | None:
    return from_report(reports([sums_of(estimator)], estimator._settings, options)[0])  # noqa: SLF001


def samples_of(estimator: Tracker) -> int:
    """So far, without those that are missing."""
    return estimator._memory.length - estimator._memory.missing  # noqa: SLF001
