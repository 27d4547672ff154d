"""The streaming estimates of a whole array, for backtests."""

import itertools
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fou_stream import pair
from fou_stream.core.declaration import gather, number
from fou_stream.core.intake import inputs, origins
from fou_stream.core.native import Array
from fou_stream.core.parallel import cores, in_threads
from fou_stream.core.settings import Settings
from fou_stream.estimator import FOU, sums_of
from fou_stream.fitted.tracker import fit_with, trace
from fou_stream.frames import by_labels, column_names, is_pandas
from fou_stream.inference.batches import BATCH, estimates
from fou_stream.inference.options import Method, Options
from fou_stream.inference.results import Estimate, Interval

_PARAMETERS = ("hurst", "sigma", "lam")
_EXTRAS = ("zscore", "half_life", "flags", "since", "halving_time", "reversion_pvalue")
_OF_FITS = ("flags", "since", "reversion_pvalue")  # the extras that are no bands
_ENDS = ("", "_low", "_high")
_STRETCH = 1 << 15  # rows, that are worth a thread

_Columns = dict[str, NDArray[Any]]
_Row = tuple[list[float | None], dict[str, Any]]  # the ends of some bands, and the other extras


class _Run(NamedTuple):
    """`make` gives a new `FOU` or `Pair`, and `legs` are the one or two series that it takes."""

    make: Callable[[], Any]
    settings: Settings
    legs: list[Array]
    times: Array | None

    def after(self, ends: Iterable[int]) -> Iterator[Any]:
        """One estimator, once it has taken each of these numbers of ticks."""
        estimator, start = self.make(), 0
        for end in ends:
            times = None if self.times is None else self.times[start:end]
            estimator.update_many(*(leg[start:end] for leg in self.legs), times)
            start = end
            yield estimator

    def after_each(self) -> Iterator[Any]:
        estimator = self.make()
        columns = self.legs if self.times is None else [*self.legs, self.times]
        for tick in zip(*(column.tolist() for column in columns), strict=True):
            estimator.update(*tick)
            yield estimator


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
    hedge: Iterable[inputs.Value] | None = None,
    **settings: Any,
) -> Any:
    """What a `FOU(**settings)` would have said after each value, so with no look-ahead.

    Parameters
    ----------
    method
        `two_scale` runs in compiled code, at a fraction of a microsecond a row, and gives `hurst`,
        `sigma` and `lam`. `multiscale` calls `estimate()`, and adds `hurst_low`, `hurst_high` and
        so on. It uses all cores.
    every
        Estimate after every so many values; the rows between repeat the last estimate. Forecasts
        and z-scores are made on every row all the same. With `refit_every=math.inf` these are
        also the moments at which their fit is made.
    noise, effects, hurst, recent
        As for `FOU.estimate`.
    forecast
        Steps ahead, or several. 5 adds `forecast_5`, `forecast_5_low` and `forecast_5_high`, in the
        row after which the forecast was made.
    extras
        Any of `zscore`, `halving_time` and `half_life`, which have bands too, `flags`, which are
        joined by blanks, `since` and `reversion_pvalue`.
    hedge
        A second series. It is matched by its labels if both are of pandas, and else row for row.
        The results are then those of a `Pair`, with `ratio`.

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
    if hedge is not None:
        if unfit := [name for name in settings if name not in pair.ARGUMENTS]:
            raise ValueError(f"{unfit[0]} does not go with hedge")
        leg, _ = _ticks(by_labels(hedge, values), None, checked)

    def make() -> Any:
        if hedge is None:
            fit_with(estimator := FOU(**asdict(checked)), options)
            return estimator
        return pair.pair_with(checked, options)

    def of(series: Any) -> Any:
        x, t = _ticks(series, times, checked)
        if hedge is not None and len(leg) != len(x):
            raise ValueError(f"hedge has {len(leg):,} values, and the series {len(x):,}")
        run = _Run(make, checked, [x] if hedge is None else [x, leg], t)
        columns = _estimates(run, options, step, wanted)
        columns |= _forecasts(run, horizons, "zscore" in wanted, step)
        if pandas and is_pandas(series):
            return pandas.DataFrame(columns, index=series.index, copy=False)
        table = np.empty(len(x), [(name, column.dtype) for name, column in columns.items()])
        for name, column in columns.items():
            table[name] = column
        return table

    if pandas and isinstance(values, pandas.DataFrame):
        tables = [of(series) for _, series in values.items()]
        return pandas.concat(tables, axis="columns", keys=values.columns, sort=False)
    if names := column_names(values):
        tables = [of(values[name]) for name in names]  # type: ignore[index]
        table = np.empty(len(tables[0]), [(name, tables[0].dtype) for name in names])
        for name, own in zip(names, tables, strict=True):
            table[name] = own
        return table
    return of(values)


def _ticks(values: Any, times: Any, settings: Settings) -> tuple[Array, Array | None]:
    """Checked. Large totals stay integers, and fine times count from the first."""
    values = inputs.to_sequence(values, "values")
    x, _ = inputs.to_values(values, settings.least_value, settings.missing_value)
    if settings.kind == "counter" and np.fmax.reduce(np.abs(x), initial=0) >= origins.EXACT:
        x = np.array(list(map(inputs.exactly, inputs.elements(values))), object)
    if times is None:
        return x, None
    t = inputs.to_times(times, len(x))
    fine = len(t) and origins.is_fine(settings)
    return x, inputs.to_times(times, len(x), origins.time_origin(t[0])) if fine else t


def _estimates(run: _Run, options: Options, step: int, extras: list[str]) -> _Columns:
    columns: _Columns = {}
    count, hedged = len(run.legs[0]), len(run.legs) > 1
    ends, parameters = range(step, count + 1, step), [*_PARAMETERS, *["ratio"] * hedged]
    banded: list[str] = [name for name in ("half_life", "halving_time") if name in extras]
    if options.method == "multiscale" or options.recent:
        banded[:0] = parameters
    elif hedged:
        table = np.array([pair.spread_of(each).figures()[:4] for each in run.after(ends)])
        table = table.reshape(-1, 4)
        columns = dict(zip(parameters, table.T, strict=True))
    else:
        table = _closed_forms(run)[step - 1 :: step]
        columns = dict(zip(parameters, table.T, strict=True))
    if banded or set(_OF_FITS) & set(extras):
        found = _fits(run, ends, options, [name for name in banded if name != "ratio"])
        columns |= _named([name for name in banded if name != "ratio"], [row[0] for row in found])
        if "ratio" in banded:
            columns |= _named(["ratio"], [list(_ends(each.ratio())) for each in run.after(ends)])
        for name in filter(extras.__contains__, _OF_FITS):
            column = [row[1][name] for row in found]
            columns[name] = np.array(column, object if name == "flags" else float)
    if step == 1:
        return columns
    latest = np.arange(1, count + 1) // step
    return {
        name: np.insert(column, 0, "" if name == "flags" else np.nan)[latest]
        for name, column in columns.items()
    }


def _closed_forms(run: _Run) -> Array:
    """A row after each tick. Each thread writes one stretch, once it has taken the ticks before."""
    [values], times = run.legs, run.times
    table = np.empty((len(values), len(_PARAMETERS)))
    edges = np.linspace(0, len(values), min(cores(), len(values) // _STRETCH + 1) + 1, dtype=int)

    def write(start: int, end: int) -> Iterator[None]:
        [estimator] = run.after([start])
        for first in range(start, end, _STRETCH):
            own = slice(first, min(first + _STRETCH, end))
            trace(estimator, values[own], None if times is None else times[own], table[own])
            yield

    in_threads([write(start, end) for start, end in itertools.pairwise(edges.tolist())])
    return table


def _fits(run: _Run, ends: range, options: Options, bands: list[str]) -> list[_Row]:
    """Each thread takes all ticks, and fits in its turn."""
    rows: list[Any] = [_row(None, bands)] * len(ends)
    threads = max(min(cores(), len(ends) // BATCH), 1)
    read: Any = pair.sums_of if len(run.legs) > 1 else sums_of

    def fit_from(first: int) -> Iterator[None]:
        own = zip(itertools.count(first, threads), map(read, run.after(ends[first::threads])))
        while batch := dict(itertools.islice(own, BATCH)):
            found = estimates(list(batch.values()), run.settings, options)
            for i, estimate in zip(batch, found, strict=True):
                rows[i] = _row(estimate, bands)
            yield

    in_threads([fit_from(first) for first in range(threads)])
    return rows


def _row(e: Estimate | None, bands: list[str]) -> _Row:
    numbers = [end for name in bands for end in _ends(getattr(e, name, None))]
    rest = {name: getattr(e, name, None) for name in _OF_FITS}
    return numbers, rest | {"flags": " ".join(sorted(e.flags if e else ()))}


def _forecasts(run: _Run, horizons: list[Any], zscore: bool, step: int) -> _Columns:
    if not horizons and not zscore:
        return {}
    rows, scores = [], []
    for count, estimator in enumerate(run.after_each(), 1):
        if run.settings.refit_every == math.inf and count % step == 0:
            estimator.refit()
        scores.append(estimator.zscore() if zscore else None)
        rows.append([end for steps in horizons for end in _ends(estimator.forecast(steps))])
    columns = _named([f"forecast_{steps}" for steps in horizons], rows)
    return columns | ({"zscore": np.array(scores, float)} if zscore else {})


def _ends(band: Interval[Any] | None) -> tuple[float | None, ...]:
    return (band.value, band.low, band.high) if band else (math.nan,) * len(_ENDS)


def _named(bands: list[str], rows: list[list[float | None]]) -> _Columns:
    names = [name + end for name in bands for end in _ENDS]
    return dict(zip(names, np.array(rows, float).reshape(len(rows), len(names)).T, strict=True))
