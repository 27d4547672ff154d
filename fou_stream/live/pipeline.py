"""Ticks in; estimates and alerts out, for many streams. Shared by `watch`, `demo` and `serve`."""

import time
from collections.abc import Callable
from typing import Annotated

from msgspec import Meta, Struct

from fou_stream.core.native import Array
from fou_stream.feeds.messages.decoding import Rejected
from fou_stream.feeds.rejections import Rejections
from fou_stream.live.refits import Refits
from fou_stream.live.stream import Alert, Stream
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

    def drop(self, name: str) -> None:
        self.streams.pop(name, None)
        self._touched.pop(name, None)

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
            self.drop(stream.name)
        self.expired += len(idle)
        return idle
