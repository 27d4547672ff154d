"""The settings that suit some ticks."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fou_stream.core.intake import inputs
from fou_stream.core.native import Array
from fou_stream.core.settings import DAY, MAX_VALUE, Settings
from fou_stream.survey import steps
from fou_stream.survey.kinds import find_kind
from fou_stream.survey.surveyed import Surveyed
from fou_stream.survey.values import Wraps, find_marker

CALENDAR = {"an hour": 3600.0, "a day": DAY, "a week": 7 * DAY}
_MOST_VALUES = 1 << 16  # that the kind is judged by


class Suggestion(NamedTuple):
    """Arguments of `FOU`, the reasons for them, and whether more ticks would hardly change them."""

    arguments: dict[str, Any]
    reasons: list[str]
    final: bool


def suggest(
    values: Iterable[inputs.Value],
    times: Iterable[inputs.Time] | None = None,
    name: str | None = None,
) -> dict[str, Any]:
    """The arguments of `FOU` that suit these ticks.

    There is always `kind`, which is `level`, `increment`, `counter` or `event`. There are `dt`,
    `period`, `counter_bits` and `marker` where they are found. Whether to fit logarithms is left to
    you. Where the values cannot settle the kind, a `name` such as "bytes" or "price" does.

    Examples
    --------
    >>> from fou_stream import simulate, suggest
    >>> traffic = 100 + simulate(4000, hurst=0.8, kind="increment", seed=1)
    >>> suggest(traffic.cumsum(), times=range(0, 40_000, 10))
    {'kind': 'counter', 'dt': 10.0}
    """
    x, _ = inputs.to_values(inputs.to_sequence(values, "values"), -MAX_VALUE)
    t = None if times is None else inputs.to_times(inputs.to_sequence(times, "times"), len(x))
    arguments = survey(x, t, name or "", {}, ("kind", "dt")).arguments
    if len(x):
        stream = Surveyed(Settings(**arguments))
        stream.update_many(x, t)
        if period := stream.period([] if t is None else list(CALENDAR.values())):
            arguments["period"] = float(f"{period:.12g}")
    return arguments


def survey(
    values: Array, times: Array | None, name: str, given: Mapping[str, Any], wanted: Collection[str]
) -> Suggestion:
    """Find those of the kind and the step that are `wanted`. `given` has the other settings."""
    found: dict[str, Any] = {}
    reasons, final = [], True
    intervals = np.diff(np.sort(np.empty(0) if times is None else times))
    step = steps.regular_step(intervals) if (timed := bool((intervals > 0).any())) else None
    kind = given.get("kind")
    if "kind" in wanted:
        marker = given.get("marker") or find_marker(values)
        values = np.where(values == marker, np.nan, values)
        kind, why, final = find_kind(values[:_MOST_VALUES], timed and step is None, name)
        if kind == "level" and given.get("log"):
            kind, why = "increment", "read as amounts per step, since log is for those"
        found["kind"], reasons = kind, [why]
        if kind == "counter":
            (wraps := Wraps()).see(values)
            found |= {"counter_bits": wraps.bits} if wraps.bits else {}
            reasons += [f"it wraps at 2^{wraps.bits}"] * bool(wraps.bits)
        if marker and not given.get("marker"):
            found["marker"] = marker
            reasons.append(marker_text(marker))
    if "dt" in wanted and timed:
        if kind == "event":
            step = steps.event_step(intervals)
        step = min(max(step or steps.spanning_step(intervals), 1e-12), 1e12)
        found["dt"] = step
        reasons.append(f"dt = {step:g}, from the times")
    return Suggestion(found, reasons, final)


def marker_text(marker: float) -> str:
    return f"{marker:.10g} stands apart from all other values, and is taken for a missing one"
