"""What the page asks for: a part of the list of streams, one stream in full, and the health."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fou_stream.analysis.diagnosis import WARMING_UP
from fou_stream.analysis.prose import words
from fou_stream.analysis.prose.meaning import meaning
from fou_stream.analysis.prose.tables import printable
from fou_stream.detection.alert import KINDS
from fou_stream.inference.report import NO_MEAN_REVERSION
from fou_stream.live import history
from fou_stream.live.announcing import json_of
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline
from fou_stream.live.stream import Stream, summaries

PAGE_ROWS = 50
_SPARK_POINTS = 32
_STEPS_AHEAD, _FORECAST_POINTS, _CYCLE_POINTS = 60, 48, 144


def _summaries(streams: list[Stream]) -> Any:
    return summaries([stream.status for stream in streams])


def _warnings(streams: list[Stream]) -> Any:
    return np.bitwise_count(_summaries(streams)["flags"] & ~NO_MEAN_REVERSION).astype(float)


_SORTS: dict[str, Callable[[list[Stream]], Any]] = {
    "hurst": lambda streams: _summaries(streams)["hurst"]["value"],
    "flags": _warnings,
    "drifts": lambda streams: np.array([stream.drifts for stream in streams], float),
}


def listing(
    pipeline: Pipeline, search: str, sort: str, descending: bool, start: int
) -> dict[str, Any]:
    """`search` is words that must all be in a stream's name, in any case."""
    streams = dict(pipeline.streams)
    names: Sequence[str] = list(streams)
    for word in search.casefold().split():
        names = [name for name in names if word in name.casefold()]
    names = sorted(names, reverse=descending and sort not in _SORTS)
    start = max(min(start, (len(names) - 1) // PAGE_ROWS * PAGE_ROWS), 0)
    if sort in _SORTS:
        keys = _SORTS[sort]([streams[name] for name in names])
        order = np.argsort(-keys if descending else keys, kind="stable")  # with NaN last
        shown = [names[i] for i in order[start : start + PAGE_ROWS].tolist()]
    else:
        shown = list(names[start : start + PAGE_ROWS])
    rows = [_row(streams[name]) for name in shown]
    return {
        "held": len(streams),
        "found": len(names),
        "start": start,
        "size": PAGE_ROWS,
        "rows": rows,
    }


def _row(stream: Stream) -> dict[str, Any]:
    estimate = stream.status.estimate
    trail = _trail(stream)
    return {
        "name": stream.name,
        "ready": estimate is not None or stream.status.lacking not in WARMING_UP,
        "hurst": estimate and estimate.hurst,
        "flags": sorted(estimate.flags) if estimate else [],
        "effects": sorted(estimate.effects) if estimate else [],
        "drifts": stream.drifts,
        "spark": [point[1] for point in trail[:: -(1 + len(trail) // _SPARK_POINTS)]][::-1],
    }


def _fitted_at(stream: Stream) -> int:
    counts = stream.status.counts
    return counts.get("ticks", 0) + counts.get("closed", 0)


def _trail(stream: Stream) -> list[list[float]]:
    """Its history, and then the newest fit. Ticks stand in for times that it lacks."""
    status, points = stream.status, history.table(stream.logbook.history)
    [hurst] = summaries([status])["hurst"]
    newest = _fitted_at(stream), status.stamp, hurst["value"], hurst["low"], hurst["high"]
    if points[-1, 0] < newest[0] if len(points) else not np.isnan(hurst["value"]):
        points = np.vstack([points, newest])
    points = np.delete(points, 1 if math.isnan(stream.monitor.clock) else 0, axis=1)
    return list(points[~np.isnan(points[:, 0])].tolist())


def _alerts(stream: Stream, kinds: Sequence[str]) -> list[dict[str, Any]]:
    """The last drift has the H of the headline."""
    numbers = np.frombuffer(stream.status.report).copy()
    return [
        json_of(stream, alert)
        | {"at": alert.raised.tick if alert.raised.time is None else alert.raised.time}
        | {"open": not alert.ended}
        for alert in stream.logbook.sharpened(numbers, _fitted_at(stream))
        if alert.kind in kinds
    ]


def detail(stream: Stream, kinds: Sequence[str] = KINDS) -> dict[str, Any]:
    status, clock, settings = stream.status, stream.clock, stream.plan.settings
    estimate = status.estimate
    return _row(stream) | {
        "kind": settings.kind,
        "confidence": stream.plan.options.confidence,
        "ticks": status.counts.get("ticks", 0),
        "meaning": meaning(estimate, settings.amounts, clock, bool(stream.plan.options.recent)),
        "cells": words.cells(estimate, clock),
        "zscore": status.zscore,
        "notes": stream.notes(),
        "trail": _trail(stream),
        "alerts": _alerts(stream, kinds),
        "scales": estimate and estimate.scales,
        "octaves": [
            vars(octave) | {"label": clock.span(octave.scale * settings.dt)}
            for octave in (estimate.spectrum if estimate else ())
        ],
        "seconds": clock.seconds and clock.seconds * settings.dt,
        "steps": clock.steps,
        "cycle": _cycle(stream),
        "forecast": _forecast(stream),
    }


def _cycle(stream: Stream) -> dict[str, Any] | None:
    monitor = stream.monitor
    if not (settings := monitor.settings).period:
        return None
    period, profile = settings.period_in_samples, monitor.cycle_profile(_CYCLE_POINTS)
    phases = np.arange(len(profile)) * period / len(profile)
    values = np.exp(profile) if settings.logarithmic else profile
    return {
        "period": stream.clock.span(float(settings.period)),
        "relative": not settings.amounts,
        "points": np.c_[phases, values].tolist(),
    }


def _forecast(stream: Stream) -> dict[str, Any] | None:
    twin = stream.monitor.twin(stream.plan.options)
    settings = twin.settings
    reach = min(max(settings.period_in_samples, _STEPS_AHEAD), 1e9)
    ahead = np.unique(np.linspace(1, reach, _FORECAST_POINTS).round().astype(int)).tolist()
    bands = [twin.forecast(steps, stream.plan.options.confidence) for steps in ahead]
    points = [(steps, b.value, b.low, b.high) for steps, b in zip(ahead, bands, strict=True) if b]
    if not points:
        return None
    latest = twin.latest()[-2 * _STEPS_AHEAD :]
    return {
        "latest": [math.exp(x) for x in latest] if settings.logarithmic else latest,
        "points": points,
    }


def health_of(pipeline: Pipeline, health: Health) -> dict[str, Any]:
    return {
        "kafka": health.kafka,
        "trouble": health.why_dead() or health.why_not_ready(),
        "lag": sum(health.lag.values()),
        "partitions": sorted(health.lag),
        "checkpoint_age": health.checkpoint_at and max(time.time() - health.checkpoint_at, 0),
        "fit_age": health.oldest_fit_age,
        "rejected": dict(pipeline.rejected.counts),
        "causes": list(map(printable, dict(pipeline.rejected.latest).values())),
        "expired": pipeline.expired,
        "webhook": pipeline.outbox and pipeline.outbox.trouble,
    }
