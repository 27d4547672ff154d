"""One named stream: its estimator, its drift detector, and the record that saves them."""

import contextlib
import functools
import logging
import math
import struct
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from fou_stream.core.intake import inputs
from fou_stream.core.native import Array
from fou_stream.core.record import offset
from fou_stream.core.state import snapshot
from fou_stream.inference.report import NO_REPORT, SUMMARY_DTYPE, Summary
from fou_stream.inference.results import Estimate, Interval
from fou_stream.inference.unpacking import from_report
from fou_stream.live.export.labels import source_labels
from fou_stream.live.monitor import Monitor, SettingsChanged
from fou_stream.live.profile import Plan, Profile, estimate_json, plan_for, read_with
from fou_stream.live.prose import advice
from fou_stream.live.prose.words import Clock, Timing
from fou_stream.live.surveyor import NEVER, Feed, Progress, Surveyor
from fou_stream.live.trail import Trail
from fou_stream.survey.kinds import FEWEST
from fou_stream.survey.values import DISTORTIONS, distortions

log = logging.getLogger("fou_stream")

_SUMMARY = np.dtype(SUMMARY_DTYPE)
_MEAN_FILTER = struct.Struct(f"{8 * offset(Summary, 'mean_filter')}x2d")
_USUAL = Timing()
_KEPT_ALERTS = 10
_EARLIEST_DATE = 1e8  # seconds; a smaller time is counted from some start of the feed's own


class Fit(NamedTuple):
    """A stream as of its last fit. `stamp` is the newest tick's time, or else when it arrived."""

    report: bytes
    counts: dict[str, int]
    stamp: float
    newest: float = math.nan  # sample
    centre: float = math.nan  # as in `Monitor`
    forecast: Interval[float] | None = None

    @property
    def estimate(self) -> Estimate | None:
        return from_report(np.frombuffer(self.report))

    @property
    def zscore(self) -> float | None:
        [score] = zscores([self], summaries([self])).tolist()
        return None if math.isnan(score) else float(score)


def summaries(fits: Sequence[Fit]) -> NDArray[Any]:
    """A row for each, with a column for each field of `Summary`."""
    size = _SUMMARY.itemsize
    return np.frombuffer(b"".join([fit.report[:size] for fit in fits]), _SUMMARY)


def zscores(fits: Sequence[Fit], reports: NDArray[Any]) -> Array:
    """`reports` are their `summaries`."""
    newest, centre = np.array([fit.newest for fit in fits]), np.array([fit.centre for fit in fits])
    centre = np.where(np.isnan(centre), reports["centre"], centre)
    return np.asarray((newest - centre) / reports["sd"]["value"])


@dataclass(frozen=True, slots=True)
class Alert:
    """An `Alarm` of a named stream. The times are None if its ticks have none."""

    stream: str
    hurst_before: float
    hurst_after: float
    sample: int
    since_sample: int
    t: float | None
    since_t: float | None
    scales: tuple[int, int]

    def __str__(self) -> str:
        return (
            f"H of {self.stream!r} drifted from {self.hurst_before:.2f} to {self.hurst_after:.2f} "
            f"at sample {self.sample:,}, beginning about "
            f"{self.sample - self.since_sample:,} earlier, "
            f"on scales {self.scales[0]:,} to {self.scales[1]:,}"
        )


class _Record(msgspec.Struct):
    name: str
    estimator: bytes
    detector: bytes
    drifts: int
    drifted_at: float | None
    arrived_at: float
    reasons: list[str] = []
    survey: Progress | None = None

    def to_bytes(self) -> bytes:
        return snapshot.seal(snapshot.STREAM, b"", msgspec.msgpack.encode(self))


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
        return _Record(
            self.name, *_blank(plan_for(self.profile)), 0, None, 0.0, [], survey
        ).to_bytes()


