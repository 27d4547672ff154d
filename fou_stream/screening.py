"""Which pairs of a frame's columns have a spread that reverts."""

import itertools
import math
import sys
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

from fou_stream import pair
from fou_stream.core.declaration import arguments_of, declared, gather
from fou_stream.core.intake import inputs
from fou_stream.core.native import Array
from fou_stream.core.parallel import cores, in_threads
from fou_stream.core.settings import Settings
from fou_stream.frames import column_names, is_pandas
from fou_stream.inference.options import Options
from fou_stream.inference.results import Estimate

_FIGURES = ("ratio", "halving_time", "pvalue", "qvalue")
# The variance that a mean may walk over the record, over the spread's. A regression leaves a
# fifteenth of it, which is then a fifth of the spread's.
_MOST_WALKED = 3.0


def screen(frame: Any, **settings: Any) -> Any:
    """Test every pair of columns for a spread y - ratio x that reverts, as a `Pair` would.

    Of many pairs, some pass any test by chance. Among those whose `qvalue` is at most q, about the
    share q are such false discoveries. A spread whose mean wanders has a `pvalue` of 1, since a
    column with a part that reverts makes such a spread with any other.

    Parameters
    ----------
    frame
        Of pandas, polars or Arrow, or a mapping of series. Its rows are consecutive samples, and
        columns that are not numbers are left out. Of two columns, the earlier is y.
    settings
        Any arguments of `Pair` and of its `estimate`. `hurst=0.5` gives the most power.

    Returns
    -------
    A row for each pair, best first, with `y`, `x`, `ratio`, `halving_time`, `pvalue` and `qvalue`.
    That is a DataFrame for one of pandas, and otherwise a structured array.

    Examples
    --------
    >>> from fou_stream import screen, simulate
    >>> a, b = simulate(2000, hurst=0.5, seed=1), simulate(2000, hurst=0.5, seed=2)
    >>> table = screen({"a": a, "b": b, "c": a / 2 + simulate(2000, hurst=0.5, lam=0.2, seed=3)})
    >>> [(row["y"], row["x"]) for row in table if row["qvalue"] <= 0.05]
    [('a', 'c')]

    References
    ----------
    Y. Benjamini and Y. Hochberg, Controlling the false discovery rate, JRSS B 57, 1995.
    """
    known = [*pair.ARGUMENTS, *declared(Options)]
    if unknown := [name for name in settings if name not in known]:
        raise TypeError(f"screen() has no setting {unknown[0]!r}; there are {', '.join(known)}")
    checked, options = gather(Settings, settings), arguments_of(gather(Options, settings))
    arguments = {name: getattr(checked, name) for name in pair.ARGUMENTS}
    arguments["refit_every"] = math.inf  # so that one fit gives the ratio too
    columns = _numbers_in(frame, checked)
    table = np.array(
        [(y, x, *[math.nan] * len(_FIGURES)) for y, x in itertools.combinations(columns, 2)],
        [("y", object), ("x", object), *((name, float) for name in _FIGURES)],
    )

    def test(rows: Any) -> Any:
        for row in rows:
            legs = pair.Pair(**arguments)
            legs.update_many(columns[row["y"]], columns[row["x"]])
            estimate, ratio = legs.refit(**options), legs.ratio()
            row["ratio"] = ratio.value if ratio else math.nan
            if estimate and estimate.halving_time and estimate.reversion_pvalue is not None:
                row["halving_time"] = estimate.halving_time.value or math.nan
                row["pvalue"] = (
                    1.0 if _wanders(legs, estimate, checked.dt) else estimate.reversion_pvalue
                )
            yield

    in_threads([test(table[first :: cores()]) for first in range(cores())])
    table = table[np.argsort(table["pvalue"], kind="stable")]
    tested = table[: np.count_nonzero(~np.isnan(table["pvalue"]))]
    bounds = tested["pvalue"] * len(tested) / np.arange(1, len(tested) + 1)
    tested["qvalue"] = np.minimum.accumulate(bounds[::-1])[::-1]
    return sys.modules["pandas"].DataFrame(table) if is_pandas(frame) else table


def _wanders(legs: pair.Pair, estimate: Estimate, dt: float) -> bool:
    """A walk of the mean may be too faint to be named, and still be much of the spread."""
    if estimate.wander or not (estimate.sd and estimate.hurst):
        return estimate.wander is not None
    known = None if estimate.hurst.stderr else estimate.hurst.value
    forced = legs.estimate(hurst=known, effects={*estimate.effects, "wandering_mean"})
    walked = forced.wander.value**2 * estimate.n * dt if forced and forced.wander else 0.0
    return walked > _MOST_WALKED * estimate.sd.value**2


def _numbers_in(frame: Any, settings: Settings) -> dict[Any, Array]:
    names = list(frame) if isinstance(frame, Mapping) else column_names(frame)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"two columns are named {twice!r}")
    columns = {}
    for name in names:
        values = np.asarray(frame[name])
        if values.dtype.kind in "iuf" or (values.dtype == object and _has_numbers(values)):
            try:
                columns[name], _ = inputs.to_values(values, settings.least_value)
            except ValueError as error:
                raise ValueError(f"in the column {name!r}: {error}") from None
    if len(columns) < 2:
        raise ValueError(
            f"screen needs a frame with two columns of numbers, and has {len(columns)}"
        )
    return columns


def _has_numbers(values: Any) -> bool:
    return any(isinstance(value, Number) for value in values)
