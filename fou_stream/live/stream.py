"""One named stream: its estimator, its drift detector, and the record that saves them."""

import logging
import math
import time
from dataclasses import asdict, dataclass
from typing import Any

import msgspec
import numpy as np

from fou_stream.core import snapshot
from fou_stream.core.native import Array
from fou_stream.inference.results import Estimate
from fou_stream.live.monitor import Monitor
from fou_stream.live.profile import Profile, estimate_json

log = logging.getLogger("fou_stream")

_EARLIEST_DATE = 1e8  # seconds; a smaller time is counted from some start of the feed's own


class SettingsChanged(ValueError):
    """Saved state was built with other estimator settings."""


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


class Stream:
    """Other threads may read the plain attributes, which are replaced whole.

    Attributes
    ----------
    source
        Where its ticks come from: a partition's number.
    estimate, counts, stamp
        As of the last `refresh`. `stamp` is the newest tick's time, or else when it arrived.
    """

    def __init__(
        self, name: str, profile: Profile, source: int = 0, real_times: bool = True
    ) -> None:
        self.name = name
        self.profile = profile
        self.source = source
        self.real_times = real_times
        self.monitor = Monitor(**asdict(profile.settings()))
        self.monitor.begin_test(profile.drift())
        self.ticks = self.drifts = 0
        self.drifted_at: float | None = None
        self.arrived_at = time.time()
        self.active_at = time.monotonic()
        self.estimate: Estimate | None = None
        self.counts: dict[str, int] = {}
        self.stamp = self.arrived_at
        self._failing = False

    def take(self, value: float | Array, t: float | Array | None) -> list[Alert] | None:
        """Raises ValueError, and takes nothing, if the estimator refuses."""
        if isinstance(value, float):
            self.monitor.update(value, t)
            self.ticks += 1
        elif len(value):
            times = t + self.profile.dt * np.arange(len(value)) if isinstance(t, float) else t
            self.monitor.update_many(value, times)
            self.ticks += len(value)
        else:
            return None
        return self._alerts() if self.monitor.test.signalled else None

    def _alerts(self) -> list[Alert]:
        start = self._clock() - self.monitor.test.length * self.profile.dt

        def when(sample: int) -> float | None:
            return None if math.isnan(start) else start + sample * self.profile.dt

        alarms = self.monitor.alarms
        self.drifts += len(alarms)
        alerts = [
            Alert(self.name, a.before, a.after, a.at, a.since, when(a.at), when(a.since), a.scales)
            for a in alarms
        ]
        self.date_drift(alerts[-1], time.time())
        return alerts

    def date_drift(self, alert: Alert, sent: float) -> None:
        """By its tick, or else by when that was `sent`, so that a drift in history pages no one.

        It is never later than now, or a clock that is ahead would keep a page alive.
        """
        when = alert.t if alert.t is not None and alert.t > _EARLIEST_DATE else sent
        self.drifted_at = min(when, time.time())

    def _clock(self) -> float:
        return self.monitor.clock if self.real_times else math.nan

    def interrupt(self) -> None:
        """Ticks were lost. Times show that by themselves; without them, mark a missing sample."""
        if math.isnan(self.monitor.clock) and self.profile.kind != "event":
            self.take(math.nan, None)

    def refresh(self) -> None:
        try:
            self.estimate = self.monitor.estimate(**self.profile.fit_arguments())
            self._failing = False
        except Exception as error:  # one stream's values must not stop the others
            if not self._failing:
                log.error("%r has no estimate, because its fit raised %r", self.name, error)
            self.estimate, self._failing = None, True
        self.counts = {name: count for name, count in self.monitor.counts.items() if count}
        self.stamp = self.arrived_at if math.isnan(self._clock()) else self._clock()

    def as_json(self) -> dict[str, Any]:
        extras = {"ticks": self.counts.get("ticks", 0), "t": self.stamp, "drifts": self.drifts}
        return estimate_json(self.name, self.estimate, **extras)

    def to_bytes(self) -> bytes:
        estimator, detector = self.monitor.to_bytes(), self.monitor.test_to_bytes()
        record = _Record(
            self.name, estimator, detector, self.drifts, self.drifted_at, self.arrived_at
        )
        return snapshot.seal(snapshot.STREAM, b"", msgspec.msgpack.encode(record))

    def load(self, data: bytes) -> None:
        """Continue from `to_bytes`. A detector with other settings just starts anew."""
        record = msgspec.msgpack.decode(snapshot.unseal(snapshot.STREAM, data).body, type=_Record)
        monitor = Monitor.from_bytes(record.estimator)
        saved, wanted = asdict(monitor.settings), asdict(self.monitor.settings)
        if saved != wanted:
            changes = ", ".join(
                f"{k} {saved[k]} is now {wanted[k]}" for k in saved if saved[k] != wanted[k]
            )
            raise SettingsChanged(
                f"the saved state of {self.name!r} has other settings: {changes}. Put them back, "
                "or give --reset-state to start such streams anew"
            )
        monitor.begin_test(self.monitor.drift, record.detector)
        self.monitor = monitor
        self.ticks = monitor.counts["ticks"]
        self.drifts, self.drifted_at = record.drifts, record.drifted_at
        self.arrived_at = self.stamp = record.arrived_at
