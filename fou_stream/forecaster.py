"""The estimator as a river forecaster."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from river.time_series.base import Forecaster

from fou_stream.core.declaration import gather, keep_arguments
from fou_stream.core.intake import inputs
from fou_stream.core.settings import Kind, Settings
from fou_stream.estimator import FOU
from fou_stream.fitted.tracker import fit_with
from fou_stream.inference.options import Options
from fou_stream.online import Upgradable


class FOUForecaster(Upgradable, Forecaster):
    """The best linear forecasts under the fitted model, as `FOU.forecast` gives them.

    During warm-up it repeats the last value. It takes no exogenous features.

    Parameters
    ----------
    dt, kind, window, halflife, filter, spikes, period, log, counter_bits, marker, filled
        As for `FOU`.
    refit_every
        As for `FOU`, but finite.
    noise, effects, hurst
        As for `FOU.estimate`.

    Examples
    --------
    >>> from fou_stream import FOUForecaster, simulate
    >>> model = FOUForecaster()
    >>> for y in simulate(5_000, hurst=0.5, lam=0.1, mean=100, seed=1):
    ...     model.learn_one(y)
    >>> round(model.forecast(horizon=200)[-1])
    100
    """

    def __init__(
        self,
        dt: float | datetime.timedelta = 1.0,
        *,
        kind: Kind = "level",
        window: int | None = None,
        halflife: float | None = None,
        filter: str | Iterable[float] = "daubechies2",
        spikes: float | None = None,
        noise: bool | None = None,
        effects: Iterable[str] | None = None,
        hurst: float | None = None,
        period: float | datetime.timedelta | None = None,
        log: bool = False,
        counter_bits: int | None = None,
        marker: float | None = None,
        filled: float | None = None,
        refit_every: float | None = None,
    ) -> None:
        keep_arguments(self, locals())
        if refit_every == math.inf:
            raise ValueError("refit_every must be finite, as nothing else makes this model's fits")
        self._estimator = FOU(**asdict(gather(Settings, vars(self))))
        fit_with(self._estimator, gather(Options, vars(self)))
        self._last = self._total = math.nan

    def learn_one(self, y: float | None, x: dict[Any, Any] | None = None) -> None:
        self._estimator.update(y)
        value = inputs.to_value(y)
        if vars(self)["kind"] == "counter":  # whose samples are its rises
            value, self._total = value - self._total, value
        if not math.isnan(value):
            self._last = value

    def forecast(self, horizon: int, xs: list[dict[Any, Any]] | None = None) -> list[float]:
        last = 0.0 if math.isnan(self._last) else self._last
        bands = map(self._estimator.forecast, range(1, horizon + 1))
        return [band.value if band else last for band in bands]
