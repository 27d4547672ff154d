"""A part of the list of streams, and the health of the whole."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from fou_stream.analysis.diagnosis import WARMING_UP
from fou_stream.analysis.prose.names import printable, told_apart
from fou_stream.analysis.prose.tables import cut
from fou_stream.inference.results import FLAGS, Estimate
from fou_stream.live.alerting import history
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline
from fou_stream.live.stream import Stream, summaries
from fou_stream.live.views.attention import attention_to, open_alerts, present_of

PAGE_ROWS, LONGEST_NAME = 50, 100
_SPARK_POINTS = 32
_QUIET_SECONDS = 60.0  # without a tick, after which a process is no longer called live


def listing(
    pipeline: Pipeline, search: str, sort: str, descending: bool, start: int
) -> dict[str, Any]:
    """`search` is words that must all be in a stream's name, in any case."""
    streams, kinds = dict(pipeline.streams), pipeline.kinds
    short, names = told_apart(list(streams)), sorted(streams)
    for word in search.casefold().split():
        names = [name for name in names if word in name.casefold()]
    fits = summaries([streams[name].status for name in names])
    if sort == "name":
        names.sort(key=short.__getitem__, reverse=descending)
    elif sort == "hurst":  # with NaN last
        order = np.argsort(fits["hurst"]["value"] * (-1 if descending else 1), kind="stable")
        names = [names[i] for i in order.tolist()]
    else:
        flags = dict(zip(names, fits["flags"].tolist(), strict=True))
        names.sort(key=lambda n: attention_to(streams[n], flags[n], kinds, False)[:2])
        names = names if descending else names[::-1]
    if wanted := search.strip():
        names.sort(key=lambda name: _distance(wanted, name, short[name]))
    start = max(min(start, (len(names) - 1) // PAGE_ROWS * PAGE_ROWS), 0)
    shown = [streams[name] for name in names[start : start + PAGE_ROWS]]
    return {
        "held": len(streams),
        "found": len(names),
        "start": start,
        "size": PAGE_ROWS,
        "rows": [row_of(each, short[each.name], each.status.estimate, kinds) for each in shown],
    }


def _distance(wanted: str, *names: str) -> int:
    """The very name comes first, and then that name in another case."""
    return 0 if wanted in names else 1 if wanted.casefold() in map(str.casefold, names) else 2


def row_of(
    stream: Stream, short: str, estimate: Estimate | None, kinds: Sequence[str]
) -> dict[str, Any]:
    flags = sum(1 << FLAGS.index(flag) for flag in estimate.flags) if estimate else 0
    rank, _, reason = attention_to(stream, flags, kinds, True)
    points = history.table(stream.logbook.history)
    lately = points[points[:, 0] >= stream.monitor.ticks / 2, 2]  # its first fits were vague
    return {
        "name": stream.name,
        "short": cut(printable(short), LONGEST_NAME),
        "ready": estimate is not None or stream.status.lacking not in WARMING_UP,
        "hurst": estimate and estimate.hurst,
        "rank": rank,
        "reason": reason,
        "open": len(open_alerts(stream, kinds)),
        "spark": lately[-_SPARK_POINTS:].round(3).tolist(),
    }


def health_of(pipeline: Pipeline, health: Health) -> dict[str, Any]:
    streams, now = list(pipeline.streams.values()), time.time()
    age = now - max((stream.arrived_at for stream in streams), default=math.nan)
    steps = (2 * each.plan.settings.step for each in streams[:PAGE_ROWS] if present_of(each)[1])
    return {
        "about": health.about,
        "kafka": health.kafka,
        "trouble": health.why_dead() or health.why_not_ready(),
        "open": sum(len(open_alerts(stream, pipeline.kinds)) for stream in streams),
        "tick_age": max(age, 0),
        "is_live": age <= max([_QUIET_SECONDS, *steps]),
        "lag": sum(health.lag.values()),
        "partitions": sorted(health.lag),
        "checkpoint_age": health.checkpoint_at and max(now - health.checkpoint_at, 0),
        "fit_age": health.oldest_fit_age,
        "rejected": dict(pipeline.rejected.counts),
        "causes": list(map(printable, dict(pipeline.rejected.latest).values())),
        "expired": pipeline.expired,
        "webhook": pipeline.outbox and pipeline.outbox.trouble,
    }