class Stream:
    """Other threads may read the plain attributes, which are replaced whole.

    `source` is where its ticks come from: a partition's number. `given` is the profile that it
    was born with, and `profile` has what has been found since, for `reasons`. With `steps_ahead`,
    each fit has a forecast.
    """

    __slots__ = (
        "_surveyor", "_unwatched", "active_at", "alerts", "arrived_at", "drifted_at", "drifts",
        "fit", "given", "labels", "monitor", "name", "plan", "profile", "reasons", "source",
        "spacing", "steps_ahead", "timing", "trail",
    )  # fmt: skip

    def __init__(
        self,
        name: str,
        profile: Profile,
        source: int = 0,
        timing: Timing = _USUAL,
        steps_ahead: int = 0,
    ) -> None:
        self.name = name
        self.given = self.profile = profile
        self.plan = plan_for(profile)
        self.source, self.steps_ahead = source, steps_ahead
        self.labels = source_labels(name)
        self.timing = timing
        self.monitor = Monitor(self.plan.settings, self.plan.drift)
        self.reasons: Sequence[str] = ()
        self._surveyor: Surveyor | None = None
        self._unwatched = NEVER  # ticks that can be taken before the surveyor must know
        if profile.auto:
            self._surveyor, self._unwatched = Surveyor(name, profile, self.monitor, timing.real), 0
        self.drifts = 0
        self.spacing: float | None = None  # of its ticks, once that is known not to suit dt
        self.drifted_at: float | None = None
        self.arrived_at = time.time()
        self.active_at = time.monotonic()
        self.fit = Fit(NO_REPORT, {}, self.arrived_at)
        self.trail = Trail()
        self.alerts: tuple[tuple[float, Alert], ...] = ()  # the last few, each with a stamp

    @property
    def clock(self) -> Clock:
        """Times that are dates are in seconds."""
        dated = self.timing.seconds is None and self._clock() > _EARLIEST_DATE
        return Clock(
            self.plan.settings.dt, self.timing._replace(seconds=1.0) if dated else self.timing
        )

    def take(self, value: float | Array, t: float | Array | None) -> list[Alert] | None:
        """Raises ValueError, and takes nothing, if the estimator refuses."""
        monitor = self.monitor
        if type(value) is float or not isinstance(value, np.ndarray):
            if not self._unwatched:
                return self._take_surveyed(value, t)
            monitor.update(value, t)
            self._unwatched -= 1
        elif len(value):
            if t is not None and not isinstance(t, np.ndarray):
                t = t + self.profile.dt * np.arange(len(value))
            if len(value) > self._unwatched:
                return self._take_run_surveyed(value, t)
            monitor.update_many(value, t)
            self._unwatched -= len(value)
        else:
            return None
        return self._alerts() if monitor.test.signalled else None

    def _take_surveyed(self, value: float, t: Any) -> list[Alert] | None:
        return self._survey(value, math.nan if t is None else t, lambda each: each.update(value, t))

    def _take_run_surveyed(self, values: Array, times: Array | None) -> list[Alert] | None:
        """In parts that end where a decision is due, so that it does not matter how ticks come."""
        settings = self.plan.settings
        inputs.to_values(values, settings.least_value, settings.marker or math.nan)
        if times is not None:
            inputs.to_times(times, len(values))
        alerts: list[Alert] = []
        for part in self._parts(len(values)):
            x, t = values[part], None if times is None else times[part]
            feed = functools.partial(Monitor.update_many, values=x, times=t)
            alerts += self._survey(x, np.full(len(x), np.nan) if t is None else t, feed) or ()
        return alerts or None

    def replay(self, ticks: bytes) -> None:
        """Take what a journal gave, and decide as was decided then."""
        pairs = np.frombuffer(ticks).reshape(-1, 2)
        for part in self._parts(len(pairs)):
            feed = functools.partial(Monitor.replay, ticks=pairs[part].tobytes())
            self._survey(pairs[part, 0], pairs[part, 1], feed)

    def _parts(self, count: int) -> Iterator[slice]:
        start = 0
        while start < count:
            room = self._surveyor.due - self.monitor.ticks if self._surveyor else count
            yield slice(start, start + room)
            start += room

    def _survey(self, values: Any, times: Any, feed: Feed) -> list[Alert] | None:
        feed(self.monitor)
        alerts = self._alerts() if self.monitor.test.signalled else None
        if surveyor := self._surveyor:
            surveyor.see(values, times, feed)
            if surveyor.wants_ticks and not surveyor.is_exact_in_doubles:
                self.monitor.journal.void()
            if self.monitor.ticks >= surveyor.due:
                surveyor.decide()
                # From here on a decision takes fits, which a restore should not have to redo.
                if self.monitor.ticks >= FEWEST or not surveyor.is_exact_in_doubles:
                    self.monitor.journal.void()
                self._use(surveyor.profile, surveyor.monitor)
                self.reasons = tuple(map(sys.intern, surveyor.reasons))
            self._follow(surveyor)
        return alerts

    def _follow(self, surveyor: Surveyor) -> None:
        self._unwatched = 0 if surveyor.wants_ticks else surveyor.due - self.monitor.ticks - 1
        if surveyor.due == NEVER:
            self._surveyor, self._unwatched = None, NEVER

    def _use(self, profile: Profile, monitor: Monitor) -> None:
        if monitor is not self.monitor:
            self.spacing = None
        self.plan, self.monitor = plan_for(profile), monitor
        self.profile = self.plan.profile  # which many streams share

    def _alerts(self) -> list[Alert]:
        start = self._clock() - self.monitor.test.length * self.profile.dt

        def when(sample: int) -> float | None:
            return None if math.isnan(start) else start + sample * self.profile.dt

        alarms = self.monitor.alarms
        self.drifts += len(alarms)
        self.monitor.journal.void()  # which would not keep the drift's date
        alerts = [
            Alert(self.name, a.before, a.after, a.at, a.since, when(a.at), when(a.since), a.scales)
            for a in alarms
        ]
        stamped = [(time.time() if alert.t is None else alert.t, alert) for alert in alerts]
        self.alerts = (*self.alerts, *stamped)[-_KEPT_ALERTS:]
        self.date_drift(alerts[-1], time.time())
        return alerts

    def date_drift(self, alert: Alert, sent: float) -> None:
        """By its tick, or else by when that was `sent`, so that a drift in history pages no one.

        It is never later than now, or a clock that is ahead would keep a page alive.
        """
        when = alert.t if alert.t is not None and alert.t > _EARLIEST_DATE else sent
        self.drifted_at = min(when, time.time())

    def _clock(self) -> float:
        return self.monitor.clock if self.timing.real else math.nan

    def interrupt(self) -> None:
        """Ticks were lost. Times show that by themselves; without them, mark a missing sample."""
        if math.isnan(self.monitor.clock) and self.profile.kind != "event":
            self.take(math.nan, None)

    def unfitted(self) -> Fit:
        """What a fit that is begun now will have, but for its report."""
        counts = {name: count for name, count in self.monitor.counts.items() if count}
        clock = self._clock()
        stamp = self.arrived_at if math.isnan(clock) else clock
        return Fit(NO_REPORT, counts, stamp, self.monitor.newest, self.monitor.centre)

    def show(self, fit: Fit) -> None:
        rate, newest = _MEAN_FILTER.unpack_from(fit.report)
        if rate > 0:
            centre = self.monitor.wandering_mean(rate, newest)
            fit = fit._replace(newest=self.monitor.newest, centre=centre)
        if self.steps_ahead:
            fit = fit._replace(forecast=self.monitor.expected(self.steps_ahead, self.plan.options))
        self.fit = fit
        self.trail.add(fit.stamp, fit.report, time.monotonic())
        if self.spacing is None and self.monitor.misspaced:
            self.spacing, message = self.monitor.misspaced
            _say_once(self.plan, self.name, message)

    def as_json(self) -> dict[str, Any]:
        fit = self.fit
        extras = {"ticks": fit.counts.get("ticks", 0), "t": fit.stamp, "drifts": self.drifts}
        row = estimate_json(self.name, fit.estimate, extras, {"zscore": fit.zscore})
        row |= read_with(self.plan.settings, self.reasons)
        if self.steps_ahead:
            row["forecast"] = fit.forecast and {"steps": self.steps_ahead, **vars(fit.forecast)}
        return row

    def notes(self) -> list[advice.Note]:
        settings, fit = self.plan.settings, self.fit
        seen = [reason for reason in self.reasons if reason in DISTORTIONS]
        seen += distortions(np.array(self.monitor.latest()), settings)
        chosen = [reason for reason in self.reasons if reason not in seen]
        profile = msgspec.structs.replace(self.profile, recent=self.plan.options.recent)
        return advice.notes(
            fit.estimate, fit.counts, profile, self.clock, chosen, sorted(set(seen))
        )

    def to_bytes(self) -> bytes:
        estimator, detector = self.monitor.to_bytes(), self.monitor.test_to_bytes()
        record = _Record(
            self.name,
            estimator,
            detector,
            self.drifts,
            self.drifted_at,
            self.arrived_at,
            list(self.reasons),
            self._surveyor.progress() if self._surveyor else None,
        )
        return record.to_bytes()

    def load(self, data: bytes) -> None:
        """Let a new stream continue from `to_bytes`. After an error it is of no use."""
        record = msgspec.msgpack.decode(snapshot.unseal(snapshot.STREAM, data).body, type=_Record)
        if (profile := self.given.as_saved(record.estimator)) != self.profile:
            with contextlib.suppress(ValueError):  # then loading names what does not fit
                plan = plan_for(profile)
                self._use(profile, Monitor(plan.settings, plan.drift))
        try:
            self.monitor.load(record.estimator, record.detector)
        except SettingsChanged as changes:
            raise SettingsChanged(
                f"the saved state of {self.name!r} has other settings: {changes}. Put them back, "
                "or give --reset-state to start such streams anew"
            ) from None
        self.drifts, self.drifted_at = record.drifts, record.drifted_at
        self.arrived_at, self.reasons = record.arrived_at, tuple(map(sys.intern, record.reasons))
        if self._surveyor and record.survey:
            self._surveyor.resume(record.survey, self.profile, self.monitor, list(self.reasons))
            self._follow(self._surveyor)
        else:
            self._surveyor, self._unwatched = None, NEVER
        self.fit = Fit(NO_REPORT, {}, record.arrived_at)
