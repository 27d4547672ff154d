"""Finds the settings of a live stream while it runs, and goes on testing them.

- At first it keeps the ticks. It looks at them as at a file, and a new choice takes them all again.
- Later it only checks a few signs. If they raise a doubt it keeps ticks again, and if those refute
  a setting the stream begins anew from them.
- At ever longer intervals it searches an outline for a cycle, and the fit for a doubt of the kind.
  Successors then learn beside the monitor in use, and one may take over.

Each of these falls at a count of ticks, so a stream that is restored decides the same again.
"""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import DAY
from fou_stream.core.state.parts import Reader, join, require
from fou_stream.feeds.batch import Batch
from fou_stream.live.monitor import Monitor, SettingsChanged
from fou_stream.live.plan import as_saved, plan_for
from fou_stream.live.surveying import doubts
from fou_stream.live.surveying.kept import Kept, Remainders
from fou_stream.survey.choice import Choice, choose
from fou_stream.survey.clocks import intervals_of
from fou_stream.survey.findings import Finding, finding
from fou_stream.survey.kinds import likelier_kind, may_be_traffic
from fou_stream.survey.profile import OF_TIME, Context, Profile
from fou_stream.survey.reading import SAMPLE, read_stream
from fou_stream.survey.recorder import Recorder
from fou_stream.survey.surveyed import cycle_of, find_cycle

NEVER = 1 << 62
# Kept ticks, at which they are looked at. A doubt needs 128, and a whole reading is made from 512.
_LOOKS = _, _, _FOR_A_DOUBT, _FOR_A_READING, _ENOUGH = (4, 16, 128, 512, 2048)
_CHECK_EVERY, _MOST_PATIENCE = 256, 16  # ticks; and times that, while doubts come to nothing
# Days, at which a cycle is looked for. It shows after three periods, and a longer one after four.
_SEARCH_DAYS = (3.1, 3.8, 4.9, 7.0, 14.0, 21.7, 26.7)
_GROUPS, _OUTLINED = 256, 1 << 16  # of the outline, and the ticks that it is kept for at least
_APPRENTICESHIP = 1.15  # periods, before a successor takes over
_TRIAL = 1024  # further ticks, if only the kind is in doubt

Feed = Callable[[Monitor], None]  # gives some ticks to a monitor


class Progress(msgspec.Struct):
    """What is saved of a `Surveyor`. `ticks` is None while none are kept.

    Attributes
    ----------
    due
        The count of ticks at which `decide` must be called.
    born, kept_from
        The counts at which the stream last began anew, and at which the kept ticks begin.
    informed
        The ticks that a file's choice rests on. Only a new step is looked for among them.
    """

    ticks: bytes | None = b""
    remainders: Remainders = {}
    due: int = _LOOKS[0]
    spacing: float = math.nan  # seconds from tick to tick, if they have dates
    outline: bytes = b""
    successors: list[tuple[bytes, bytes]] = []
    born: int = 0
    kept_from: int = 0
    informed: int = 0
    most_kept: int = _ENOUGH
    sure: bool = True
    search_at: int = 0
    check_at: int = _CHECK_EVERY
    patience: int = 1
    signs: doubts.Signs = msgspec.field(default_factory=doubts.Signs)


