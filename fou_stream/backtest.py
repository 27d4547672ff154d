"""The streaming estimates of a whole array, for backtests."""

import math
import sys
from collections.abc import Iterable
from dataclasses import asdict
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fou_stream.core.declaration import gather, number
from fou_stream.core.intake import inputs, origins
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.estimator import FOU, fit_forecasts_with
from fou_stream.inference.closed_form import trace
from fou_stream.inference.options import Method, Options
from fou_stream.inference.results import Interval

_PARAMETERS = ("hurst", "sigma", "lam")
_EXTRAS = ("zscore", "half_life", "flags", "since")
_ENDS = ("", "_low", "_high")

_Columns = dict[str, NDArray[Any]]


def rolling(
    values: Iterable[inputs.Value],
    times: Iterable[inputs.Time] | None = None,
    *,
    method: Method = "two_scale",
    every: int = 1,
    noise: bool | None = None,
    effects: Iterable[str] | None = None,
    hurst: float | None = None,
    recent: bool = False,
    forecast: int | Iterable[int] = (),
    extras: Iterable[str] = (),
    **settings: Any,
) -> Any:
    """What a `FOU(**settings)` would have said after each value, so with no look-ahead.

    Parameters
    ----------
    method
        `two_scale` runs in compiled code, at a fraction of a microsecond a row, and gives `hurst`,
        `sigma` and `lam`. `multiscale` calls `estimate()`, and adds `hurst_low`, `hurst_high` and
        so on.
    every
        Estimate after every so many values; the rows between repeat the last estimate. Forecasts
        and z-scores are made on every row all the same.
    noise, effects, hurst, recent
        As for `FOU.estimate`.
    forecast
        Steps ahead, or several. 5 adds `forecast_5`, `forecast_5_low` and `forecast_5_high`, in the
        row after which the forecast was made.
    extras
        Any of `zscore`, `half_life`, which has a band too, `flags`, which are joined by blanks,
        and `since`.

    Returns
    -------
    A DataFrame with the same index for a pandas Series, and otherwise a structured array. Where
    the estimator says None, there is NaN. For a frame of pandas, polars or Arrow, each column's
    results stand under its name.

    Examples
    --------
    >>> from fou_stream import rolling, simulate
    >>> table = rolling(simulate(10_000, hurst=0.3, seed=1), window=4096)
    >>> print(table["hurst"][0], table["hurst"][-1].round(1))
    nan 0.3
    """
    options = gather(Options, locals())
    horizons = list([forecast] if isinstance(forecast, Real) else forecast)  # type: ignore[arg-type]
    wanted = [extras] if isinstance(extras, str) else list(extras)
    if unknown := [name for name in wanted if name not in _EXTRAS]:
        raise ValueError(f"there is no extra {unknown[0]!r}; there are {', '.join(_EXTRAS)}")
    step, checked = int(number("every", every, 1, 1e15)), Settings(**settings)
    pandas = sys.modules.get("pandas")
    times = None if times is None else inputs.to_sequence(times, "times")

    def of(series: Any) -> Any:
        x, t = _ticks(series, times, checked)
        columns = _estimates(x, t, checked, options, step, wanted)
        columns |= _forecasts(x, t, checked, options, horizons, "zscore" in wanted)
        if pandas and isinstance(series, pandas.Series):
            return pandas.DataFrame(columns, index=series.index)
        table = np.empty(len(x), [(name, column.dtype) for name, column in columns.items()])
        for name, column in columns.items():
            table[name] = column
        return table

    if pandas and isinstance(values, pandas.DataFrame):
        tables = [of(series) for _, series in values.items()]
        return pandas.concat(tables, axis="columns", keys=values.columns)
    if names := _column_names(values):
        tables = [of(values[name]) for name in names]  # type: ignore[index]
        table = np.empty(len(tables[0]), [(name, tables[0].dtype) for name in names])
        for name, own in zip(names, tables, strict=True):
            table[name] = own
        return table
    return of(values)


def _column_names(frame: Any) -> list[str]:
    """Of a frame of polars or a table of Arrow."""
    return list(getattr(frame, "column_names", None) or getattr(frame, "columns", ()))


def _ticks(values: Any, times: Any, settings: Settings) -> tuple[Array, Array | None]:
    """Checked. Large totals stay integers, and fine times count from the first."""
    values = inputs.to_sequence(values, "values")
    x, _ = inputs.to_values(values, settings.least_value, settings.marker or math.nan)
    if settings.kind == "counter" and np.fmax.reduce(np.abs(x), initial=0) >= origins.EXACT:
        x = np.array(list(map(inputs.exactly, inputs.elements(values))), object)
    if times is None:
        return x, None
    t = inputs.to_times(times, len(x))
    fine = len(t) and settings.dt < origins.FINE_STEP
    return x, inputs.to_times(times, len(x), origins.time_origin(t[0])) if fine else t


def _estimates(
    x: Array, t: Array | None, settings: Settings, options: Options, step: int, extras: list[str]
) -> _Columns:
    columns: _Columns = {}
    banded = ["half_life"] * ("half_life" in extras)
    if options.method == "two_scale" and not options.recent:
        table = trace(FOU(**asdict(settings)), x, t)[step - 1 :: step]
        columns = dict(zip(_PARAMETERS, table.T, strict=True))
    else:
        banded[:0] = _PARAMETERS
    if banded or "flags" in extras or "since" in extras:
        estimator, arguments, rows, flags = FOU(**asdict(settings)), asdict(options), [], []
        since = []
        for start in range(0, len(x) - step + 1, step):
            part = slice(start, start + step)
            estimator.update_many(x[part], None if t is None else t[part])
            e = estimator.estimate(**arguments)
            rows.append([end for name in banded for end in _ends(getattr(e, name, None))])
            flags.append(" ".join(sorted(e.flags)) if e else "")
            since.append(e and e.since)
        columns |= _named(banded, rows)
        if "flags" in extras:
            columns["flags"] = np.array(flags, object)
        if "since" in extras:
            columns["since"] = np.array(since, float)
    latest = np.arange(1, len(x) + 1) // step
    return {
        name: np.insert(column, 0, "" if name == "flags" else np.nan)[latest]
        for name, column in columns.items()
    }


def _forecasts(
    x: Array,
    t: Array | None,
    settings: Settings,
    options: Options,
    horizons: list[Any],
    zscore: bool,
) -> _Columns:
    if not horizons and not zscore:
        return {}
    estimator, rows, scores = FOU(**asdict(settings)), [], []
    fit_forecasts_with(estimator, options)
    for value, time in zip(x.tolist(), [None] * len(x) if t is None else t.tolist(), strict=True):
        estimator.update(value, time)
        rows.append([end for steps in horizons for end in _ends(estimator.forecast(steps))])
        scores.append(estimator.zscore())
    columns = _named([f"forecast_{steps}" for steps in horizons], rows)
    return columns | ({"zscore": np.array(scores, float)} if zscore else {})


def _ends(band: Interval[Any] | None) -> tuple[float | None, ...]:
    return (band.value, band.low, band.high) if band else (math.nan,) * len(_ENDS)


def _named(bands: list[str], rows: list[list[float | None]]) -> _Columns:
    names = [name + end for name in bands for end in _ENDS]
    return dict(zip(names, np.array(rows, float).reshape(len(rows), len(names)).T, strict=True))
