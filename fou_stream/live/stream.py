"""One named stream: its estimator, its drift detector, and the record that saves them."""

import contextlib
import functools
import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from fou_stream.analysis.diagnosis import diagnose, why_none
from fou_stream.analysis.prose.notes import Note, chosen, worded
from fou_stream.analysis.prose.words import Clock, clock_of
from fou_stream.analysis.records import estimate_json, findings_json, forecast_json
from fou_stream.analysis.result import Change
from fou_stream.core.intake import inputs
from fou_stream.core.native import Array
from fou_stream.core.settings import EARLIEST_DATE
from fou_stream.detection.alert import Alert
from fou_stream.fitted.fit import Fit
from fou_stream.inference.report import CONSTANT, NO_REPORT, SUMMARY_DTYPE
from fou_stream.inference.results import Estimate, Interval
from fou_stream.inference.unpacking import from_report, sides_in
from fou_stream.live.alerting.logbook import Logbook
from fou_stream.live.export.labels import source_labels
from fou_stream.live.monitor import Monitor, SettingsChanged
from fou_stream.live.plan import Plan, as_saved, plan_for
from fou_stream.live.saved import SavedStream
from fou_stream.live.surveying.surveyor import NEVER, Feed, Progress, Surveyor
from fou_stream.survey.choice import Choice
from fou_stream.survey.findings import Finding, finding
from fou_stream.survey.kinds import FEWEST
from fou_stream.survey.profile import Context, Profile

log = logging.getLogger("fou_stream")
revisions = logging.getLogger("fou_stream.revisions")

_SUMMARY = np.dtype(SUMMARY_DTYPE)


class Status(NamedTuple):
    """A stream as of its last fit. `stamp` is the newest tick's time, or else when it arrived.

    `lacking` is why the fit has no H or α, if it has none.
    """

    report: bytes
    counts: dict[str, int]
    stamp: float
    zscore: float | None = None
    forecast: Interval[float] | None = None
    lacking: str | None = None

    @property
    def estimate(self) -> Estimate | None:
        return from_report(np.frombuffer(self.report))


def summaries(statuses: Sequence[Status]) -> NDArray[Any]:
    """A row for each, with a column for each field of `Summary`."""
    size = _SUMMARY.itemsize
    return np.frombuffer(b"".join([status.report[:size] for status in statuses]), _SUMMARY)


_said: set[tuple[float, str]] = set()


def _say_once(plan: Plan, name: str, message: str) -> None:
    """For all streams with this step and this trouble, which may be thousands."""
    trouble = plan.settings.dt, message.rpartition(",")[2]
    if trouble not in _said:
        _said.add(trouble)
        log.warning("in %r %s; fou_unsuitable_spacing_seconds lists such streams", name, message)


@functools.lru_cache(maxsize=1024)
def _blank(plan: Plan) -> tuple[bytes, bytes]:
    monitor = Monitor(plan.settings, plan.drift)
    return monitor.to_bytes(), monitor.test_to_bytes()


class Newborn(NamedTuple):
    """Its bytes are what `Stream.to_bytes` gave before the first tick, and cost next to nothing."""

    name: str
    profile: Profile

    def __bytes__(self) -> bytes:
        survey = Progress() if self.profile.auto else None
        blank = _blank(plan_for(self.profile))
        return SavedStream(self.name, *blank, 0, None, 0.0, survey=survey).to_bytes()


def _many(values: Array, times: Array | None) -> Feed:
    return lambda monitor: monitor.update_many(values, times)


def _journalled(values: Array, times: Any) -> Feed:
    return lambda monitor: monitor.replay(np.column_stack([values, times]).tobytes())


