"""The streaming estimator of a hedged pair."""

import datetime
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, TypeVar

import numpy as np

from fou_stream.core.declaration import arguments_of, gather
from fou_stream.core.intake.intake import with_quick_calls
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.core.state import snapshot
from fou_stream.fitted.tracker import Tracker
from fou_stream.hedging.fit import SpreadFit
from fou_stream.hedging.legs import Legs
from fou_stream.hedging.spread import Spread
from fou_stream.inference.estimation import reports
from fou_stream.inference.options import Method, Options
from fou_stream.inference.report import NO_REPORT
from fou_stream.inference.results import Estimate, Interval
from fou_stream.inference.unpacking import from_report
from fou_stream.persistence import Persistent

_T = TypeVar("_T")
ARGUMENTS = ("dt", "kind", "window", "halflife", "filter", "max_gap", "consecutive", "time_unit")
_FIT_OPTIONS = "_fit_options"  # an attribute, so that a pickle keeps it


@with_quick_calls
class Pair(Legs, Persistent):
    """Tracks the hedge ratio of two legs y and x, and the spread y - ratio x, in O(K) a tick.

    The ratio is that of least squares over the samples in use. Each result is that of the whole
    spread at the ratio as it now is. Threads may share one pair.

    Parameters
    ----------
    kind
        `level`, or `price` to hedge the legs' logarithms.
    dt, window, halflife, filter, max_gap, consecutive, time_unit
        As for `FOU`.

    Examples
    --------
    >>> from fou_stream import Pair, simulate
    >>> x = simulate(5000, hurst=0.5, seed=1)
    >>> pair = Pair()
    >>> pair.update_many(1.5 * x + simulate(5000, hurst=0.5, lam=0.05, seed=3), x)
    >>> pair.ratio().low < 1.5 < pair.ratio().high, pair.estimate().lam.low > 0
    (True, True)

    References
    ----------
    R. F. Engle and C. W. J. Granger, Co-integration and error correction, Econometrica 55, 1987.
    """

    __slots__ = ("_fit", "_settings", "_spread")
    _magic = snapshot.PAIR

    def __init__(
        self,
        dt: float | datetime.timedelta = 1.0,
        *,
        kind: Literal["level", "price"] = "level",
        window: int | None = None,
        halflife: float | None = None,
        filter: str | Iterable[float] = "daubechies2",
        max_gap: float | datetime.timedelta | None = None,
        consecutive: bool = False,
        time_unit: float | datetime.timedelta | None = None,
    ) -> None:
        self._settings = gather(Settings, locals())
        if self._settings.amounts:
            raise ValueError(f"a pair's kind is 'level' or 'price', not {kind!r}")
        self._start(self._settings)
        self._spread = Spread(self)
        self._fit = SpreadFit(np.frombuffer(NO_REPORT), 0, self._spread, self._settings.dt)

    def _solved(self, read: Callable[[], _T]) -> _T | None:
        """What `read` makes of the spread as it now is, or None during warm-up."""
        self._require_legs()
        return self._leg._exclusively(lambda: read() if self._spread.solve() else None)

    def _recent_fit(self) -> SpreadFit:
        if not self._fit.holds(length := self._leg._memory.length, self._spread.sums):
            options = Options(**vars(self).get(_FIT_OPTIONS, {}) | {"recent": True})
            [report] = reports([self._spread.sums()], self._settings, options)
            self._fit = SpreadFit(report, length, self._spread, self._settings.dt)
        return self._fit

    def ratio(self) -> Interval[float] | None:
        """With its 95% band, or None during warm-up. The band rests on the same fit as `zscore`."""
        return self._solved(lambda: self._recent_fit().band(self._spread))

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
        """As `FOU.estimate`, of the spread. The test for reversion allows for the fitted ratio."""
        options = gather(Options, locals())
        sums = sums_of(self)
        return None if sums is None else from_report(reports([sums], self._settings, options)[0])

    def zscore(self) -> float | None:
        """As `FOU.zscore`, of the spread. Its fit is used again for up to 1,024 samples."""
        return self._solved(lambda: self._recent_fit().score(self._spread))

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self._settings, name) for name in ARGUMENTS}

    def _save(self) -> dict[str, Array]:
        self._require_legs()
        return self._leg._exclusively(lambda: self._state() | snapshot.save({"fit": self._fit}))

    def _load(self, state: dict[str, Array]) -> None:
        super()._load(state)
        snapshot.load({"fit": self._fit}, state)

    def __repr__(self) -> str:
        usual = Settings()
        given = [f"{k}={v!r}" for k, v in self._arguments().items() if v != getattr(usual, k)]
        return f"{type(self).__name__}({', '.join(given)})"


def sums_of(pair: Pair) -> Array | None:
    """What `estimate` would fit now."""
    return pair._solved(lambda: pair._spread.sums())


def pair_with(settings: Settings, options: Options) -> Pair:
    """Its z-scores and ratio have these options, but always rest on the multiscale fit."""
    pair = Pair(**{name: getattr(settings, name) for name in ARGUMENTS})
    vars(pair)[_FIT_OPTIONS] = arguments_of(options) | {"method": "multiscale"}
    return pair


def quick_figures(pair: Pair) -> list[float]:
    """The two-scale H, σ and λ of the spread, and the ratio, with NaN for what there is not."""
    found = pair._solved(lambda: (*pair._spread.two_scale(), pair._spread.ratio))
    hurst, *logarithms, ratio = found or [math.nan] * 4
    return [hurst, *np.exp(logarithms), ratio]


def leg_of(pair: Pair) -> Tracker:
    """The estimator of x, which counts the ticks."""
    return pair._leg


def last_fit(pair: Pair) -> SpreadFit:
    """A fresh one."""
    pair._fit.expiry = math.nan
    return pair._solved(pair._recent_fit) or pair._fit
