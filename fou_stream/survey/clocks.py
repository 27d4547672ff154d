"""The rules for time: a stream's step, its unit, and whether its ticks count as consecutive."""

import math
from numbers import Real
from typing import Any

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import CLOSURE_STEPS, DAY, DEFAULT_GAP_STEPS, HOUR, JITTER, WEEK, YEAR
from fou_stream.survey.findings import Finding, finding
from fou_stream.survey.profile import Profile

SPANS = {"day": DAY, "week": WEEK, "month": YEAR / 12, "quarter": YEAR / 4, "year": YEAR}
_SLACK = 0.03  # months and quarters differ in length by this much
_CLOSED_DAY = 0.2  # a weekday with fewer ticks than this share of the busiest is not traded
_NIGHT = 4 * HOUR
_PAUSE_STEPS = 200  # typical steps of silence that end a session of irregular ticks
_LONGEST_SILENCE = 2.0  # times all other steps together, for it to count towards the rate of events
_FILLED = 0.9  # of the intervals, that a step for irregular readings must span


def intervals_of(values: Array, times: Array) -> Array:
    """In order of time, and without those between two copies of one tick."""
    steps = np.diff(np.sort(times)).astype(np.float64)
    return np.asarray(steps[(steps != 0) | (np.diff(values) != 0)])


def find_clock(
    steps: Array, times: Array, given: Profile, dated: bool
) -> tuple[dict[str, Any], Finding]:
    """The settings for time, and why. Some of the `steps` between these times are positive."""
    dt, unit = None if "dt" in given.auto else given.dt, given.settings().unit
    found: dict[str, Any] = {}

    def because(why: str, **facts: Any) -> tuple[dict[str, Any], Finding]:
        found["dt"] = min(max(found["dt"], 1e-12), 1e12)
        return found, finding("step", why=why, dt=found["dt"], seconds=dated and unit == 1, **facts)

    if given.kind == "event":
        found["dt"] = dt or event_step(steps) / unit
        return because("events")
    step, may_count = regular_step(steps), given.consecutive or "consecutive" in given.auto
    if step and dated and (dt or 0) < 1.5 * step:
        traded = may_count and _are_trading_days(step, times)
        spans = (name for name, size in SPANS.items() if abs(step / size - 1) < _SLACK)
        if span := "day" if traded else next(spans, None):
            own_unit = "time_unit" in given.auto and not _has_spans_in_seconds(given)
            found["dt"] = dt or (1.0 if own_unit else SPANS[span] / unit)
            if own_unit and found["dt"] != SPANS[span]:
                found["time_unit"] = unit = SPANS[span] / found["dt"]
            if traded:
                found["consecutive"] = True
            return because("trading_days" if traded else "calendar", span=span)
    if given.consecutive or (may_count and not (step or dt)):
        found |= {"dt": dt or 1.0, "consecutive": True}
        if dated and not step:
            found["max_gap"] = max(_NIGHT, _PAUSE_STEPS * float(np.median(steps))) / unit
        return because("as_told" if given.consecutive else "irregular", gap=found.get("max_gap"))
    found["dt"] = dt or (step or spanning_step(steps)) / unit
    if given.kind == "price" and "max_gap" in given.auto:
        most = (CLOSURE_STEPS if step else DEFAULT_GAP_STEPS) * max(found["dt"] * unit, step or 0)
        found["max_gap"] = max((min(most, _NIGHT) if dated else most) / unit, 1.5 * found["dt"])
    return because("grid", spacing=step, holds=found.get("max_gap"))


def _are_trading_days(step: float, times: Array) -> bool:
    if not 0.9 * DAY < step < 1.1 * DAY or len(times) < 10:
        return False
    weekdays = np.bincount(((times - times.min()) / DAY + 0.5).astype(int) % 7, minlength=7)
    return bool(weekdays.min() < _CLOSED_DAY * weekdays.max())


def _has_spans_in_seconds(given: Profile) -> bool:
    """No one means so many days."""
    return any(isinstance(span, Real) and span >= DAY for span in (given.period, given.max_gap))


def regular_step(steps: Array) -> float | None:
    """The step of a logger or a scrape, if these are one's, as the roundest number that fits."""
    if (step := float(steps[0])) == steps.min() == steps.max() == round(step) > 0:
        return step
    step = float(np.median(steps[steps > 0]))
    if np.mean(np.abs(steps / step - 1) < JITTER) < 0.5:
        return None
    for _ in range(2):
        single = steps[np.abs(steps / step - 1) < 2 * JITTER]
        step = float(single.mean())
    slack = max(3 * float(single.std()) / math.sqrt(len(single)), 1e-6 * step)
    rounded = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(candidate for candidate in rounded if abs(candidate - step) <= slack)


def event_step(steps: Array) -> float:
    """A power of ten that holds a few events, and is no finer than the clock that stamped them."""
    resolution, usual = steps[steps > 0].min(), np.sort(steps)
    # One silence, such as that after a packet with a wrong date, must not decide it.
    while len(usual) > 2 and usual[-1] > _LONGEST_SILENCE * usual[:-1].sum() > 0:
        usual = usual[:-1]
    step = 10.0 ** math.ceil(math.log10(2 * usual.mean()))
    return max(step, float(f"{resolution:.2g}"))


def spanning_step(steps: Array) -> float:
    """A round step in which irregular readings seldom fail to come."""
    longest = float(np.quantile(steps[steps > 0], _FILLED))
    unit = 10.0 ** math.floor(math.log10(longest))
    return next(float(f"{m * unit:.1g}") for m in (1, 2, 5, 10, 20) if m * unit >= longest)
