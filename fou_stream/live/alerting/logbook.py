"""What has happened to one stream: its recent alerts, and the history of its H.

The fits that these rest on fall at counts of ticks. So but for `stale`, they follow from the ticks
alone, however fast those are read and however often the stream is restored.
"""

import math

import msgspec

from fou_stream.core.native import Array, pointer
from fou_stream.core.settings import DAY, HOUR
from fou_stream.core.state.parts import require
from fou_stream.detection.alarms import Alarm
from fou_stream.detection.alert import Alert, Kind, Slopes, When
from fou_stream.detection.signals import Signal
from fou_stream.inference.estimation import reports
from fou_stream.inference.options import Options
from fou_stream.inference.report import (
    CHANGED,
    DOUBTFUL_KIND,
    POOR_FIT,
    REVERSION_BROKEN,
    Report,
    report_at,
)
from fou_stream.live.alerting import history
from fou_stream.live.monitor import Monitor

_MOST_ALERTS = 12
# The fits go by four hours of the feed's time, but by no fewer ticks than these, and no more than
# those: for a look at whether a level has strayed, for the first fit, and for the later ones.
_SPACING, _FEWEST, _CHECK, _FIRST, _LATER = 4 * HOUR, 16, 512, 1024, 2048
# The spacing grows as this part of the ticks since the last drift, up to so many times that.
_GROWTH, _WIDEST = 4, 4
_STRAYED = 2.5  # sds
_SHOWN = 3.5  # as a normal quantile; of so many fits of a walk, some show reversion at 95%
_RELEARNT = 2048  # ticks after a drift, by which its test has a new baseline and a fit has found it


