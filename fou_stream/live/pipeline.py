"""Ticks in; estimates and alerts out, for many streams. Shared by `watch`, `demo` and `serve`."""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Annotated

from msgspec import Meta, Struct

from fou_stream.core.native import Array
from fou_stream.feeds.messages import Rejected
from fou_stream.live.profile import Profile
from fou_stream.live.stream import Alert, Stream

_LONGEST_FIT_SLICE = 0.05  # seconds that ticks may wait for fits


class Service(Struct, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:9464"
    max_streams: Annotated[int, Meta(ge=1)] = 20_000
    idle_seconds: Annotated[float, Meta(gt=0)] = 7 * 86_400.0
    refresh_seconds: Annotated[float, Meta(gt=0, le=1e9)] = 1.0
    fit_share: Annotated[float, Meta(gt=0, lt=1)] = 0.2


class Pipeline:
    """Used from one thread. Others may read `streams`, `rejected` and `expired`."""

    def __init__(
        self, profile: Callable[[str], Profile], service: Service, real_times: bool = True
    ) -> None:
        self.streams: dict[str, Stream] = {}
        self.service = service
        self.rejected: Counter[str] = Counter()
        self.expired = 0
        self._profile = profile
        self._real_times = real_times
        self._touched: dict[str, Stream] = {}
        self._stale: dict[str, Stream] = {}
        self._round: dict[str, Stream] = {}
        self._round_began = -math.inf
        self._last_refresh = time.monotonic()
        self._allowance = 0.0

    def new_stream(self, name: str, source: int = 0) -> Stream:
        return Stream(name, self._profile(name), source, self._real_times)

    def take(
        self, name: str, value: float | Array, t: float | Array | None, source: int = 0
    ) -> list[Alert] | None:
        """Raises Rejected, or the estimator's ValueError; then nothing was taken."""
        stream = self.streams.get(name)
        if stream is None:
            if len(self.streams) >= self.service.max_streams:
                limit = f"{self.service.max_streams:,} streams"
                raise Rejected("too_many_streams", f"{name!r} is over the limit of {limit}")
            stream = self.new_stream(name, source)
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
        self.streams[stream.name] = self._stale[stream.name] = stream

    def drop(self, name: str) -> None:
        for held in (self.streams, self._touched, self._stale, self._round):
            held.pop(name, None)

    def settle(self) -> list[Stream]:
        """The streams that took ticks since the last call."""
        touched, self._touched = self._touched, {}
        wall, now = time.time(), time.monotonic()
        for stream in touched.values():
            stream.arrived_at, stream.active_at = wall, now
        self._stale.update(touched)
        return list(touched.values())

    @property
    def awaiting_fit(self) -> int:
        return len(self._stale.keys() | self._round.keys())

    def refresh(self, idle: bool = False) -> list[Stream]:
        """Refit changed streams in turn, within `fit_share` of the time unless it is idle."""
        now = time.monotonic()
        earned = math.inf if idle else self.service.fit_share * (now - self._last_refresh)
        self._allowance = min(self._allowance + earned, _LONGEST_FIT_SLICE)
        if (
            not self._round
            and self._stale
            and now - self._round_began >= self.service.refresh_seconds
        ):
            self._round, self._stale, self._round_began = (
                dict(reversed(self._stale.items())),
                {},
                now,
            )
        refreshed = []
        while self._round and time.monotonic() - now < self._allowance:
            name, stream = self._round.popitem()
            self._stale.pop(name, None)
            stream.refresh()
            refreshed.append(stream)
        self._allowance -= time.monotonic() - now
        self._last_refresh = now
        return refreshed

    def refresh_all(self) -> list[Stream]:
        streams = list((self._round | self._stale).values())
        self._round, self._stale = {}, {}
        for stream in streams:
            stream.refresh()
        return streams

    def expire(self, sources: set[int]) -> list[Stream]:
        """Drop the streams of these sources that have been silent for `idle_seconds`."""
        cutoff = time.monotonic() - self.service.idle_seconds
        idle = [s for s in self.streams.values() if s.active_at < cutoff and s.source in sources]
        for stream in idle:
            self.drop(stream.name)
        self.expired += len(idle)
        return idle
