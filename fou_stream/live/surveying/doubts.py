"""When a live stream doubts its settings, and when some later ticks refute them."""

import math
from typing import Literal, TypeAlias

import msgspec
import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import JITTER, Settings
from fou_stream.live.monitor import Monitor
from fou_stream.survey.clocks import regular_step
from fou_stream.survey.values import RESETS, is_counter, shallow_falls

Verdict: TypeAlias = Literal["holds", "open", "refuted"]

_OTHER_STEP = 0.1  # the share by which it must differ
_STEADY = 0.9  # share of the intervals that must agree on a new step
_RARER = 100.0  # times, that events must have become; a day's swing is less
_RISING = 8  # checks in a row, after which a level may be a counter
_FALLS = 3  # that no reset explains, which refute a counter


class Signs(msgspec.Struct):
    """What a check notes for the next. `rises` counts the checks in a row that saw one."""

    ticks: int = 0
    clock: float = math.nan
    resets: int = 0
    reading: float = math.nan
    rises: int = 0

    def later(self, monitor: Monitor) -> "Signs":
        rises = self.rises + 1 if monitor.reading > self.reading else 0
        return Signs(monitor.ticks, monitor.clock, monitor.counts["resets"], monitor.reading, rises)


def doubts_step(before: Signs, now: Signs, settings: Settings) -> bool:
    usual = (now.clock - before.clock) / (now.ticks - before.ticks)
    return abs(usual / settings.step - 1) > _OTHER_STEP


def doubts_kind(before: Signs, now: Signs, settings: Settings, sure: bool) -> bool:
    if settings.kind == "counter":
        return now.resets > before.resets
    return now.rises >= _RISING or (not sure and abs(now.reading - before.reading) > 0)


def is_steady(intervals: Array) -> bool:
    step = regular_step(intervals) if (intervals > 0).any() else None
    return step is not None and bool(np.mean(np.abs(intervals / step - 1) < JITTER) >= _STEADY)


def refutes_step(old: Settings, new: Settings, intervals: Array) -> bool:
    """`new` has the rules for time that these intervals suggest. Irregular ones refute nothing."""
    if old.kind == "event":
        return new.step >= _RARER * old.step
    differs = abs(new.step / old.step - 1) > _OTHER_STEP or new.consecutive != old.consecutive
    return differs and not new.ignores_spacing and (new.trading_days or is_steady(intervals))


def judge_counter(values: Array, kind: str, enough: bool) -> Verdict:
    """The guess that they are a counter's, or are not. With `enough` values none stays open."""
    if kind != "counter":
        return "holds" if not is_counter(values) else "refuted" if enough else "open"
    falls = np.diff(values[~np.isnan(values)]) < 0
    if shallow_falls(values) >= _FALLS or falls.sum() > _FALLS * max(RESETS * len(falls), 1):
        return "refuted"
    return "open" if falls.any() and not enough else "holds"
