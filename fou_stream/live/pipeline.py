"""Ticks in; estimates and alerts out, for many streams. Shared by `watch`, `demo` and `serve`."""

import math
import time
from collections.abc import Callable
from typing import Annotated

from msgspec import Meta, Struct

from fou_stream.core.native import Array
from fou_stream.detection.alert import KINDS, Alert, Kind, kinds_in
from fou_stream.feeds.messages.decoding import Rejected
from fou_stream.feeds.rejections import Rejections
from fou_stream.live.alerting.announcing import is_live
from fou_stream.live.alerting.logbook import now_of
from fou_stream.live.refits import Refits
from fou_stream.live.stream import Stream
from fou_stream.survey.choice import Choice
from fou_stream.survey.profile import Context, Profile


class Service(Struct, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:9464"
    max_streams: Annotated[int, Meta(ge=1)] = 20_000
    idle_seconds: Annotated[float, Meta(gt=0)] = 7 * 86_400.0
    refresh_seconds: Annotated[float, Meta(gt=0, le=1e9)] = 1.0
    fit_share: Annotated[float, Meta(gt=0, lt=1)] = 0.2
    overdue_seconds: Annotated[float, Meta(gt=0)] = 5.0
    drop_series: tuple[str, ...] = ()
    forecast: Annotated[int, Meta(ge=0, le=10**9)] = 0
    thorough: bool = False
    alert_on: str | tuple[str, ...] | None = None
    webhook: str | None = None
    external_url: Annotated[str, Meta(pattern=r"^https?://[^\s<>|]+$")] | None = None

    def kinds(self, default: tuple[Kind, ...] = KINDS) -> tuple[Kind, ...]:
        """Of alert. Readers of the alerts topic and of `watch --json` expect only drifts."""
        if (given := self.alert_on) is None:
            return default
        return kinds_in(given if isinstance(given, str) else ",".join(given))

    def __repr__(self) -> str:
        return f"Service(listen={self.listen!r})"  # without the webhook, which is a secret


class Pipeline:
    """Used from one thread. Others may read `streams`, `rejected` and `expired`."""

    def __init__(
        self,
        profile: Callable[[str], Profile],
        service: Service,
        context: Callable[[str], Context] = Context,
        rejected: Rejections | None = None,
    ) -> None:
        self.streams: dict[str, Stream] = {}
        self.service = service
        self.rejected = rejected or Rejections()
        self.expired = 0
        self.kinds = service.kinds()
        self.outbox = None
        if service.webhook:
            from fou_stream.live.webhook.outbox import Outbox  # urllib3 is slow to import

            self.outbox = Outbox(service.webhook)
        self.journalled = False  # whether new streams keep a journal from their first tick
        self.choices: dict[str, Choice] = {}  # that new streams begin with
        # So many streams, the first, keep as many ticks as a file's settings are chosen by.
        self.thorough = service.max_streams * service.thorough
        self._profile = profile
        self._context = context
        self._touched: dict[str, Stream] = {}
        self.refits = Refits(
            self.streams, service.refresh_seconds, service.fit_share, service.overdue_seconds
        )

    def new_stream(self, name: str, source: int = 0) -> Stream:
        return Stream(name, self._profile(name), source, self._context(name), self.service.forecast)

    def begin(self, name: str, source: int = 0) -> Stream:
        """One that is ready for its first tick, and is not yet held. Raises Rejected."""
        if len(self.streams) >= self.service.max_streams:
            limit = f"{self.service.max_streams:,} streams"
            raise Rejected("too_many_streams", f"{name!r} is over the limit of {limit}")
        stream = self.new_stream(name, source)
        if (thorough := len(self.streams) < self.thorough) or name in self.choices:
            stream.begin_with(self.choices.pop(name, None), thorough)
        elif self.journalled:  # which begins from a blank stream
            stream.monitor.journal.turn()
        return stream

    def take(
        self, name: str, value: float | Array, t: float | Array | None, source: int = 0
    ) -> list[Alert] | None:
        """Raises Rejected, or the estimator's ValueError; then nothing was taken."""
        stream = self.streams.get(name)
        if stream is None:
            stream = self.begin(name, source)
            alerts = stream.take(value, t)
            self.streams[name] = stream
        elif stream.source == source:
            alerts = stream.take(value, t)
        else:
            raise Rejected(
                "wrong_partition",
                f"{name!r} belongs to partition {stream.source}, not {source}; "
                "give a stream's records its name as their key",
            )
        self._touched[name] = stream
        return alerts

    def adopt(self, stream: Stream) -> None:
        self.streams[stream.name] = stream
        self.refits.want([stream.name])
        if self.outbox:
            self.outbox.resume(stream)

    def announce(self, stream: Stream, alerts: list[Alert], sent: float | None) -> list[Alert]:
        """Give those of the kinds that are wanted, and post them if they are live.

        `sent` is when their tick was sent, and None if they were raised by the clock.
        """
        alerts = [alert for alert in alerts if alert.kind in self.kinds]
        if self.outbox:
            for alert in alerts:
                self.outbox.offer(stream, alert, sent is None or is_live(stream, alert, sent))
        return alerts

    def drop(self, name: str, has_expired: bool = False) -> None:
        """One that has not expired goes on elsewhere."""
        stream = self.streams.pop(name, None)
        self._touched.pop(name, None)
        self.expired += has_expired
        if stream and self.outbox and has_expired:
            self.announce(stream, stream.logbook.close(now_of(stream.monitor)), None)
        elif stream and self.outbox:
            self.outbox.forget(stream)

    def newest(self) -> float:
        """The time of the last value of any stream."""
        ends = (stream.monitor.chart.silence.time for stream in self.streams.values())
        return max((end for end in ends if not math.isnan(end)), default=-math.inf)

    def settle(self) -> dict[str, Stream]:
        """The streams that took ticks since the last call."""
        touched, self._touched = self._touched, {}
        wall, now = time.time(), time.monotonic()
        for stream in touched.values():
            stream.arrived_at, stream.active_at = wall, now
        self.refits.want(touched)
        return touched

    def expire(self, sources: set[int]) -> list[Stream]:
        """Drop the streams of these sources that have been silent for `idle_seconds`."""
        cutoff = time.monotonic() - self.service.idle_seconds
        idle = [s for s in self.streams.values() if s.active_at < cutoff and s.source in sources]
        for stream in idle:
            self.drop(stream.name, has_expired=True)
        return idle
