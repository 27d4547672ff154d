"""Gives a source's blocks to a pipeline, so that a fault costs no more than itself."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from fou_stream.core.intake import inputs
from fou_stream.core.settings import MAX_VALUE, Settings
from fou_stream.detection.alert import Alert
from fou_stream.feeds.batch import Batch, Page
from fou_stream.feeds.messages.decoding import Rejected
from fou_stream.live.pipeline import Pipeline
from fou_stream.live.stream import Stream
from fou_stream.live.watching import expiry
from fou_stream.live.watching.late import Waiting
from fou_stream.live.watching.position import Position

_SWEEP_EVERY = 10.0  # seconds of the server's time
_FREED = 0.1  # of the limit, at most, when room must be made

Locate = Callable[[Batch, int, str], ValueError]  # as `Feed.error`
News = list[tuple[Stream, Alert]]  # alerts that have been raised or have ended


class Feeder:
    """`unordered` says that ticks of any kind may come late, as otherwise only events do.

    It `is_live` once its source has no more history to give. Only for ticks without dates does
    that decide whether an alert is posted.
    """

    def __init__(
        self, pipeline: Pipeline, position: Position, locate: Locate, unordered: bool = False
    ) -> None:
        self._pipeline, self._position = pipeline, position
        self._locate, self._unordered = locate, unordered
        self._now = self._newest = self._swept = -math.inf
        self._arrived = time.monotonic()
        self._is_full = self.is_live = False

    def take(self, block: list[Batch]) -> Iterator[News]:
        """The alerts of each batch. The caller may stop after any, and save."""
        streams, position = self._pipeline.streams, self._position
        self._is_full = False
        self._tell_time(block)
        # Those that are held go first, so that none is taken for dead while its ticks wait.
        for batch in sorted(block, key=lambda batch: batch.stream not in streams):
            if len(batch := position.unseen(batch, streams.get(batch.stream))):
                self._arrived = time.monotonic()
                stream = streams.get(batch.stream) or self._admit(batch)
                position.taken(batch, is_held=stream is not None)
                yield self._give(stream, self._in_order(stream, batch)) if stream else []
        if isinstance(block, Page):
            position.bookmark = block.bookmark
            yield self._sweep(min(block.bookmark.read_to.values()))
        yield self.release(time.monotonic() - self._arrived)

    def conclude(self) -> News:
        """No more ticks will come."""
        news = self.release()
        for stream in self._pipeline.streams.values():
            news += self._tell(stream, stream.conclude())
        self._pipeline.refits.want(self._pipeline.streams)
        return news

    def find_silent(self, by_the_clock: bool, is_all_read: bool = True) -> News:
        """Once all is read, a stream is also silent if the others have left it behind."""
        pipeline, news, now = self._pipeline, [], time.monotonic()
        newest = pipeline.newest() if is_all_read else -math.inf
        for stream in pipeline.streams.values():
            if stream.name not in self._position.waiting:
                news += self._tell(stream, stream.test_silence(now=newest))
            if by_the_clock and (alerts := stream.test_silence(waited=now - stream.active_at)):
                news += [(stream, alert) for alert in pipeline.announce(stream, alerts, None)]
        return news

    def _tell(self, stream: Stream, alerts: list[Alert]) -> News:
        if not alerts:
            return []
        sent = time.time() if self.is_live else -math.inf
        return [(stream, alert) for alert in self._pipeline.announce(stream, alerts, sent)]

    def release(self, silence: float = math.inf) -> News:
        """Take the ticks that have waited long enough for late ones."""
        return [
            alert
            for name, waiting in self._position.waiting.items()
            if waiting.is_over(silence)
            for alert in self._give(self._pipeline.streams[name], waiting.release(name))
        ]

    def _tell_time(self, block: list[Batch]) -> None:
        """By the ticks, so that nothing dies of an outage, or while its query is behind."""
        ends = [float(batch.times[-1]) for batch in block if len(batch) and batch.times is not None]
        if isinstance(block, Page):
            self._newest = max([self._newest, *ends])
            self._now = min(self._newest, *block.bookmark.read_to.values())
        elif ends:
            self._now = float(np.median(ends))

    def _admit(self, batch: Batch) -> Stream | None:
        pipeline = self._pipeline
        if len(pipeline.streams) >= pipeline.service.max_streams and not self._is_full:
            self._is_full = not self._make_room()
        try:
            stream = pipeline.streams[batch.stream] = pipeline.begin(batch.stream)
        except Rejected as error:
            pipeline.rejected.add(error.reason, str(error), count=len(batch))
            return None
        return stream

    def _silence(self, stream: Stream) -> float:
        if (clock := self._position.clocks.get(stream.name)) is None:
            return time.monotonic() - stream.active_at
        return self._now - clock

    def _overdue(self, stream: Stream) -> float:
        return self._silence(stream) / expiry.patience(stream, self._pipeline.service.idle_seconds)

    def _sweep(self, read_to: float) -> News:
        """A series is stale once the server has been read far enough beyond it."""
        if read_to - self._swept < _SWEEP_EVERY:
            return []
        self._swept, streams = read_to, list(self._pipeline.streams.values())
        news = [each for s in streams for each in self._tell(s, s.test_silence(now=read_to))]
        self._expire([stream for stream in streams if self._overdue(stream) > 1])
        return news

    def _make_room(self) -> bool:
        streams = self._pipeline.streams.values()
        stale = [stream for stream in streams if self._silence(stream) > expiry.staleness(stream)]
        stale.sort(key=self._overdue, reverse=True)
        self._expire(stale[: math.ceil(_FREED * len(streams))])
        return bool(stale)

    def _expire(self, streams: list[Stream]) -> None:
        for stream in streams:
            self._pipeline.drop(stream.name, has_expired=True)
            self._position.forget(stream.name)

    def _in_order(self, stream: Stream, batch: Batch) -> Batch:
        if batch.times is None or not (self._unordered or stream.plan.settings.kind == "event"):
            return batch
        return self._position.waiting.setdefault(stream.name, Waiting()).exchange(batch)

    def _give(self, stream: Stream, batch: Batch) -> News:
        alerts: list[Alert] = []
        for part in stream.parts(len(batch)):  # each of which may meet other settings
            usable = self._usable(batch[part], stream.plan.settings)
            alerts += self._pipeline.take(stream.name, usable.values, usable.times) or ()
        return self._tell(stream, alerts)

    def _usable(self, batch: Batch, settings: Settings) -> Batch:
        """A bad value becomes a missing one, and a tick with a bad time is left out."""
        values, least = batch.values, settings.least_value
        bad = (values > MAX_VALUE) | ((values < least) & (values != settings.marker))
        if bad.any():
            self._reject("bad_value", batch, bad, inputs.value_fault(float(values[bad][0]), least))
            nothing = 0.0 if settings.kind == "event" else np.nan
            batch = dataclasses.replace(batch, values=np.where(bad, nothing, values))
        if batch.times is not None and (bad := ~(np.abs(batch.times) <= MAX_VALUE)).any():
            self._reject("bad_time", batch, bad, inputs.time_fault(float(batch.times[bad][0])))
            return batch[~bad]
        return batch

    def _reject(self, reason: str, batch: Batch, bad: NDArray[np.bool_], why: str) -> None:
        message = str(self._locate(batch, int(np.argmax(bad)), why))
        self._pipeline.rejected.add(reason, message, batch.stream, int(bad.sum()))
