"""The streaming estimator of a hedged pair."""

import datetime
import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal, cast

import numpy as np

from fou_stream.core.declaration import gather
from fou_stream.core.intake.intake import with_quick_calls
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.core.state import snapshot
from fou_stream.fitted.decisions.futures import Futures
from fou_stream.fitted.decisions.scenarios import Scenarios, draw
from fou_stream.fitted.decisions.trading import TradeLevels
from fou_stream.fitted.tracker import fit_with
from fou_stream.hedging.legs import Legs
from fou_stream.hedging.spread import Spread, SpreadFit
from fou_stream.inference.estimation import reports
from fou_stream.inference.options import Method, Options
from fou_stream.inference.results import Estimate, Interval
from fou_stream.inference.unpacking import from_report
from fou_stream.persistence import Persistent

ARGUMENTS = (
    "dt", "kind", "window", "halflife", "filter", "max_gap", "consecutive", "time_unit",
    "refit_every",
)  # fmt: skip


@with_quick_calls
class Pair(Legs, Persistent):
    """Tracks the hedge ratio of two legs y and x, and the spread y - ratio x, in O(K) a tick.

    The ratio is that of least squares over the samples in use. Each estimate is that of the whole
    spread at the ratio as it now is. Threads may share one pair.

    Parameters
    ----------
    kind
        `level`, or `price` to hedge the legs' logarithms.
    dt, window, halflife, filter, max_gap, consecutive, time_unit, refit_every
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

    __slots__ = ("_settings",)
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
        refit_every: float | None = None,
    ) -> None:
        self._settings = gather(Settings, locals())
        if self._settings.amounts:
            raise ValueError(f"a pair's kind is 'level' or 'price', not {kind!r}")
        self._start(self._settings)

    @property
    def counts(self) -> dict[str, int]:
        """As `FOU.counts`. Once a leg has stood still, `halted` counts the ticks of such times."""
        halted = spread_of(self).halts.ticks
        return self._spread.counts | ({"halted": halted} if halted else {})

    def ratio(self, confidence: float = 0.95) -> Interval[float] | None:
        """The hedge ratio with its band, or None during warm-up.

        It costs a fit. But with `refit_every=math.inf` it is that of the last `refit`, if any.
        """
        confidence, fit = Options(confidence=confidence).confidence, spread_of(self).fit
        if self._spread._refits or fit is None or fit.predictor is None:
            fit = fresh_fit(self)
        return None if math.isnan(fit.ratio.stderr) else fit.ratio.band(confidence)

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
        return from_report(reports([sums_of(self)], self._settings, options)[0])

    def refit(self, **options: Any) -> Estimate | None:
        """As `FOU.refit`. Z-scores keep the ratio of this fit until the next."""
        return spread_of(self).refit(**options)

    @property
    def last_estimate(self) -> Estimate | None:
        """As `FOU.last_estimate`."""
        return spread_of(self).last_estimate

    def forecast(self, steps: int, confidence: float = 0.95) -> Interval[float] | None:
        """As `FOU.forecast`, of y - ratio x at the present `ratio`; for prices, of y / x^ratio."""
        band = spread_of(self).forecast(steps, confidence)
        if band is None:
            return None
        ends, shift = np.array([band.value, band.low, band.high]), _shift_to_ratio(self)
        if self._settings.logarithmic:
            return Interval(*(np.exp(shift) * np.append(ends, band.stderr)).tolist())
        return Interval(*np.append(ends + shift, band.stderr).tolist())

    def scenarios(self, steps: int, paths: int = 1000, seed: Any = None) -> Scenarios | None:
        """As `FOU.scenarios`, of the same spread as `forecast`."""
        return draw(self._futures, steps, paths, seed)

    def _futures(self, steps: int) -> Futures | None:
        if futures := spread_of(self)._futures(steps):
            futures.move(_shift_to_ratio(self))
            futures.is_traffic = False
        return futures

    def trade_levels(self, cost: float) -> TradeLevels | None:
        """As `FOU.trade_levels`. `cost` is that of a round trip in both legs, for one unit of y."""
        return spread_of(self).trade_levels(cost)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self._settings, name) for name in ARGUMENTS}

    def _save(self) -> dict[str, Array]:
        return spread_of(self)._exclusively(self._state)

    def _load(self, state: dict[str, Array]) -> None:
        if older := vars(self).pop("_fit_options", None):  # of a pickle of format 3
            fit_with(self._spread, Options(**older))
        super()._load(state)

    def __repr__(self) -> str:
        usual = Settings()
        given = [f"{k}={v!r}" for k, v in self._arguments().items() if v != getattr(usual, k)]
        return f"{type(self).__name__}({', '.join(given)})"


def spread_of(pair: Pair) -> Spread:
    pair._require_legs()
    return pair._spread


def sums_of(pair: Pair) -> Array:
    """What `estimate` would fit now."""
    return spread_of(pair)._sums()[0]


def fresh_fit(pair: Pair) -> SpreadFit:
    """One that is not kept."""
    spread = spread_of(pair)
    return cast(SpreadFit, spread._fit_of(*spread._sums(), spread._options))


def _shift_to_ratio(pair: Pair) -> float:
    """From the spread of the fit in use to that at the present `ratio`, if x stays where it is."""
    spread, estimate = pair._spread, pair.last_estimate
    *_, ratio, leg = spread.figures()
    if not (spread._refits and spread.fit and estimate) or math.isnan(ratio):
        return 0.0
    if "level_shift" in estimate.effects:  # the ratio is then of what came after it
        ratio = fresh_fit(pair).ratio.value
    return (spread.fit.ratio.value - ratio) * leg


def pair_with(settings: Settings, options: Options) -> Pair:
    pair = Pair(**{name: getattr(settings, name) for name in ARGUMENTS})
    fit_with(pair._spread, options)
    return pair
