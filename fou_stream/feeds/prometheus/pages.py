"""Reads some queries page by page: their history, and then what is new.

Pages overlap, and each series drops what is not later than its last sample. So none is doubled, and
one that reaches the server late is not skipped.
"""

import datetime
import math
import os
import time
from collections.abc import Callable, Iterator

import numpy as np

from fou_stream.core.settings import seconds
from fou_stream.feeds.batch import Batch, Bookmark, Declared, Page
from fou_stream.feeds.options import MAX_STREAMS, FeedError, NoData
from fou_stream.feeds.prometheus.client import Away, Client, Refused
from fou_stream.feeds.prometheus.cursor import LATEST, Cursor, Partial
from fou_stream.feeds.prometheus.options import PrometheusOptions
from fou_stream.feeds.prometheus.queries import Query, Series, date, metric_of, type_of
from fou_stream.feeds.rejections import Rejections

_TRIES = 6  # before a server that is away is given up, unless it is being followed
_METADATA_TRIES = 4  # before a metric's name must tell its type
_HISTORY = 14 * 86_400_000  # milliseconds, by default
_POLLS = 1.0, 15.0  # seconds, within which the polls follow the samples' step


class Pages:
    """`say` is told of the server's warnings and absences, and of what is left out.

    With `rejections`, those are told of what is left out, and infinite values are the taker's care.

    Attributes
    ----------
    size, position
        The length of the history, and how much of it has been read.
    """

    def __init__(
        self,
        options: PrometheusOptions,
        say: Callable[[str], None],
        rejections: Rejections | None = None,
    ) -> None:
        if not options.query:
            raise FeedError(
                "--prometheus needs a --query, such as node_network_receive_bytes_total"
            )
        self._client, self._say, self._rejections = Client(options, os.environ), say, rejections
        self.name = self._client.name
        self._said: set[str] = set()
        step = _milliseconds(options.step or "1m", "--step", "15s or 1m")
        texts = dict.fromkeys(text.strip() for text in options.query)
        self._queries = [Query(text, step, self._client, self._say_once) for text in texts]
        if options.step and all(query.raw for query in self._queries):
            say("--step has no bearing on a plain selector, whose raw samples are read")
        self._since, self._until = _range_of(options.since, options.until)
        self._spacing = math.inf  # the least between a series' last two samples, in seconds
        self._following = self._answered = False
        self.resume(Bookmark(), {})

    def resume(self, bookmark: Bookmark, clocks: dict[str, float]) -> None:
        """Each series after its own clock. A query that is new has its history to give."""
        self._last, self._types = dict(clocks), dict(bookmark.types)
        self._resumed = set(bookmark.read_to)
        self._cursors = []
        for query in self._queries:
            reached = bookmark.read_to.get(query.text)
            start = self._since if reached is None else round(1000 * reached) - LATEST
            start = min(start, round(1000 * min(clocks.values(), default=start)))
            self._cursors.append(self._cursor(query, min(start, query.latest() - 1)))
        self.position, self._began = 0, self._end()
        self.size = max(self._began - cursor.start for cursor in self._cursors)

    def _end(self) -> int:
        return min(_now(), self._until or _now())

    def _cursor(self, query: Query, start: int) -> Cursor:
        def reject(reason: str, message: str) -> None:
            if self._rejections:
                self._rejections.add(reason, message, query.text)
            else:
                self._say_once(message)

        return Cursor(query, start, reject)

    def _say_once(self, line: str) -> None:
        if line not in self._said and len(self._said) < 100:
            self._said.add(line)
            self._say(line)

    def declared(self, name: str) -> Declared | None:
        """Whether the server has this stream as a counter or as a gauge."""
        return self._types.get(metric_of(name))

    @property
    def waiting_for(self) -> str | None:
        return next((f"the server: {c.trouble}" for c in self._cursors if c.trouble), None)

    def history(self) -> Iterator[Page]:
        """Up to its end. A page has a batch for each series of one query."""
        limits = dict.fromkeys(self._cursors, self._end())
        while True:
            yield from self._advance(limits)
            if not limits or (self._following and len(limits) < len(self._cursors)):
                break  # the others are followed while these wait
            time.sleep(max(min(cursor.ready_at for cursor in limits) - time.monotonic(), 0))
        for cursor in self._cursors:
            if not (cursor.has_samples or cursor in limits):
                since = date(cursor.start)
                nothing = f"{self.name} has no samples of {cursor.query.text} since {since}"
                if not (any(c.has_samples for c in self._cursors) or self._resumed or limits):
                    raise NoData(f"{nothing}; see --query and --since")
                self._say(nothing)

    def follow(self) -> Iterator[Page]:
        """The history, and then new samples, unless it has been given an end."""
        self._following = self._until is None
        yield from self.history()
        if not self._following:
            return
        self._say("the history is read, and the series are now followed")
        while True:
            time.sleep(min(max(self._spacing / 2, _POLLS[0]), _POLLS[1]))
            for cursor in self._cursors:
                cursor.go_back()
            yield from self._advance({cursor: cursor.query.latest() for cursor in self._cursors})

    def _advance(self, limits: dict[Cursor, int]) -> Iterator[Page]:
        """The query that is furthest behind goes first, until each is done or must wait.

        Those that are done are taken out of `limits`.
        """
        while ready := [cursor for cursor in limits if cursor.ready_at <= time.monotonic()]:
            cursor = min(ready, key=lambda each: each.end)
            if cursor.failures and self._following:  # it may work for what has come since
                limits[cursor] = cursor.query.latest()
            limit = min(limits[cursor], cursor.query.latest())
            found = self._read(cursor, limit) if cursor.end < limit else None
            if cursor.end >= limit:
                del limits[cursor]
            if found is not None:
                yield self._page(found)

    def _read(self, cursor: Cursor, limit: int) -> list[Series] | None:
        def find_types(found: list[Series]) -> None:
            metrics = {metric_of(series.name) for series in found} if cursor.query.raw else set()
            for metric in sorted(metrics - self._types.keys() - {""}):
                insist = cursor.failures < _METADATA_TRIES
                self._types[metric] = type_of(metric, self._client, insist)

        had_trouble = cursor.trouble
        try:
            found = cursor.read(limit, find_types)
        except FeedError as error:
            self._fail(cursor, limit, error)
            return None
        self._answered |= found is not None
        if had_trouble and not self.waiting_for:
            self._say(f"{self.name} answers again")
        return found

    def _fail(self, cursor: Cursor, limit: int, error: FeedError) -> None:
        """Wait, or give up. A follower waits for ever, and for any error once it has begun."""
        if isinstance(error, Refused):
            if not (cursor.has_samples or cursor.query.text in self._resumed):
                raise error
            if not self._following:
                cursor.skip_to(limit, error)
                return
        elif isinstance(error, Away):
            if not (self._following or isinstance(error, Partial) or cursor.failures + 1 < _TRIES):
                raise error
        elif not (self._following and self._answered):
            raise error
        advice = getattr(error, "advice", 0.0)
        if all(_gist(each.trouble) != _gist(str(error)) for each in self._cursors):
            self._say(f"{error}; trying again{f' in {advice:.3g} s' * bool(advice)}")
        cursor.wait(error)
        for other in self._cursors if advice else ():
            other.ready_at = max(other.ready_at, cursor.ready_at)

    def _page(self, found: list[Series]) -> Page:
        batches = [batch for series in found if len(batch := self._new_in(series))]
        read_to = {cursor.query.text: cursor.whole_to / 1000 for cursor in self._cursors}
        left = max(self._began - cursor.end - LATEST for cursor in self._cursors)
        self.position = max(self.position, self.size - max(left, 0))
        if self._following:  # no page goes back further than this
            horizon = min(read_to.values()) - 3 * LATEST / 1000
            self._last = {name: last for name, last in self._last.items() if last > horizon}
        elif len(self._last) > MAX_STREAMS:
            raise FeedError(f"the queries give over {MAX_STREAMS:,} series, which is the limit")
        return Page(batches, Bookmark(read_to, dict(self._types)))

    def _new_in(self, series: Series) -> Batch:
        name, times, values = series
        if len(times) > 1:
            self._spacing = min(self._spacing, times[-1] - times[-2])
        first = int(np.searchsorted(times, self._last.get(name, -math.inf), "right"))
        times, values = times[first:], values[first:]
        if len(times):
            self._last[name] = float(times[-1])
        if not self._rejections and (infinite := np.isinf(values)).any():
            self._say_once(f"the infinite values of {name.partition('{')[0]} count as missing")
            values[infinite] = np.nan
        return Batch(name, values, times, np.zeros(len(times), np.int64))

    def error(self, batch: Batch, index: int, reason: str) -> FeedError:
        """For a tick that the estimator refused."""
        assert batch.times is not None
        return FeedError(f"in {batch.stream!r} at {date(1000 * batch.times[index])}, {reason}")


def _gist(message: str) -> str:
    """Without what a server adds, which may differ each time."""
    return message.partition(": ")[0]


def _milliseconds(text: str, flag: str, examples: str) -> int:
    span = seconds(text) or seconds(f"{text}s") or 0
    if not 0.001 <= span < 1e10:
        raise FeedError(f"{flag} takes a duration such as {examples}, not {text!r}")
    return round(1000 * span)


def _moment_of(text: str, flag: str) -> int:
    """A date, or a duration before now."""
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        return max(_now() - _milliseconds(text, flag, "6h or 14d, or a date"), 0)
    return round(1000 * moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp())


def _range_of(since: str | None, until: str | None) -> tuple[int, int | None]:
    end = _moment_of(until, "--until") if until else None
    last = min(_now(), _now() if end is None else end)
    if last <= 0:
        raise FeedError(f"--until {until} is before 1970")
    start = _moment_of(since, "--since") if since else max(last - _HISTORY, 0)
    if not 0 <= start <= last:
        raise FeedError(f"--since {since} is not between 1970 and {'--until' if until else 'now'}")
    return start, end


def _now() -> int:
    return round(1000 * time.time())