class Logbook(msgspec.Struct):
    """Its methods give the alerts that they have raised or ended. Other threads may read it.

    Attributes
    ----------
    marks
        Where the alerts lay that are no longer kept.
    due, fit_due
        The counts of ticks at which `look` must be called, and at which the history needs a fit.
    usual
        The range of a level that reverts. While it is within that, no break is looked for.
    has_reverted
        Whether a sound fit has shown reversion, so that there is some to break.
    posted
        By its key, each alert that is owed to a webhook, and whether its start has been delivered.
    """

    alerts: tuple[Alert, ...] = ()
    history: bytes = b""
    marks: bytes = b""
    due: int = _FEWEST
    fit_due: int = 0
    usual: tuple[float, float] = (0.0, 0.0)
    has_reverted: bool = False
    posted: dict[str, bool] = {}

    def resume(self, ticks: int) -> None:
        require(history.is_whole(self.history, self.marks))
        require(all((each.slopes is None) != (each.kind == "drift") for each in self.alerts))
        self.due = min(max(self.due, ticks + 1), ticks + _WIDEST * _LATER)

    def open(self, *kinds: Kind) -> Alert | None:
        return next((each for each in self.alerts if each.kind in kinds and not each.ended), None)

    def hear(self, monitor: Monitor, options: Options) -> list[Alert]:
        """What the monitor has signalled, right after the tick that raised any drift."""
        changed = [each for signal in monitor.chart.signals for each in self._follow(signal)]
        monitor.chart.signals.clear()
        for alarm in monitor.alarms:
            changed += self._end(self.open("drift"), now_of(monitor))
            self._keep(self._drift(alarm, monitor))
            others = self.look(monitor, options, anyway=True)
            changed += [*filter(None, [self.open("drift")]), *others]
        return changed

    def change_monitor(self, monitor: Monitor) -> list[Alert]:
        """To one that has taken earlier ticks again. Only its present incident is news."""
        monitor.chart.signals.clear()
        self.has_reverted &= not monitor.settings.amounts
        monitor.chart.silence.awaited = bool(self.open("stale"))
        signal, known = monitor.chart.incident(), self.open("surge", "drop")
        if signal and known and signal.kind == known.kind:
            return []
        ended = self._end(known, now_of(monitor), is_accepted=True)
        return ended + (self._follow(signal._replace(tick=monitor.ticks)) if signal else [])

    def fall_silent(self, monitor: Monitor) -> list[Alert]:
        monitor.chart.silence.awaited = True
        return self._follow(monitor.chart.silence.raised())

    def close(self, now: When) -> list[Alert]:
        """The stream is no longer watched."""
        return [
            ended
            for each in self.alerts
            for ended in self._end(each, max(now, each.raised, key=_order), is_accepted=True)
        ]

    def _follow(self, signal: Signal) -> list[Alert]:
        now, known = _when(signal.tick, signal.time), self.open(signal.kind)
        values = {"before": signal.expected, "after": signal.value}
        if signal.turn != "raised":
            return self._end(known, now, is_accepted=signal.turn == "accepted", **values)
        began = _when(signal.began_tick, signal.began)
        return [] if known else [self._keep(Alert(signal.kind, began, now).but(**values))]

    def _end(self, alert: Alert | None, now: When, **facts: object) -> list[Alert]:
        return [self._keep(alert.but(ended=now, **facts))] if alert and not alert.ended else []

    def _keep(self, alert: Alert) -> Alert:
        """In place of its earlier version. If there is no room, the oldest that has ended goes."""
        kept = {each.key: each for each in self.alerts} | {alert.key: alert}
        if len(kept) > _MOST_ALERTS:
            oldest = min(kept, key=lambda key: (not kept[key].ended, key in self.posted))
            self.marks = history.marked(self.marks, kept.pop(oldest))
            self.posted.pop(oldest, None)
        self.alerts = tuple(kept.values())
        return alert

    def _earlier(self, samples: float, monitor: Monitor) -> When:
        """So many samples ago. Ticks may be more or fewer than samples, or unevenly spaced."""
        now, settings = now_of(monitor), monitor.settings
        tick = max(now.tick - round(samples), 0)
        if now.time is None or settings.consecutive:
            return When(tick, history.time_at(self.history, tick, now))
        time = now.time - samples * settings.step
        return When(history.tick_at(self.history, time, now) or tick, time)

    def _drift(self, alarm: Alarm, monitor: Monitor) -> Alert:
        """Until a fit has found it too, H is taken to have moved as far as the test's slope."""
        settings, length = monitor.settings, monitor.test.length
        start = math.nan if settings.consecutive else monitor.clock - length * settings.step
        t, since_t = (_known(start + sample * settings.step) for sample in (alarm.at, alarm.since))
        slopes = Slopes(alarm.before, alarm.after, alarm.at, alarm.since, t, since_t, alarm.scales)
        began = self._earlier(length - alarm.since, monitor)
        before = history.hurst_at(self.history, began.tick)
        after = before and min(max(before + alarm.after - alarm.before, 0.01), 0.99)
        # A block is tested when the sample after it comes.
        raised = When(monitor.ticks - 1, _known(monitor.clock) if t is None else t)
        return Alert("drift", began, raised, None, before, after, True, slopes=slopes)

    def look(self, monitor: Monitor, options: Options, anyway: bool = False) -> list[Alert]:
        """Fit the stream if that is due, or if its reversion may have broken."""
        now, step = now_of(monitor), monitor.settings.step
        spacing = round(max(_SPACING / step, _FEWEST))
        if now.tick < min(spacing, _FIRST) and not anyway:
            self.due = min(spacing, _FIRST)
            return []
        self.due = min(now.tick + min(spacing, _CHECK), self.fit_due)
        low, high = self.usual
        if now.tick < self.fit_due and low < monitor.reading < high and not anyway:
            return []
        [numbers] = reports([monitor.sums()], monitor.settings, options)
        report = report_at(pointer(numbers))
        band = report.hurst.value, report.hurst.low, report.hurst.high
        self.history = history.extended(self.history, now, band)
        self.alerts = self.sharpened(numbers, now.tick, options)
        changed, drift = self._test_reversion(report, monitor), self.last_drift()
        self._schedule(report, monitor, spacing)
        if drift and now.tick - drift.raised.tick >= min(_RELEARNT, DAY / step):
            changed += self._end(drift, now)
        return changed

    def _schedule(self, report: Report, monitor: Monitor, spacing: int) -> None:
        tick, drift = monitor.ticks, self.last_drift()
        age = tick - (drift.raised.tick if drift else 0)
        least, most = min(spacing, _FIRST), _WIDEST * min(spacing, _LATER)
        self.fit_due = tick + min(max(age // _GROWTH, least), most)
        may_break = self.has_reverted or self.open("reversion_broken")
        self.due = tick + min(spacing, _CHECK) if may_break else self.fit_due
        reach = math.nan if monitor.settings.period else _STRAYED * report.sd.value
        is_plain = self.has_reverted and reach > 0 and math.isnan(report.wander.value)
        self.usual = (report.centre - reach, report.centre + reach) if is_plain else (0.0, 0.0)

    def last_drift(self) -> Alert | None:
        return next((each for each in reversed(self.alerts) if each.kind == "drift"), None)

    def drift_in(self, numbers: Array, tick: int) -> Alert | None:
        """The last drift, if it is the change that the report of this tick has found."""
        drift, report = self.last_drift(), report_at(pointer(numbers))
        if not drift or math.isnan(report.n) or not int(report.flags) & CHANGED:
            return None
        reach = max(2 * (drift.raised.tick - drift.began.tick), _RELEARNT, report.resolution)
        return drift if abs(tick - report.since - drift.began.tick) <= reach else None

    def sharpened(self, numbers: Array, tick: int, options: Options) -> tuple[Alert, ...]:
        """The alerts, with the last drift as the report of this tick has it."""
        alerts, drift, report = self.alerts, self.last_drift(), report_at(pointer(numbers))
        if not drift or tick < drift.raised.tick or math.isnan(report.n):
            return alerts
        if self.drift_in(numbers, tick):
            later = report.hurst if options.recent else report.after
            before, after = _known(report.before.value), _known(later.value)
        elif drift.is_rough and tick - drift.raised.tick >= _RELEARNT:
            before, after = drift.before, _known(report.hurst.value)
        else:
            return alerts
        sharper = drift.but(before=before, after=after, is_rough=False)
        return tuple(sharper if each.key == drift.key else each for each in alerts)

    def _test_reversion(self, report: Report, monitor: Monitor) -> list[Alert]:
        """It is broken until it has been shown anew, or the stream has long been without it."""
        known, now, flags = self.open("reversion_broken"), now_of(monitor), int(report.flags)
        if math.isnan(report.n):
            return []
        if not flags & REVERSION_BROKEN:
            is_sound = not flags & (POOR_FIT | DOUBTFUL_KIND)
            self.has_reverted |= is_sound and report.reversion_score > _SHOWN
        elif known or not self.has_reverted:
            return []
        else:
            ends = [each.ended for each in self.alerts if each.kind == "reversion_broken"]
            starts = [self._earlier(report.broken_since, monitor), *filter(None, ends)]
            self.has_reverted = False
            return [self._keep(Alert("reversion_broken", max(starts, key=_order), now))]
        is_back = report.lam.low > 0.0
        if known and (
            is_back or monitor.settings.amounts or now.tick - known.raised.tick >= _RELEARNT
        ):
            return self._end(known, now, is_accepted=not is_back)
        return []


def now_of(monitor: Monitor) -> When:
    return _when(monitor.ticks, monitor.clock)


def _order(when: When) -> float:
    return when.place


def _when(tick: int, time: float) -> When:
    return When(tick, _known(time))


def _known(x: float) -> float | None:
    return None if math.isnan(x) else x
