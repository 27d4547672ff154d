"""Finds the settings of a live stream while it runs, from its ticks alone.

At first it keeps the ticks, and a revised guess starts again from all of them. Once the kind and
the step are final it keeps only an outline, in which to look for a daily or a weekly cycle. If it
finds one then, successors learn it beside the monitor in use, and one takes over.
"""

import math
import sys
from array import array
from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import DAY
from fou_stream.core.state.parts import Reader, join, require
from fou_stream.live.monitor import Monitor
from fou_stream.live.profile import Profile, plan_for
from fou_stream.survey.kinds import fits_better_as_amounts
from fou_stream.survey.periods import find_period
from fou_stream.survey.recorder import Recorder
from fou_stream.survey.suggestion import survey
from fou_stream.survey.values import distortions

NEVER = 1 << 62
_GUESSES = (4, 16, 128, 512, 2048)  # ticks, at which the kind and the step are judged
# Days, at which a cycle is looked for. It shows after three periods, and a longer one after four.
_SEARCHES = (3.1, 3.8, 4.9, 7.0, 14.0, 21.7, 26.7)
_CYCLES = {DAY: "a daily", 7 * DAY: "a weekly"}
_GROUPS, _GROUP_SECONDS = 256, 3600.0  # of the outline, and the longest that one starts out as
_APPRENTICESHIP = 1.15  # periods, before a successor takes over

Feed = Callable[[Monitor], None]  # gives some ticks to a monitor


class Progress(msgspec.Struct):
    """What is saved of a `Surveyor`. `ticks` is None once they are no longer kept."""

    ticks: bytes | None = b""
    remainders: dict[int, tuple[float, float]] = {}
    due: int = _GUESSES[0]
    spacing: float = math.nan
    outline: bytes = b""
    successors: list[tuple[bytes, bytes]] = []


