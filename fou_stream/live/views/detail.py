"""One stream in full. A place on an axis is a time in seconds, or else a count of ticks."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fou_stream.analysis import planning
from fou_stream.analysis.prose import plans, words
from fou_stream.analysis.prose.alerts import is_date, when_text
from fou_stream.analysis.prose.names import printable
from fou_stream.analysis.prose.notes import Note, title_of
from fou_stream.analysis.prose.tables import cut
from fou_stream.analysis.quantities import size_text
from fou_stream.analysis.result import Result
from fou_stream.core.settings import DAY, MONDAY, WEEK
from fou_stream.detection.alert import KINDS, When
from fou_stream.live.alerting import history
from fou_stream.live.alerting.announcing import text_of, units_in
from fou_stream.live.alerting.logbook import now_of
from fou_stream.live.stream import Stream, summaries
from fou_stream.live.views.attention import ago
from fou_stream.live.views.listing import LONGEST_NAME, row_of
from fou_stream.survey.choice import Choice

_STEPS_AHEAD, _FORECAST_POINTS, _CYCLE_POINTS = 60, 48, 144
_PATHS, _MOST_PLANNED = 400, 6000  # futures, and their steps
_REST = 50  # times its own time, for which a plan is kept
_UNITS = {1.0: "a second", DAY: "a day", WEEK: "a week"}
_MOST_KEPT = 32  # plans, so that several people can each look at a stream
_planned: dict[str, tuple[float, int, str]] = {}  # until when, at which tick, and its text


def detail(
    stream: Stream, short: str | None = None, kinds: Sequence[str] = KINDS
) -> dict[str, Any]:
    """As of its last fit."""
    twin, status = stream.monitor.twin(stream.plan.options), stream.status
    profile = stream.profile.but(recent=stream.plan.options.recent)
    choice = Choice({}, {}, True, True, 0)
    estimate, notes = status.estimate, stream.notes()
    drift = stream.logbook.drift_in(np.frombuffer(status.report).copy(), _fitted_at(stream))
    if estimate and drift and "drift" in kinds:  # so that one change has one time
        estimate = replace(estimate, since=_samples_since(drift.began, stream))
        notes = [note for note in notes if note.code != "change"]
    result = Result(stream.name, profile, choice, stream.clock, twin, estimate)
    shown = described(stream, short or stream.name, kinds, result, notes)
    return shown | {"zscore": status.zscore, "read": max(time.time() - stream.arrived_at, 0)}


def _samples_since(when: When, stream: Stream) -> int:
    now, settings = now_of(stream.monitor), stream.plan.settings
    if now.time is None or when.time is None or settings.consecutive:
        return max(now.tick - when.tick, 1)
    return max(round((now.time - when.time) / settings.step), 1)


def described(
    stream: Stream, short: str, kinds: Sequence[str], result: Result, notes: list[Note]
) -> dict[str, Any]:
    """The stream gives what happened when, and the result the figures."""
    estimate, clock, settings = result.estimate, result.clock, stream.plan.settings
    now, units = now_of(stream.monitor), units_in(stream)
    marks = history.spans_in(stream.logbook.marks)
    return row_of(stream, short, estimate, kinds) | {
        "whole": printable(stream.name),
        "kind": settings.kind,
        "confidence": result.profile.confidence,
        "ticks": stream.monitor.ticks,
        "axis": "date" if is_date(now, clock) else "tick" if now.time is None else "time",
        "newest": now.place,
        "last": when_text(now, clock),
        "step": 1 if now.time is None else settings.step,
        "factor": units.per_second or 1,
        "unit": "bit/s" if units.bits else "",
        "a_step": clock.span(settings.dt) if settings.amounts and clock.seconds else None,
        "sigma_over": _unit_of(clock),
        "step_sigma": _over_a_step(result),
        "meaning": result.sentence(),
        "plan": _plan(result, stream.monitor.ticks),
        "cells": words.cells(estimate, clock),
        "flags": sorted(estimate.flags) if estimate else [],
        "effects": sorted(estimate.effects) if estimate else [],
        "notes": [vars(note) | {"title": title_of(note.code)} for note in notes],
        "values": stream.monitor.outline().tolist(),
        "trail": _trail(stream),
        "alerts": _alerts(stream, short, kinds),
        "marks": [mark for mark in marks if mark[0] in kinds],
        "marked_from": marks[0][1] if len(marks) == history.MOST_MARKS else None,
        "scales": estimate and estimate.scales,
        "octaves": [
            vars(octave) | {"label": clock.span(octave.scale * settings.dt)}
            for octave in (estimate.spectrum if estimate else ())
        ],
        "steps": clock.steps,
        "cycle": _cycle(stream),
        "forecast": _forecast(stream, result),
    }


def _unit_of(clock: words.Clock) -> str:
    """Of time, in which σ and λ are."""
    if clock.seconds:
        return _UNITS.get(clock.seconds) or clock.span(1)
    return f"a {clock.steps[:-1]}" if clock.dt == 1 else "a unit of its time"


def _over_a_step(result: Result) -> tuple[str, str] | None:
    """σ and that step, if it is not the unit of time."""
    estimate, clock = result.estimate, result.clock
    if not (estimate and estimate.sigma and estimate.hurst and clock.dt != 1):
        return None
    sigma = estimate.sigma.value * clock.dt**estimate.hurst.value
    return size_text(sigma), _UNITS.get(clock.dt * (clock.seconds or 0)) or clock.span(clock.dt)


def _fitted_at(stream: Stream) -> int:
    counts = stream.status.counts
    return counts.get("ticks", 0) + counts.get("closed", 0)


def _trail(stream: Stream) -> list[list[float]]:
    """Its history of H, and then the newest fit."""
    status, points = stream.status, history.table(stream.logbook.history)
    [hurst] = summaries([status])["hurst"]
    newest = _fitted_at(stream), status.stamp, hurst["value"], hurst["low"], hurst["high"]
    if points[-1, 0] < newest[0] if len(points) else not np.isnan(hurst["value"]):
        points = np.vstack([points, newest])
    points = np.delete(points, 1 if math.isnan(stream.monitor.clock) else 0, axis=1)
    return list(points[~np.isnan(points[:, 0])].tolist())


def _alerts(stream: Stream, short: str, kinds: Sequence[str]) -> list[dict[str, Any]]:
    """The last drift has the H of the headline."""
    numbers = np.frombuffer(stream.status.report).copy()
    return [
        {
            "kind": alert.kind,
            "text": text_of(stream, alert, cut(short, LONGEST_NAME)),
            "began": alert.began.place,
            "raised": alert.raised.place,
            "ended": alert.ended and alert.ended.place,
            "ago": ago(stream, alert.ended or alert.raised),
        }
        for alert in stream.logbook.sharpened(numbers, _fitted_at(stream), stream.plan.options)
        if alert.kind in kinds
    ]


def _plan(result: Result, ticks: int) -> str:
    """Of the next week or day, if the record is long enough and its step not too short."""
    until, tick, text = _planned.get(result.name, (0.0, -1, ""))
    if result.estimate is None or "constant" in result.estimate.flags:
        return ""
    if text and (tick == ticks or (tick < ticks and time.monotonic() < until)):
        return text
    began, settings = time.monotonic(), result.profile.settings()
    week = 5 if settings.trading_days else WEEK / settings.step
    spans = (
        [week, DAY / settings.step] if result.clock.dated and not settings.ignores_spacing else []
    )
    fitting = (round(n) for n in spans if 2 <= n <= min(ticks / 3, _MOST_PLANNED))
    steps = next(fitting, max(min(result.estimate.n // 7, _MOST_PLANNED), 1))
    text = plans.in_brief(planning.plan(result, planning.Questions(str(steps), paths=_PATHS)))
    if len(_planned) >= _MOST_KEPT:
        _planned.clear()
    _planned[result.name] = began + _REST * (time.monotonic() - began), ticks, text
    return text


def _cycle(stream: Stream) -> dict[str, Any] | None:
    """With dates, from the start of the day or the week in UTC, and otherwise from its phase 0."""
    monitor, clock = stream.monitor, stream.clock
    if not (settings := monitor.settings).period:
        return None
    period, profile = settings.period_in_samples, monitor.cycle_profile(_CYCLE_POINTS)
    seconds = period * settings.step
    calendar = next((span for span in (DAY, WEEK) if math.isclose(span, seconds)), None)
    places = (np.arange(len(profile)) + 0.5) * period / len(profile) - 0.5
    if is_dated := bool(calendar and clock.seconds and math.isfinite(monitor.cycle_origin)):
        places = (monitor.cycle_origin + places * settings.step - MONDAY) % seconds + MONDAY
    values = np.exp(profile) if settings.logarithmic else profile
    return {
        "period": clock.span(float(settings.period)),
        "calendar": is_dated and ("day" if calendar == DAY else "week"),
        "relative": not settings.amounts,
        "points": np.c_[places, values][np.argsort(places)].tolist(),
    }


def _forecast(stream: Stream, result: Result) -> dict[str, Any] | None:
    """In samples from the newest, which are `even` if each is a step of time."""
    settings = stream.plan.settings
    reach = min(max(settings.period_in_samples, _STEPS_AHEAD), 1e9)
    ahead = np.unique(np.linspace(1, reach, _FORECAST_POINTS).round().astype(int)).tolist()
    bands = [result.estimator.forecast(steps, result.profile.confidence) for steps in ahead]
    points = [(steps, b.value, b.low, b.high) for steps, b in zip(ahead, bands, strict=True) if b]
    if not points:
        return None
    latest = stream.monitor.latest()[-2 * _STEPS_AHEAD :]
    return {
        "latest": [math.exp(x) for x in latest] if settings.logarithmic else latest,
        "points": points,
        "even": not settings.consecutive,
    }
