"""The picture of a plan: the recent past, and the fan of its futures."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from fou_stream.analysis.planning import Plan
from fou_stream.analysis.plots.style import BLUE, GREEN, GREY, ORANGE, in_days, label_dates, title
from fou_stream.analysis.prose.names import told_apart
from fou_stream.analysis.prose.words import LATEST_DATE
from fou_stream.analysis.result import Blocks, Result, counted
from fou_stream.core.native import Array
from fou_stream.feeds.batch import Batch, joined

_WIDE = 100  # characters in a line of a title
_MOST_SHOWN, _MOST_KEPT = 20_000, 1_000_000  # samples of the past, and the ticks that make them


def draw(plans: Sequence[Plan], blocks: Blocks) -> Figure:
    figure = Figure((11, 1 + 2.8 * len(plans)), dpi=100, layout="constrained")
    recent = _recent(plans, blocks)
    short = told_apart([plan.result.name for plan in plans])
    for axes, plan in zip(figure.subplots(len(plans), squeeze=False)[:, 0], plans, strict=True):
        _draw_one(axes, plan, *_samples(plan.result, recent[plan.result.name]))
        title(axes, short[plan.result.name], _WIDE)
    drawn = figure.axes[0].get_legend_handles_labels()
    figure.legend(*drawn, frameon=False, fontsize=8, ncols=7, loc="outside lower center")
    return figure


def _recent(plans: Sequence[Plan], blocks: Blocks) -> dict[str, Batch]:
    results = {plan.result.name: plan.result for plan in plans}
    kept = defaultdict[str, list[Batch]](list)
    for batch in (batch for block in blocks() for batch in block if batch.stream in results):
        own = [*kept[batch.stream], counted(batch, results[batch.stream].profile.settings())]
        kept[batch.stream] = [joined(own)[-_MOST_KEPT:]]
    return {name: batch for name, [batch] in kept.items()}


def _samples(result: Result, ticks: Batch) -> tuple[Array, Array | None]:
    """As the futures have them: a pair's spread, a counter's rises, or the events of each step."""
    settings, times = result.profile.settings(), ticks.times
    values = result.hedged(ticks).values.astype(float)
    if settings.kind == "counter":
        steps = 1 if times is None else np.diff(times, prepend=np.nan).clip(1e-9) / settings.step
        rises = np.diff(values, prepend=np.nan) / steps
        values = np.where(rises >= 0, rises, np.nan)
    elif settings.kind == "event" and times is not None:
        ages = ((times[-1] - times) // settings.step).clip(0, _MOST_SHOWN + 1).astype(int)
        values = np.bincount(ages, np.nan_to_num(values))[-2::-1]
        times = times[-1] - settings.step * np.arange(len(values))[::-1]
    return values[-_MOST_SHOWN:], None if times is None else times[-_MOST_SHOWN:]


def _draw_one(axes: Any, plan: Plan, values: Array, times: Array | None) -> None:
    result, factor = plan.result, plan.units.per_second or 1.0
    future, past = plan.lags, np.arange(1.0 - len(values), 1)
    if (
        result.clock.dated
        and times is not None
        and (plan.time_at(plan.steps) or 1e12) < LATEST_DATE
    ):
        future, past = in_days(list(map(plan.time_at, future))), in_days(times)
        label_dates(axes, 9)
        axes.set_xlabel("UTC")
    else:
        axes.set_xlabel(f"{result.clock.steps} from now")
    shown = past >= past[-1:] - 2 * (future[-1] - past[-1:])
    shown[-50:] = True
    axes.plot(past[shown], factor * values[shown], color=BLUE, linewidth=0.6, label="the past")
    for share, alpha in ((result.profile.confidence, 0.18), (0.5, 0.3)):
        ends = factor * np.quantile(plan.fan, [(1 - share) / 2, (1 + share) / 2], axis=0)
        label = f"{100 * share:g}% of futures"
        axes.fill_between(future, *ends, color=ORANGE, alpha=alpha, linewidth=0, label=label)
    axes.plot(future, factor * plan.fan[0], color=GREY, linewidth=0.5, label="one of them")
    axes.plot(future, factor * np.median(plan.fan, axis=0), color=ORANGE, label="their median")
    levels = {"the level": plan.given.get("reach"), "the capacity": plan.given.get("capacity")}
    for (label, level), style in zip(levels.items(), ("--", ":"), strict=True):
        if level is not None:
            axes.axhline(factor * level, color=GREEN, linestyle=style, linewidth=1, label=label)
    if plan.units.bits or np.abs(plan.fan).max() > 1e5:
        axes.yaxis.set_major_formatter(ticker.EngFormatter("bit/s" if plan.units.bits else ""))
    axes.spines[["top", "right"]].set_visible(False)