class Surveyor:
    """Attributes
    ----------
    monitor, profile
        Those in use.
    due
        The count of ticks at which `decide` must be called, or NEVER once all is settled.
    reasons
        For what has been chosen.
    """

    __slots__ = (
        "_finds_cycle", "_given", "_name", "_outline", "_remainders", "_spacing", "_successors",
        "_ticks", "due", "monitor", "profile", "reasons",
    )  # fmt: skip

    def __init__(self, name: str, profile: Profile, monitor: Monitor, real_times: bool) -> None:
        self.monitor, self.profile = monitor, profile
        self.due = _GUESSES[0]
        self.reasons: list[str] = []
        self._name, self._given = name, profile
        self._finds_cycle = real_times and "period" in profile.auto
        self._ticks: array[float] | None = array("d")  # a value and a time for each
        self._remainders: dict[int, tuple[float, float]] = {}  # that a double has no room for
        self._spacing = math.nan  # seconds from tick to tick
        self._outline: Recorder | None = None
        self._successors: list[Monitor] = []

    @property
    def wants_ticks(self) -> bool:
        return self._ticks is not None or bool(self._successors)

    def see(self, values: Any, times: Any, feed: Feed) -> None:
        """Ticks that the monitor has taken: one or an array, with NaN for no time."""
        for successor in self._successors:
            feed(successor)
        if self._ticks is None:
            return
        if type(values) is float and type(times) is float:
            self._ticks.extend((values, times))
            return
        exact = np.column_stack([values, times]).astype(np.longdouble)
        rounded = exact.astype(np.float64)
        for i in np.flatnonzero((np.abs(exact - rounded) > 0).any(axis=1)).tolist():
            value, time = np.nan_to_num(exact[i] - rounded[i]).astype(np.float64).tolist()
            self._remainders[len(self._ticks) // 2 + i] = value, time
        self._ticks.frombytes(rounded.tobytes())

    @property
    def is_exact_in_doubles(self) -> bool:
        monitors = (self.monitor, *self._successors)
        return not (self._remainders or any(monitor.has_origin for monitor in monitors))

    def decide(self) -> None:
        if self._ticks is not None:
            self._guess(np.array(self._ticks).reshape(-1, 2))
        elif self._successors:
            self._hand_over()
        elif period := self._cycle():
            kinds = [self.profile.kind]
            if "kind" in self._given.auto and kinds[0] in ("level", "increment"):
                kinds = ["increment"] if self.profile.log else ["level", "increment"]
            self._successors = [_monitor(self._with(kind=k, period=period)) for k in kinds]
            self.due += math.ceil(_APPRENTICESHIP * period / self._spacing)
            return
        count = self.monitor.ticks
        guesses = _GUESSES if self._ticks is not None else ()
        self.due = min((n for n in (*guesses, *self._searches()) if n > count), default=NEVER)

    def _searches(self) -> list[int]:
        """As counts of ticks."""
        if not (self._finds_cycle and self._spacing > 0) or self.profile.period == max(_CYCLES):
            return []
        return [math.ceil(min(days * DAY / self._spacing, NEVER)) for days in _SEARCHES]

    def _guess(self, ticks: Array) -> None:
        values, times = ticks.T
        timed = not np.isnan(times).any()
        given = msgspec.structs.asdict(self._given)
        found = survey(values, times if timed else None, self._name, given, self._given.auto)
        try:
            profile = msgspec.structs.replace(self._given, **found.arguments)
            profile.check()
        except ValueError:  # such as a step that a given period or max_gap is too short for
            profile, found = self._given, found._replace(reasons=[])
        self.reasons, self._spacing = list(map(sys.intern, found.reasons)), math.nan
        if timed:
            intervals = np.diff(times)
            middle = np.sort(intervals)[len(intervals) // 2]
            self._spacing = float(intervals.mean() if profile.kind == "event" else middle)
        count, searches = len(ticks), self._searches()
        final = found.final and count >= _GUESSES[1 + (timed and "dt" in self._given.auto)]
        final = count >= _GUESSES[-1] or (
            final and not any(count < n <= _GUESSES[-1] for n in searches)
        )
        in_reach = bool(searches) and count >= searches[0]
        if profile != self.profile or final or in_reach:
            self._start_again(profile, ticks, final or in_reach)
        if in_reach and (period := self._cycle()):
            self._start_again(self._with(period=period), ticks, True)
            self.reasons.append(f"it has {_CYCLES[period]} cycle")
        values = np.where(values == profile.marker, np.nan, values)
        samples = np.diff(values) if profile.kind == "counter" else values
        self.reasons += distortions(samples, plan_for(profile).settings)
        if final:
            self._ticks, self._remainders = None, {}

    def _with(self, **changes: Any) -> Profile:
        return msgspec.structs.replace(self.profile, **changes)

    def _start_again(self, profile: Profile, ticks: Array, outlined: bool) -> None:
        monitor, self.profile, self._outline = _monitor(profile), plan_for(profile).profile, None
        if outlined and self._searches():
            self._outline = self._new_outline()
            monitor.record_in(self._outline)
        exact: Any = ticks.astype(np.longdouble) if self._remainders else ticks
        for i, remainder in self._remainders.items():
            exact[i] += remainder
        for run in np.split(exact, 1 + np.flatnonzero(np.diff(np.isnan(ticks[:, 1])))):
            monitor.update_many(run[:, 0], None if np.isnan(run[0, 1]) else run[:, 1])
        self._use(monitor)

    def _new_outline(self) -> Recorder:
        dt = self.profile.dt
        return Recorder(dt, _GROUPS, max(math.floor(math.log2(_GROUP_SECONDS / dt)), 0), False)

    def _use(self, monitor: Monitor) -> None:
        monitor.succeed(self.monitor)
        self.monitor = monitor

    def _cycle(self) -> float | None:
        """One that is longer than any in use."""
        if self._outline is None:
            return None
        samples, dt = self._outline.means(), self.profile.dt
        steps = samples if self.profile.settings().amounts else np.diff(samples)
        found = find_period(steps, [period / dt for period in _CYCLES], self._outline.size) or 0
        longer = (period for period in _CYCLES if period > float(self.profile.period or 0))
        return next((period for period in longer if math.isclose(found * dt, period)), None)

    def _hand_over(self) -> None:
        first, last = self._successors[0], self._successors[-1]
        level, amounts = first.estimate(), last.estimate()
        chosen = last if level and amounts and fits_better_as_amounts(level, amounts) else first
        if chosen.settings.kind != self.profile.kind:
            self.reasons[:1] = ["the kind is that which fits best without the cycle"]
        self.profile = self._with(kind=chosen.settings.kind, period=chosen.settings.period)
        self.reasons = [reason for reason in self.reasons if not reason.startswith("it has ")]
        self.reasons.append(f"it has {_CYCLES[float(chosen.settings.period or 0)]} cycle")
        self._successors = []
        if self._outline is not None:
            chosen.record_in(self._outline)
        self._use(chosen)

    def progress(self) -> Progress:
        return Progress(
            None if self._ticks is None else np.array(self._ticks, "<f8").tobytes(),
            self._remainders,
            self.due,
            self._spacing,
            b"" if self._outline is None else join(self._outline.save()).astype("<f8").tobytes(),
            [(each.to_bytes(), each.test_to_bytes()) for each in self._successors],
        )

    def resume(
        self, saved: Progress, profile: Profile, monitor: Monitor, reasons: list[str]
    ) -> None:
        self.profile, self.monitor, self.reasons = profile, monitor, reasons
        self.due, self._spacing, self._remainders = saved.due, saved.spacing, saved.remainders
        require(monitor.ticks < saved.due <= NEVER)
        self._ticks = None
        if saved.ticks is not None:
            require(len(saved.ticks) == 16 * monitor.ticks)
            require(all(0 <= i < monitor.ticks for i in saved.remainders))
            self._ticks = array("d", np.frombuffer(saved.ticks, "<f8").tolist())
        if saved.outline and self._finds_cycle:
            self._outline = self._new_outline()
            self._outline.load(Reader(np.frombuffer(saved.outline, "<f8")))
            monitor.record_in(self._outline)
        for estimator, test in saved.successors if self._finds_cycle else ():
            self._successors.append(_monitor(profile.as_saved(estimator)))
            self._successors[-1].load(estimator, test)
            require(self._successors[-1].settings.period in _CYCLES)


def _monitor(profile: Profile) -> Monitor:
    plan = plan_for(profile)
    return Monitor(plan.settings, plan.drift)