class Stream:
    """Other threads may read the plain attributes, which are replaced whole.

    `source` is where its ticks come from: a partition's number. `given` is the profile that it
    was born with, and `profile` has what has been found since, for `reasons`. With `steps_ahead`,
    each fit has a forecast.
    """

    __slots__ = (
        "_is_surveyed", "_surveyor", "_unwatched", "active_at", "arrived_at", "context",
        "drifted_at", "drifts", "given", "labels", "logbook", "monitor", "name", "plan", "profile",
        "reasons", "source", "spacing", "status", "steps_ahead",
    )  # fmt: skip

    def __init__(
        self,
        name: str,
        profile: Profile,
        source: int = 0,
        context: Context | None = None,
        steps_ahead: int = 0,
    ) -> None:
        self.name, self.context = name, context or Context(name)
        self.given = self.profile = profile
        self.plan = plan_for(profile)
        self.source, self.steps_ahead = source, steps_ahead
        self.labels = source_labels(name)
        self.monitor = Monitor(self.plan.settings, self.plan.drift)
        self.monitor.moment.halts = True
        self.reasons: tuple[Finding, ...] = ()
        self._surveyor = Surveyor(profile, self.context, self.monitor) if profile.auto else None
        self.logbook = Logbook()
        self._count_down()
        self.drifts = 0
        self.spacing: float | None = None  # of its ticks, once that is known not to suit dt
        self.drifted_at: float | None = None
        self.arrived_at = time.time()
        self.active_at = time.monotonic()
        self.status = Status(NO_REPORT, {}, self.arrived_at)

    def begin_with(self, choice: Choice | None, thorough: bool) -> None:
        if self._surveyor:
            self._surveyor.begin_with(choice, thorough)
            self._follow(self._surveyor)

    def conclude(self) -> list[Alert]:
        """No more ticks will come."""
        alerts = []
        if self._surveyor:
            self._surveyor.conclude()
            alerts = self._follow(self._surveyor)
        return alerts + self.logbook.look(self.monitor, self.plan.options, anyway=True)

    def retime(self, rules: dict[str, Any]) -> None:
        """Go on with these settings for time, and with all that has been taken."""
        profile = self.profile.but(**rules)
        self._use(profile, self.monitor.retimed(plan_for(profile).settings))
        if self._surveyor:
            saved, self._surveyor = self._surveyor.progress(), None
            self._resume(msgspec.structs.replace(saved, outline=b"", successors=[]))

    @property
    def clock(self) -> Clock:
        newest = self.monitor.clock
        return clock_of(self.plan.settings, not math.isnan(newest), self.context.is_dated(newest))

    def take(self, value: float | Array, t: float | Array | None) -> list[Alert] | None:
        """Gives the alerts that this has raised or ended.

        Raises ValueError, and takes nothing, if the estimator refuses.
        """
        monitor = self.monitor
        if type(value) is float or not isinstance(value, np.ndarray):
            monitor.update(value, t)
            if self._is_surveyed and self._surveyor:
                self._surveyor.see_one(value, t)
            if self._unwatched and not (monitor.test.signalled or monitor.chart.signals):
                self._unwatched -= 1
                return None
            return self._attend() or None
        if t is not None and not isinstance(t, np.ndarray):
            t = t + self.plan.settings.step * np.arange(len(value))
        if len(value) > self._unwatched or (t is not None and len(t) != len(value)):
            inputs.to_values(value, monitor.settings.least_value, monitor.settings.missing_value)
            if t is not None:
                inputs.to_times(t, len(value))
        return self._take_run(value, t, _many) or None

    def replay(self, ticks: bytes) -> None:
        """Take what a journal gave, and decide as was decided then."""
        values, times = np.frombuffer(ticks).reshape(-1, 2).T
        self._take_run(values, times, _journalled)

    def _take_run(
        self, values: Array, times: Array | None, feed: Callable[[Array, Array | None], Feed]
    ) -> list[Alert]:
        """In parts that end at a decision or a drift, so that it does not matter how ticks come."""
        alerts: list[Alert] = []
        while len(values):
            monitor, before, room = self.monitor, self.monitor.ticks, self._room()
            feed(values[:room], None if times is None else times[:room])(monitor)
            taken = monitor.ticks - before
            if self._is_surveyed and self._surveyor:
                x, t = values[:taken], None if times is None else times[:taken]
                self._surveyor.see(x, np.full(taken, np.nan) if t is None else t, feed(x, t))
            if taken <= self._unwatched and not (monitor.test.signalled or monitor.chart.signals):
                self._unwatched -= taken
            else:
                alerts += self._attend()
            values, times = values[taken:], None if times is None else times[taken:]
        return alerts

    def _room(self) -> int:
        """Ticks, up to the next decision."""
        due = min(self.logbook.due, self._surveyor.state.due if self._surveyor else NEVER)
        return max(due - self.monitor.ticks, 1)

    def parts(self, count: int) -> Iterator[slice]:
        """Of so many ticks, within each of which the settings hold. Take each before the next."""
        start = 0
        while start < count:
            room = self._surveyor.state.due - self.monitor.ticks if self._surveyor else count
            yield slice(start, start + room)
            start += room

    def _attend(self) -> list[Alert]:
        """To ticks that the monitor has just taken."""
        monitor, alerts = self.monitor, []
        if monitor.test.signalled or monitor.chart.signals:
            alerts = self.logbook.hear(monitor, self.plan.options)
            self.drifts += len(monitor.alarms)
            if monitor.alarms:
                self.date_drift(time.time())
                monitor.journal.void()  # which would not keep that date
        if self._surveyor and monitor.ticks >= self._surveyor.state.due:
            alerts += self._decide(self._surveyor)
        if monitor.ticks >= self.logbook.due:
            alerts += self.logbook.look(self.monitor, self.plan.options)
        self._count_down()
        return alerts

    def _decide(self, surveyor: Surveyor) -> list[Alert]:
        was_journalled = self.is_journalled
        if surveyor.decide() or not was_journalled:  # a restore should not have to redo its fits
            self.monitor.journal.void()
        revised = surveyor.profile != self.profile and self.monitor.ticks > 2 * FEWEST
        alerts = self._follow(surveyor)
        if revised:
            why = chosen(worded(reason, self.clock) for reason in self.reasons)
            ticks = f"{self.monitor.ticks:,}"
            revisions.info("%r has new settings after %s ticks: %s", self.name, ticks, why)
        return alerts

    def _follow(self, surveyor: Surveyor) -> list[Alert]:
        is_new = surveyor.monitor is not self.monitor
        if is_new:
            self._use(surveyor.profile, surveyor.monitor)
        self.reasons = tuple(surveyor.reasons.values())
        self._count_down()
        return self.logbook.change_monitor(self.monitor) if is_new else []

    def _count_down(self) -> None:
        """To the next tick that needs more than the monitor."""
        self._unwatched = self._room() - 1
        self._is_surveyed = bool(self._surveyor and self._surveyor.wants_ticks)

    @property
    def is_journalled(self) -> bool:
        """Whether the journal has all that is new since it was last saved."""
        is_exact = not (self._is_surveyed and self._surveyor) or self._surveyor.is_exact_in_doubles
        return self.monitor.journal.complete and is_exact

    def _use(self, profile: Profile, monitor: Monitor) -> None:
        if monitor is not self.monitor:
            self.spacing = None
        self.plan, self.monitor = plan_for(profile), monitor
        self.profile = self.plan.profile  # which many streams share
        monitor.moment.halts = True

    def date_drift(self, sent: float) -> None:
        """By its tick, or else by when that was `sent`, so that a drift in history pages no one.

        It is never later than now, or a clock that is ahead would keep a page alive.
        """
        drift = self.logbook.last_drift()
        when = drift.raised.time if drift else None
        self.drifted_at = min(when if when and when > EARLIEST_DATE else sent, time.time())

    def test_silence(self, now: float = -math.inf, waited: float = 0.0) -> list[Alert]:
        """By the source's own time, and by the seconds for which no tick has arrived."""
        silence = self.monitor.chart.silence
        if silence.awaited or silence.count < FEWEST:  # so that its step is not known
            return []
        unfilled = self.monitor.clock - silence.time  # while its ticks have had no value
        if max(waited, now - silence.time, waited + unfilled) <= silence.patience():
            return []
        self.monitor.journal.void()
        return self.logbook.fall_silent(self.monitor)

    def interrupt(self) -> None:
        """Ticks were lost. Times show that by themselves; without them, mark a missing sample."""
        untimed = math.isnan(self.monitor.clock) or self.plan.settings.consecutive
        if untimed and self.profile.kind != "event":
            self.take(math.nan, None)

    def unfitted(self) -> Status:
        """What a fit that is begun now will have, but for its report."""
        counts = {name: count for name, count in self.monitor.counts.items() if count}
        clock = self.monitor.clock
        return Status(NO_REPORT, counts, self.arrived_at if math.isnan(clock) else clock)

    def show(self, status: Status, for_forecasts: Fit | None) -> None:
        monitor, forecast = self.monitor, None
        if for_forecasts is not None:
            monitor.forecast_by(for_forecasts)
        if self.steps_ahead:
            forecast = monitor.forecast(self.steps_ahead, self.plan.options.confidence)
        self.status = Status(
            *status[:3], monitor.score(status.report), forecast, self._lack(status)
        )
        if self.spacing is None and monitor.misspaced and "dt" not in self.profile.auto:
            self.spacing, message = monitor.misspaced
            _say_once(self.plan, self.name, message)

    def _lack(self, status: Status) -> str | None:
        [fit] = summaries([status])
        if math.isnan(fit["n"]):
            return str(why_none(status.counts, self.plan.settings, self.plan.options)("why"))
        return "constant" if fit["flags"] & CONSTANT else None

    def as_json(self) -> dict[str, Any]:
        status, own = self.status, {}
        extras = {"ticks": status.counts.get("ticks", 0), "t": status.stamp, "drifts": self.drifts}
        if self.steps_ahead:
            own["forecast"] = forecast_json(self.steps_ahead, status.forecast)
        findings = findings_json(self.plan.settings, self.notes(), own)
        return estimate_json(
            self.name, status.estimate, extras, {"zscore": status.zscore}, findings
        )

    def notes(self) -> list[Note]:
        plan, status, monitor, reasons = self.plan, self.status, self.monitor, self.reasons
        if self.spacing is not None and monitor.misspaced:
            reasons += (finding("spacing", seconds=self.spacing, text=monitor.misspaced[1]),)
        estimate = status.estimate
        found = diagnose(
            dict.fromkeys(reasons), estimate, status.counts, plan.settings, plan.options
        )
        if estimate and estimate.since:
            tick = max(status.counts["ticks"] - estimate.since, 0)
            found.append(Change(tick, None, *sides_in(np.frombuffer(status.report))).finding())
        clock = self.clock
        return [worded(each, clock) for each in found]

    def to_bytes(self) -> bytes:
        return SavedStream(
            self.name,
            self.monitor.to_bytes(),
            self.monitor.test_to_bytes(),
            self.drifts,
            self.drifted_at,
            self.arrived_at,
            survey=self._surveyor.progress() if self._surveyor else None,
            findings=self.reasons,
            logbook=self.logbook,
        ).to_bytes()

    def load(self, data: bytes) -> None:
        """Let a new stream continue from `to_bytes`. After an error it is of no use."""
        saved = SavedStream.from_bytes(data)
        # One that was given all its settings keeps them.
        profile = as_saved(self.given, saved.estimator).but(
            auto=self.given.auto if saved.survey else ()
        )
        if profile != self.profile:
            with contextlib.suppress(ValueError):  # then loading names what does not fit
                plan = plan_for(profile)
                self._use(profile, Monitor(plan.settings, plan.drift))
        try:
            self.monitor.load(saved.estimator, saved.detector)
        except SettingsChanged as changes:
            raise SettingsChanged(
                f"the saved state of {self.name!r} has other settings: {changes}. Put them back, "
                "or give --reset-state to start such streams anew"
            ) from None
        self.drifts = saved.drifts
        self.drifted_at = saved.drifted_at
        self.arrived_at = saved.arrived_at
        self.reasons, self._surveyor, self.logbook = saved.findings, None, saved.logbook
        self.logbook.resume(self.monitor.ticks)
        self._count_down()
        if saved.survey and self.given.auto:
            self._resume(saved.survey)
        self.status = Status(NO_REPORT, {}, saved.arrived_at)

    def _resume(self, progress: Progress) -> None:
        self._surveyor = surveyor = Surveyor(self.given, self.context, self.monitor)
        surveyor.reasons = {reason.code: reason for reason in self.reasons}
        surveyor.resume(progress, self.profile, self.monitor)
        self._count_down()