class Surveyor:
    """`monitor` and `profile` are those in use, and `reasons` are for what has been chosen."""

    __slots__ = (
        "_context", "_given", "_kept", "_outline", "_successors", "monitor", "profile", "reasons",
        "state",
    )  # fmt: skip

    def __init__(self, given: Profile, context: Context, monitor: Monitor) -> None:
        self.monitor, self.profile, self.state = monitor, given, Progress()
        self.reasons: dict[str, Finding] = {}
        self._given, self._context = given, context
        self._kept: Kept | None = Kept()
        self._outline: Recorder | None = None
        self._successors: list[Monitor] = []

    def begin_with(self, choice: Choice | None, thorough: bool) -> None:
        """Before any tick: what was found in a file's, and whether to keep as many as for one."""
        self.state.most_kept = SAMPLE if thorough else _ENOUGH
        if choice:
            self.reasons, self.state.sure = dict(choice.reasons), choice.sure
            self.state.informed = choice.ticks
            self._start_again(self._given.but(**choice.found), outlined=True)
            if choice.ticks >= self.state.most_kept:
                self._let_go()
        self._schedule()

    def conclude(self) -> None:
        """No more ticks will come, so a last look can fall at any count."""
        if self._has_all and self.monitor.ticks > max(self.state.informed, self.state.born + 1):
            self._look(thoroughly=True)

    @property
    def _has_all(self) -> bool:
        """Whether it keeps all ticks that the monitor has taken."""
        return self._kept is not None and self.state.kept_from == self.state.born

    @property
    def wants_ticks(self) -> bool:
        return bool(self._kept or self._successors)

    def see_one(self, value: Any, t: Any) -> None:
        for successor in self._successors:
            successor.update(value, t)
        if self._kept:
            self._kept.add(value, math.nan if t is None else t)

    def see(self, values: Array, times: Array, feed: Feed) -> None:
        """Ticks that the monitor has taken, with NaN for no time."""
        for successor in self._successors:
            feed(successor)
        if self._kept:
            self._kept.add(values, times)

    @property
    def is_exact_in_doubles(self) -> bool:
        has_origin = any(monitor.has_origin for monitor in (self.monitor, *self._successors))
        return not (has_origin or (self._kept and self._kept.remainders))

    def decide(self) -> bool:
        """False if it has taken no fits."""
        count, kept = self.monitor.ticks, self.monitor.ticks - self.state.kept_from
        searching, looking = count == self.state.search_at, count == self._look_after(count - 1)
        fitted = searching or (looking and kept >= _FOR_A_DOUBT)
        if searching and not self._has_all:
            self._hand_over() if self._successors else self._search()
        if self._has_all and (looking or searching):
            self._look(thoroughly=searching)
        elif looking:
            self._reconsider()
        elif count >= self._check_at:
            fitted |= self._check()
        self._schedule(search=fitted or looking)
        return fitted

    def _schedule(self, search: bool = True) -> None:
        """The next decision; and the next `search`, unless nothing has happened to move that."""
        state, count = self.state, self.monitor.ticks
        if state.search_at <= count or (search and not self._successors):
            after = max(count, state.informed * (not state.born)) - state.born
            ages = (max(_TRIAL, 1 << after.bit_length()), *self._days())
            state.search_at = state.born + min(age for age in ages if age > after)
        state.due = min(state.search_at, self._look_after(count), max(self._check_at, count + 1))

    def _look_after(self, count: int) -> int:
        if not self._kept:
            return NEVER
        state, sizes = self.state, list(_LOOKS[2:])
        if self._has_all:
            sizes, count = [*_LOOKS, state.most_kept], max(count, state.informed * (not state.born))
        looks = (state.kept_from + size for size in sizes)
        return min((look for look in looks if look > count), default=NEVER)

    @property
    def _check_at(self) -> int:
        """There is none while a doubt is being looked into."""
        return self.state.check_at if self._has_all or not self._kept else NEVER

    def _days(self) -> list[int]:
        """Those of the searches for a cycle, as counts of ticks."""
        if not ("period" in self._given.auto and self.state.spacing > 0):
            return []
        return [math.ceil(min(days * DAY / self.state.spacing, NEVER)) for days in _SEARCH_DAYS]

    def _look(self, thoroughly: bool = False) -> None:
        """At all that the monitor has taken."""
        assert self._kept
        (values, times), state, given = self._kept.columns(), self.state, self._given
        reading = None
        try:
            if thoroughly or len(values) >= _FOR_A_READING:
                batch = Batch("", values, times, np.zeros(len(values), np.int64))
                choice = (reading := read_stream(batch, given, self._context)).choice
            else:
                choice = choose(values, times, given, self._context)
            profile = plan_for(given.but(**choice.found)).profile
        except ValueError:  # such as a step that a given period or max_gap is too short for
            profile, choice = given, Choice({}, {}, False, True, 0)
        earlier = {code: each for code, each in self.reasons.items() if code == "revised"}
        self.reasons, state.sure = choice.reasons | earlier, choice.sure
        self._measure_spacing(times, profile)
        kept, most = len(values), state.most_kept
        awaits_cycle = "period" in choice.found or any(kept < n <= most for n in self._days())
        final = kept >= most or (4 * kept >= most and choice.final and not awaits_cycle)
        if final and reading and profile == self.profile == reading.profile and not state.born:
            reading.estimator.samples.shrink(_GROUPS)  # which spares taking the ticks again
            self._record(self.monitor, self._outline or reading.estimator.samples)
        elif profile != self.profile or final:
            self._start_again(profile, outlined=final)
        if final:
            self._let_go()

    def _measure_spacing(self, times: Array | None, profile: Profile) -> None:
        self.state.spacing = math.nan
        if times is not None and self._context.is_dated(times[-1]) and not profile.consecutive:
            intervals = np.diff(times)
            middle = np.sort(intervals)[len(intervals) // 2]
            self.state.spacing = float(intervals.mean() if profile.kind == "event" else middle)

    def _let_go(self) -> None:
        self._kept = None
        self._check_later()

    def _check_later(self) -> None:
        self.state.signs = doubts.Signs().later(self.monitor)
        self.state.check_at = self.monitor.ticks + _CHECK_EVERY * self.state.patience

    @property
    def _tests_kind(self) -> bool:
        is_open = "kind" in self._given.auto and self._context.declared != "counter"
        return is_open and self.monitor.ticks > self.state.informed

    def _check(self) -> bool:
        """False if it has not looked at any ticks."""
        state, settings, count = self.state, self.monitor.settings, self.monitor.ticks
        before, state.signs = state.signs, state.signs.later(self.monitor)
        of_step = "dt" in self._given.auto and doubts.doubts_step(before, state.signs, settings)
        of_kind = self._tests_kind and doubts.doubts_kind(before, state.signs, settings, state.sure)
        state.patience = min(2 * state.patience, _MOST_PATIENCE) if of_step or of_kind else 1
        state.check_at = count + _CHECK_EVERY * state.patience
        if not (of_step or of_kind):
            return False
        if not self._has_all:
            self._kept, state.kept_from = Kept(), count
            return False
        if not self._follow_step() and of_kind:
            self._look()
        return True

    def _reconsider(self) -> None:
        """By the ticks that have been kept since a doubt."""
        assert self._kept
        verdict = self._judge_kind(*self._kept.columns()) if self._tests_kind else "holds"
        if verdict == "refuted":
            self._begin_anew("kind")
            self._look()
        elif not self._follow_step() and verdict == "holds":
            self._let_go()

    def _judge_kind(self, values: Array, times: Array | None) -> doubts.Verdict:
        kind, enough = self.profile.kind, len(values) >= _ENOUGH
        values[values == self.profile.marker] = np.nan
        if kind == "event" and times is not None and doubts.is_steady(np.diff(times)):
            return "refuted"
        if self.state.sure or kind == "counter":
            is_gauge = self._context.declared == "gauge"
            return "holds" if is_gauge else doubts.judge_counter(values, kind, enough)
        choice = choose(values, times, self._given, self._context)
        if choice.sure and choice.found["kind"] != kind:
            return "refuted"
        self.state.sure = choice.sure and (choice.final or enough)
        moves = np.nanmax(values, initial=-np.inf) > np.nanmin(values, initial=np.inf)
        return "open" if moves and not (self.state.sure or enough) else "holds"

    def _follow_step(self) -> bool:
        """By the last of the kept ticks. False if the step holds."""
        assert self._kept
        last, old, given = self._kept.last(_FOR_A_DOUBT), self.monitor.settings, self._given
        values, times = last.columns()
        if times is None or "dt" not in given.auto:
            return False
        profile = self.profile.but(**{name: getattr(given, name) for name in (*OF_TIME, "period")})
        try:
            choice = choose(values, times, profile.of_time(), self._context)
            new = (profile := profile.but(**choice.found)).settings()
        except ValueError:  # as in `_look`
            return False
        if not doubts.refutes_step(old, new, intervals_of(values, times)):
            return False
        self._kept, self.state.kept_from = last, self.monitor.ticks - _FOR_A_DOUBT
        self._begin_anew("step")
        self.reasons |= choice.reasons
        period = float(old.period or 0)
        in_seconds = not (old.time_unit or new.time_unit or old.consecutive)
        if self.reasons.pop("period", None) and in_seconds and period >= 2 * new.dt:
            profile = profile.but(period=period)
            self.reasons["period"] = cycle_of(period, new, self._dated)
        self._measure_spacing(times, profile)
        self._start_again(profile, outlined=True)
        self._let_go()
        return True

    def _begin_anew(self, setting: str) -> None:
        self.state.born, self.state.patience, self._successors = self.state.kept_from, 1, []
        self._note_revision(setting)

    def _note_revision(self, setting: str) -> None:
        self.reasons.pop("restored", None)
        self.reasons["revised"] = finding("revised", setting=setting, ticks=self.monitor.ticks)

    def _start_again(self, profile: Profile, outlined: bool) -> None:
        """From the kept ticks."""
        monitor, self.profile, self._outline = _monitor(profile), plan_for(profile).profile, None
        if outlined:
            self._record(monitor, Recorder(monitor.settings.step, _GROUPS, keeps_head=False))
        (self._kept or Kept()).give(monitor)
        monitor.succeed(self.monitor)
        self.monitor = monitor

    def _record(self, monitor: Monitor, outline: Recorder) -> None:
        """From now on, if a cycle is to be looked for."""
        if "period" in self._given.auto and outline is not self._outline:
            self._outline = outline
            monitor.record_in(outline)

    def _search(self) -> None:
        state, profile, count = self.state, self.profile, self.monitor.ticks
        cycle = self._cycle()
        if count - state.born >= max([_OUTLINED, *self._days()]):
            self._outline = None
        either = "kind" in profile.auto and profile.kind in ("level", "increment")
        either &= not profile.log
        estimate = self.monitor.estimate(recent=True) if either and not cycle else None
        if cycle or (estimate and "doubtful_kind" in estimate.flags):
            profile = profile.but(period=cycle or profile.period)
            kinds = ("level", "increment") if either else (profile.kind,)
            self._successors = [_monitor(profile.but(kind=kind)) for kind in kinds]
            settings = self._successors[0].settings
            ticks_a_step = settings.step / state.spacing if state.spacing > 0 else 1
            learning = _APPRENTICESHIP * settings.period_in_samples * ticks_a_step
            state.search_at = count + math.ceil(learning) + _TRIAL * (not cycle)

    @property
    def _dated(self) -> bool:
        return not math.isnan(self.monitor.clock) and self._context.is_dated(self.monitor.clock)

    def _cycle(self) -> float | None:
        """A new one. An outline is coarse, so a second must be a calendar's, or seven long."""
        found = self._outline and find_cycle(self._outline, self.monitor.settings, self._dated)
        if not found:
            return None
        period, known = float(found("period") or 0), float(self.profile.period or 0)
        if not known or abs(period / known - 7) < 0.1:
            return period
        return period if found("span") and known % period else None

    def _hand_over(self) -> None:
        chosen, last, self._successors = self._successors[0], self._successors[-1], []
        level, outline = chosen.estimate(), self._outline.means() if self._outline else np.empty(0)
        traffic = may_be_traffic(level, outline, self._context.name)
        if (likelier_kind(level, last.estimate(), traffic) or self.profile.kind) != "level":
            chosen = last
        kind, period = chosen.settings.kind, chosen.settings.period
        if chosen.settings == self.monitor.settings:
            return
        self._note_revision("kind" if period == self.monitor.settings.period else "period")
        if kind != self.profile.kind:
            self.reasons["kind"] = finding("kind", kind=kind, why="fits_better")
        if period != self.monitor.settings.period:
            self.reasons["period"] = cycle_of(float(period or 0), chosen.settings, self._dated)
            self.profile = self.profile.but(period=period)
        self.profile = self.profile.but(kind=kind)
        if self._outline is not None:
            chosen.record_in(self._outline)
        chosen.take_over_chart(self.monitor)
        chosen.succeed(self.monitor)
        self.monitor = chosen
        self._check_later()

    def progress(self) -> Progress:
        return msgspec.structs.replace(
            self.state,
            ticks=self._kept.to_bytes() if self._kept else None,
            remainders=self._kept.remainders if self._kept else {},
            outline=join(self._outline.save()).astype("<f8").tobytes() if self._outline else b"",
            successors=[(each.to_bytes(), each.test_to_bytes()) for each in self._successors],
        )

    def resume(self, saved: Progress, profile: Profile, monitor: Monitor) -> None:
        self.profile, self.monitor, self._kept = profile, monitor, None
        self.state = state = msgspec.structs.replace(saved, ticks=None, outline=b"", successors=[])
        require(0 <= saved.born <= saved.kept_from <= monitor.ticks >= saved.signs.ticks)
        require(0 < saved.patience <= _MOST_PATIENCE and max(saved.informed, saved.due) <= NEVER)
        require(saved.most_kept in (_ENOUGH, SAMPLE))
        if saved.ticks is not None:
            self._kept, count = Kept(saved.ticks, saved.remainders), monitor.ticks - saved.kept_from
            require(len(saved.ticks) == 16 * count and self._look_after(monitor.ticks) < NEVER)
            require(all(0 <= i < count for i in saved.remainders))
        if saved.outline and "period" in self._given.auto:
            self._outline = Recorder(monitor.settings.step, _GROUPS, keeps_head=False)
            self._outline.load(Reader(np.frombuffer(saved.outline, "<f8")))
            monitor.record_in(self._outline)
        for estimator, test in saved.successors:
            with contextlib.suppress(SettingsChanged):  # what it was to find has since been given
                (successor := _monitor(as_saved(self._given, estimator))).load(estimator, test)
                self._successors.append(successor)
        state.search_at = saved.search_at or saved.due  # in format 3 it had no other task
        self._schedule()


def _monitor(profile: Profile) -> Monitor:
    plan = plan_for(profile)
    return Monitor(plan.settings, plan.drift)
