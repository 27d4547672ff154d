"""The picture of a pair: the spread and its mean, the z-score, and the ratio."""

import itertools
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import lfilter

from fou_stream import pair
from fou_stream.analysis.plots.style import BLUE, GREY, ORANGE, TimeAxis, title
from fou_stream.analysis.prose.names import told_apart
from fou_stream.analysis.result import Blocks, Result
from fou_stream.core.native import Array
from fou_stream.feeds.batch import Batch
from fou_stream.hedging.spread import SpreadFit

_POINTS, _WIDE = 1000, 72  # the second is characters in a line of a title


def draw(figure: Figure, results: Sequence[Result], blocks: Blocks) -> None:
    """Side by side. Each has all its ticks in one batch."""
    ticks = {batch.stream: batch for block in blocks() for batch in block}
    figure.set_size_inches(4 + 7 * len(results), 7.5)
    grid = figure.subplots(3, len(results), sharex="col", squeeze=False, height_ratios=(3, 2, 2))
    for panels, result in zip(grid.T, results, strict=True):
        _draw_one(panels, result.anew(), ticks[result.name])


def _draw_one(panels: Any, result: Result, ticks: Batch) -> None:
    (top, middle, bottom), estimator, count = panels, result.estimator, len(ticks)
    assert isinstance(estimator, pair.Pair) and result.legs
    ends = np.unique(np.linspace(0, count, _POINTS).round().astype(int))
    ratios, scores = [], []
    for start, end in itertools.pairwise(ends):
        result.take(ticks[start:end])
        scores.append(result.zscore())
        ratio = estimator.ratio(result.profile.confidence)
        ratios.append(astuple(ratio) if ratio else [np.nan] * 4)
    value, low, high, _ = np.array(ratios).T
    dates = (
        ticks.times if result.clock.dated and ticks.times is not None else np.full(count, np.nan)
    )
    place = TimeAxis(count, np.arange(count, dtype=float), dates)
    where = place(ends[1:] - 1)

    fit, logarithmic = pair.fresh_fit(estimator), result.profile.kind == "price"
    y, x = (_held(np.log(leg) if logarithmic else leg) for leg in ticks.values.T)
    _spread(top, y - fit.ratio.value * x, fit, ends[1:] - 1, where)
    first, second = (f"{'log ' * logarithmic}{name}" for name in told_apart(result.legs).values())
    title(top, f"the spread {first} − ratio × {second}, at the last ratio", _WIDE)

    middle.plot(where, np.array(scores, float), color=BLUE, linewidth=0.7)
    for level in (-2, 0, 2):
        middle.axhline(level, color=GREY, linewidth=0.8, linestyle=":")
    middle.set_title(
        "the z-score as it was at the time; none while no reversion showed", loc="left"
    )

    bottom.fill_between(where, low, high, color=BLUE, alpha=0.2, linewidth=0)
    bottom.plot(where, value, color=BLUE, linewidth=1.2)
    settled = slice(len(value) // 5, None)  # the first bands would hide all else
    if np.nanmin(low[settled]) < np.nanmax(high[settled]):
        bottom.set_ylim(np.nanmin(low[settled]), np.nanmax(high[settled]))
    bottom.set_title("the ratio and its band, likewise", loc="left")
    place.label(bottom)


def _held(leg: Array) -> Array:
    return leg[np.maximum.accumulate(np.where(np.isnan(leg), 0, np.arange(len(leg))))]


def _spread(axes: Any, spread: Array, fit: SpreadFit, shown: Any, where: Any) -> None:
    mean = np.full(len(spread), fit.centre)
    if fit.rate > 0:
        kept = np.exp(-fit.rate)
        offsets = np.nan_to_num(spread - (start := spread[~np.isnan(spread)][0]))
        average = lfilter([1 - kept], [1, -kept], offsets)
        mean = start + fit.newest * offsets + (1 - fit.newest) * average
    spread, mean = spread[shown], mean[shown]
    axes.plot(where, spread, color=BLUE, linewidth=0.6, label="spread")
    axes.plot(where, mean, color=ORANGE, linewidth=1.2, label="its mean")
    if fit.sd > 0:
        band = mean - 2 * fit.sd, mean + 2 * fit.sd
        axes.fill_between(where, *band, color=ORANGE, alpha=0.12, linewidth=0, label="± 2 sd")
    axes.legend(frameon=False, fontsize=8, ncols=3)
