"""The streaming estimates of a whole array, for backtests."""

import sys
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from fou_stream.core import inputs
from fou_stream.core.declaration import gather, number
from fou_stream.core.settings import Settings
from fou_stream.estimator import FOU
from fou_stream.inference.closed_form import trace
from fou_stream.inference.options import Method, Options

_PARAMETERS = ("hurst", "sigma", "lam")


def rolling(
    values: Iterable[inputs.Value],
    times: Iterable[inputs.Time] | None = None,
    *,
    method: Method = "two_scale",
    every: int = 1,
    noise: bool | None = None,
    effects: Iterable[str] | None = None,
    hurst: float | None = None,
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
        Estimate after every so many values; the rows between repeat the last estimate.
    noise, effects, hurst
        As for `FOU.estimate`.

    Returns
    -------
    A DataFrame with the same index for a pandas Series, and otherwise a structured array. Where
    the estimator says None, there is NaN.

    Examples
    --------
    >>> from fou_stream import rolling, simulate
    >>> table = rolling(simulate(10_000, hurst=0.3, seed=1), window=4096)
    >>> print(table["hurst"][0], table["hurst"][-1].round(1))
    nan 0.3
    """
    options = asdict(gather(Options, locals()))
    step = int(number("every", every, 1, 1e15))
    checked = Settings(**settings)
    estimator = FOU(**asdict(checked))
    x, _ = inputs.to_values(values, checked.least_value)
    t = None if times is None else inputs.to_times(times, len(x))
    if method == "two_scale":
        names = list(_PARAMETERS)
        table = trace(estimator, x, t)[step - 1 :: step]
    else:
        names = [name + end for name in _PARAMETERS for end in ("", "_low", "_high")]
        table = np.full((len(x) // step, 9), np.nan)
        for i, row in enumerate(table):
            part = slice(i * step, (i + 1) * step)
            estimator.update_many(x[part], None if t is None else t[part])
            if e := estimator.estimate(**options):
                for j, band in enumerate((e.hurst, e.sigma, e.lam)):
                    row[3 * j : 3 * j + 3] = (band.value, band.low, band.high) if band else np.nan
    table = np.vstack([np.full(len(names), np.nan), table])[np.arange(1, len(x) + 1) // step]
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(values, pandas.Series):
        return pandas.DataFrame(table, index=values.index, columns=names)
    return table.view([(name, np.float64) for name in names]).ravel()
