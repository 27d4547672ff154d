"""The picture of `estimate --pair --plot`: the spread and its mean, the z-score, and the ratio."""

import itertools
from collections.abc import Callable
from dataclasses import astuple
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import lfilter

from fou_stream import pair
from fou_stream.cli.plot import BLUE, GREY, ORANGE, legible, save
from fou_stream.core.native import Array
from fou_stream.hedging.fit import SpreadFit

_POINTS = 2000


def draw(
    path: str,
    names: tuple[str, str],
    legs: tuple[Array, Array],
    estimator: pair.Pair,
    give: Callable[[pair.Pair, slice], None],
) -> None:
    """`give` gives some rows to the estimator, which is new."""
    ends = np.unique(np.linspace(0, len(legs[0]), _POINTS).round().astype(int))
    ratios, scores = [], []
    for start, end in itertools.pairwise(ends):
        give(estimator, slice(start, end))
        ratio = estimator.ratio()
        ratios.append(astuple(ratio) if ratio else [np.nan] * 4)
        scores.append(estimator.zscore())
    value, low, high, _ = np.array(ratios).T
    figure = Figure(figsize=(11, 7.5), dpi=100, layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=(3, 2, 2))

    fit, logarithmic = pair.last_fit(estimator)
    y, x = (_held(np.log(leg) if logarithmic else leg) for leg in legs)
    _spread(top, y - fit.ratio * x, fit, ends[1:] - 1)
    first, second = (f"{'log ' * logarithmic}{legible(name)}" for name in names)
    top.set_title(
        f"the spread {first} − ratio × {second}, at the last ratio", parse_math=False, loc="left"
    )

    middle.plot(ends[1:], np.array(scores, float), color=BLUE, linewidth=0.7)
    for level in (-2, 0, 2):
        middle.axhline(level, color=GREY, linewidth=0.8, linestyle=":")
    middle.set_title(
        "the z-score as it was at the time; none while no reversion showed", loc="left"
    )

    bottom.fill_between(ends[1:], low, high, color=BLUE, alpha=0.2, linewidth=0)
    bottom.plot(ends[1:], value, color=BLUE, linewidth=1.2)
    settled = slice(len(value) // 5, None)  # the first bands would hide all else
    if np.nanmin(low[settled]) < np.nanmax(high[settled]):
        bottom.set_ylim(np.nanmin(low[settled]), np.nanmax(high[settled]))
    bottom.set_title("the ratio and its band, likewise", loc="left")
    bottom.set(xlabel="tick", xlim=(0, ends[-1]))
    save(figure, path)


def _held(leg: Array) -> Array:
    return leg[np.maximum.accumulate(np.where(np.isnan(leg), 0, np.arange(len(leg))))]


def _spread(axes: Any, spread: Array, fit: SpreadFit, shown: Any) -> None:
    mean = np.full(len(spread), fit.intercept)
    if fit.rate > 0:
        kept = np.exp(-fit.rate)
        offsets = np.nan_to_num(spread - (start := spread[~np.isnan(spread)][0]))
        average = lfilter([1 - kept], [1, -kept], offsets)
        mean = start + fit.newest * offsets + (1 - fit.newest) * average
    spread, mean = spread[shown], mean[shown]
    axes.plot(shown, spread, color=BLUE, linewidth=0.6, label="spread")
    axes.plot(shown, mean, color=ORANGE, linewidth=1.2, label="its mean")
    if fit.sd > 0:
        band = mean - 2 * fit.sd, mean + 2 * fit.sd
        axes.fill_between(shown, *band, color=ORANGE, alpha=0.12, linewidth=0, label="± 2 sd")
    axes.legend(frameon=False, fontsize=8, ncols=3)
