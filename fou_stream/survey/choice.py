"""The settings that some ticks show by themselves: a marker, the kind, and the rules for time."""

from typing import Any, NamedTuple

import numpy as np

from fou_stream.core.intake.fills import Fills
from fou_stream.core.native import Array
from fou_stream.core.settings import MAX_VALUE
from fou_stream.survey.clocks import find_clock, intervals_of, regular_step
from fou_stream.survey.findings import Finding, finding
from fou_stream.survey.kinds import find_kind
from fou_stream.survey.profile import Context, Profile
from fou_stream.survey.values import Wraps, find_fills, find_marker

_MANY_TIMES = 20  # that must not all be the same


class Choice(NamedTuple):
    """Attributes
    ----------
    found
        Arguments of `FOU`.
    reasons
        By their codes.
    final, sure
        As in `KindChoice`.
    ticks
        How many it rests on.
    """

    found: dict[str, Any]
    reasons: dict[str, Finding]
    final: bool
    sure: bool
    ticks: int

    def with_setting(self, reason: Finding) -> "Choice":
        """The reason's code is the setting's name, and its fact of that name the value."""
        found = self.found | {reason.code: reason(reason.code)}
        return self._replace(found=found, reasons=self.reasons | {reason.code: reason})


def choose(values: Array, times: Array | None, given: Profile, context: Context) -> Choice:
    """Those that are `auto`, but for the period."""
    choice = Choice({}, {}, True, True, len(values))
    values = values.astype(np.float64)
    values[np.abs(values) > MAX_VALUE] = np.nan  # the estimator refuses those, with their line
    marker = find_marker(values) if "marker" in given.auto else given.marker
    values[values == marker] = np.nan
    may_be_filled = "filled" in given.auto and given.kind in ("level", "increment")
    filled = find_fills(values) if may_be_filled and context.declared != "counter" else given.filled
    steps = np.empty(0) if times is None else intervals_of(values, times)
    timed = bool((steps > 0).any())
    irregular = timed and not given.consecutive and regular_step(steps) is None
    if "kind" in given.auto:
        kept = (
            values if filled is None else np.array(list(map(Fills(filled).kept, values.tolist())))
        )
        kind, reason, final, sure = find_kind(kept, steps if irregular else None, context)
        if kind in ("level", "price") and given.log:
            reason = finding("kind", kind="increment", why="log")
        choice = choice.with_setting(reason)._replace(final=final, sure=sure)
        if reason("why") == "logarithms" and marker is None and "marker" in given.auto:
            choice.found["marker"] = 0.0  # or a later 0 would be refused, for what is only a guess
    if "dt" in given.auto or "consecutive" in given.auto:
        why = "untimed" if times is None else "stuck" if len(steps) > _MANY_TIMES else "few_times"
        clock, reason = dict[str, Any](), finding("step", why=why, dt=given.dt)
        if times is not None and timed:
            times, dated = times.astype(np.float64), context.is_dated(np.abs(times).max())
            clock, reason = find_clock(steps, times, given.but(**choice.found), dated)
        choice.found.update({name: value for name, value in clock.items() if name in given.auto})
        choice.reasons["step"] = reason
        choice = choice._replace(final=choice.final and not irregular)
    if choice.found.get("kind", given.kind) == "counter" and "counter_bits" in given.auto:
        (wraps := Wraps()).see(values)
        if wraps.bits:
            choice = choice.with_setting(finding("counter_bits", counter_bits=wraps.bits))
    if marker and "marker" in given.auto:
        choice = choice.with_setting(finding("marker", marker=marker))
    if (
        filled is not None
        and may_be_filled
        and choice.found.get("kind") not in ("counter", "event")
    ):
        choice = choice.with_setting(finding("filled", filled=filled))
    return choice
