"""The answers of one stream's scenarios. Its futures are drawn a few at a time, and not kept."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fou_stream.analysis.quantities import Units, units_of
from fou_stream.analysis.result import Result
from fou_stream.core.native import Array
from fou_stream.core.settings import DAY, seconds
from fou_stream.fitted.decisions import answers
from fou_stream.fitted.decisions.futures import LONGEST, Futures
from fou_stream.fitted.decisions.trading import TradeLevels
from fou_stream.inference.results import Interval
from fou_stream.survey.findings import Finding, finding

PERCENTILE = 95  # by which links are billed
_FAN = 400  # steps that are kept of each path, for a picture
_FAR = 1.0  # times the record, beyond which nothing has been seen of a feed's ways


@dataclass(frozen=True)
class Questions:
    """As they were asked, such as `7d` and `1G`. By default it looks a seventh of the record on."""

    ahead: str | None = None
    reach: str | None = None
    buffer: str | None = None
    capacity: str | None = None
    cost: str | None = None
    overflow: float = 0.01
    paths: int = 1000
    seed: int = 0


@dataclass
class Plan:
    """Of a stream. Amounts are in the units of its values, and `steps_to` in samples.

    Attributes
    ----------
    given
        The numbers of the questions.
    bands
        By name: `total`, `peak`, `percentile`, `last`, and any of `steps_to`, `capacity` and
        `buffer`. There are none without an estimate.
    lags, fan
        Some of the steps, and each path's value at those.
    """

    result: Result
    questions: Questions
    units: Units
    steps: int
    given: dict[str, float]
    bands: dict[str, Interval[float]] = field(default_factory=dict)
    chance: float | None = None
    trade: TradeLevels | None = None
    findings: list[Finding] = field(default_factory=list)
    lags: Array = field(default_factory=lambda: np.empty(0))
    fan: Array = field(default_factory=lambda: np.empty((0, 0)))

    def time_at(self, steps: float) -> float | None:
        """In seconds on the feed's clock, if that is known. Trading days skip the weekends."""
        settings, newest = self.result.profile.settings(), self.result.intake._clock()  # noqa: SLF001
        if not math.isfinite(newest + steps) or settings.ignores_spacing:
            return None
        if settings.trading_days:
            day = np.datetime64(int(newest // DAY), "D")
            later = np.busday_offset(day, round(steps), "backward") - day
            return float(newest + DAY * later.astype(int))
        return float(newest + steps * settings.step)


def plan(result: Result, questions: Questions, with_fan: bool = False) -> Plan:
    settings, clock = result.profile.settings(), result.clock
    step = settings.step if clock.seconds and not result.legs else None
    units = units_of(result.name, step)
    given = {
        name: units.value_of(text, f"--{name}", name == "buffer")
        for name in ("reach", "buffer", "capacity", "cost")
        if (text := getattr(questions, name)) is not None
    }
    found = Plan(result, questions, units, _steps(result, questions.ahead), given)
    tracker = result.estimator
    fit = tracker.refit() if result.estimate else None
    futures = tracker._futures(found.steps) if fit else None  # noqa: SLF001
    if fit is None or futures is None:
        return found
    _answer(found, futures, with_fan)
    if "cost" in given:
        found.trade = tracker.trade_levels(given["cost"])
    if flags := sorted(fit.flags - {"no_mean_reversion", "changed", "constant"}):
        found.findings.append(finding("flagged_fit", flags=" and ".join(flags)))
    if found.steps > _FAR * fit.n:
        found.findings.append(finding("far_ahead", times=found.steps / fit.n))
    if fit.effects & {"bursts", "level_shift"} and not result.legs:
        found.findings.append(finding("eventful"))
    return found


def _steps(result: Result, ahead: str | None) -> int:
    settings = result.profile.settings()
    if ahead is None:
        return min(max((result.estimate.n if result.estimate else 0) // 7, 1), LONGEST)
    untimed = math.isnan(result.intake._clock()) and "dt" in result.profile.auto  # noqa: SLF001
    if (span := seconds(ahead)) and (untimed or settings.ignores_spacing):
        raise ValueError(
            f"--ahead {ahead} is a time, but the samples of {result.name!r} have no times at even "
            "steps; give a number of samples, or --dt"
        )
    steps = max(round(settings.duration(span) / settings.dt), 1) if span else int(ahead)
    if steps > LONGEST:
        raise ValueError(f"--ahead {ahead} is {steps:,} steps, and the limit is {LONGEST:,}")
    return steps


def check_ahead(ahead: str | None) -> None:
    if ahead is not None and not (seconds(ahead) or (ahead.isdecimal() and int(ahead))):
        raise ValueError(f"--ahead takes a time such as 12h or 7d, or samples, not {ahead!r}")


def _answer(found: Plan, futures: Futures, with_fan: bool) -> None:
    given, questions = found.given, found.questions
    asked: dict[str, Callable[[Array], Any]] = {
        "total": lambda values: values.sum(axis=1),
        "peak": lambda values: values.max(axis=1),
        "percentile": lambda values: answers.percentiles(values, PERCENTILE),
        "last": lambda values: values[:, -1].copy(),
    }
    if "reach" in given:
        asked["steps_to"] = lambda values: answers.steps_to(values, given["reach"], futures.now)
    if {"buffer", "capacity"} & given.keys() and not futures.is_traffic:
        found.findings.append(finding("no_queue"))
    elif "buffer" in given:
        asked["capacity"] = lambda x: answers.capacities(x, given["buffer"], questions.overflow)
    if "capacity" in given and futures.is_traffic:
        asked["buffer"] = lambda x: answers.buffers(x, given["capacity"], questions.overflow)
    places = np.unique(np.linspace(0, found.steps - 1, _FAN * with_fan).astype(int))
    asked["fan"] = lambda values: values[:, places]
    parts = [
        [answer(batch) for answer in asked.values()]
        for batch in futures.batches(questions.paths, questions.seed)
    ]
    each = dict(zip(asked, map(np.concatenate, zip(*parts, strict=True)), strict=True))
    found.lags, found.fan = places + 1.0, each.pop("fan")
    for name, own in each.items():
        found.bands[name] = answers.band(own, found.result.profile.confidence, name == "total")
    if "reach" in given:
        found.chance = float(np.isfinite(each["steps_to"]).mean())
