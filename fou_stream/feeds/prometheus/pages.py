"""Reads some queries page by page: their history, and then what is new.

Pages overlap, and each series drops what is not later than its last sample. So none is doubled, and
one that reaches the server late is not skipped.
"""

import datetime
import itertools
import math
import os
import time
from collections.abc import Callable, Iterator

import numpy as np

from fou_stream.core.settings import seconds
from fou_stream.feeds.batch import Batch
from fou_stream.feeds.options import MAX_STREAMS, FeedError, NoData
from fou_stream.feeds.prometheus.client import Away, Client, TooLarge
from fou_stream.feeds.prometheus.options import PrometheusOptions
from fou_stream.feeds.prometheus.queries import MOST_POINTS, MetricType, Query, Series, type_of

# In milliseconds.
_FIRST_PAGE, _SHORTEST_PAGE, _LONGEST_PAGE = 600_000, 1000, 7 * 86_400_000
_LATEST = 300_000  # that a sample may reach the server after its own time
_LEAST_LAG, _MOST_LAG = 5000, 60_000  # behind the clock, for an expression: two steps, within these
_PAGE_SAMPLES = 1_000_000  # which take some 100 MB on their way
_GROWTH = 8.0  # from one page to the next, at most
_TRIES = 6  # before a server that is away is given up, unless it is being followed
_FIRST_WAIT, _LONGEST_WAIT = 0.25, 10.0  # seconds
_POLLS = 1.0, 15.0  # seconds, within which the polls follow the samples' step


class Pages:
    """`say` is told of the server's warnings and absences.

    Attributes
    ----------
    declared
        The streams that the server has as counters or as gauges.
    size, position
        The length of the history, and how much of it has been read.
    """

    def __init__(self, options: PrometheusOptions, say: Callable[[str], None]) -> None:
        if not options.query:
            raise FeedError(
                "--prometheus needs a --query, such as node_network_receive_bytes_total"
            )
        self._client, self._say = Client(options, os.environ), say
        self.name = self._client.name
        self._said: set[str] = set()
        self._step = _milliseconds(options.step or "1m", "--step", "15s or 1m")
        self._queries = [
            Query(text, self._step, self._client, self._say_once)
            for text in dict.fromkeys(options.query)
        ]
        self.identity = "\n".join(sorted(query.text for query in self._queries))
        self._lag, self._longest = 0, _LONGEST_PAGE
        if not all(query.raw for query in self._queries):
            self._lag = min(max(2 * self._step, _LEAST_LAG), _MOST_LAG)
            self._longest = min(MOST_POINTS * self._step, _LONGEST_PAGE)
        elif options.step:
            say("--step has no bearing on a plain selector, whose raw samples are read")
        self._length = min(_FIRST_PAGE, self._longest)
        self._start = self._end = _start_of(options.since or "14d")
        self.size, self.position = max(self._now() - self._start, 1), 0
        self.declared: dict[str, MetricType] = {}
        self._types: dict[str, MetricType | None] = {}
        self._last: dict[str, float] = {}
        self._empty = {query.text for query in self._queries}
        self._spacing = math.inf  # the least between a series' last two samples, in seconds
        self._following = self._answered = False

    def _now(self) -> int:
        return round(1000 * time.time()) - self._lag

    def _say_once(self, line: str) -> None:
        if line not in self._said and len(self._said) < 100:
            self._said.add(line)
            self._say(line)

    def resume(self, clocks: dict[str, float], same_queries: bool) -> None:
        """After these times, by stream. Other queries may have more history to give."""
        self._last = dict(clocks)
        if clocks:
            reached = min(round(1000 * max(clocks.values())), self._now()) - _LATEST
            self._start = self._end = reached if same_queries else min(reached, self._start)
            self.size = max(self._now() - self._start, 1)

    def history(self) -> Iterator[list[Batch]]:
        """Up to now. A block has a batch for each series."""
        yield from self._up_to(self._now())
        for text in sorted(self._empty):
            nothing = f"{self.name} has no samples of {text} since {_date(self._start)}"
            if not self._last:
                raise NoData(f"{nothing}; see --query and --since")
            self._say(nothing)

    def follow(self) -> Iterator[list[Batch]]:
        """The history, and then new samples without end."""
        self._following = True
        yield from self.history()
        self._say(f"the history of {len(self._last):,} series is read, and they are now followed")
        while True:
            time.sleep(min(max(self._spacing / 2, _POLLS[0]), _POLLS[1]))
            self._end = max(min(self._end, self._now()) - _LATEST, self._start)
            yield from self._up_to(self._now())

    def _up_to(self, end: int) -> Iterator[list[Batch]]:
        while self._end < end:
            found = self._next_page(end)
            block = [batch for series in found if len(batch := self._new_in(series))]
            self.position = max(self.position, min(self._end - self._start, self.size))
            yield block

    def _next_page(self, end: int) -> list[Series]:
        """It is halved until the server gives it, and the next is sized by how full it was."""
        failures = itertools.count()
        away = False
        while True:
            length = min(self._length, end - self._end)
            try:
                found = [each for query in self._queries for each in self._ask(query, length)]
                break
            except FeedError as error:
                if isinstance(error, TooLarge) and length > _SHORTEST_PAGE:
                    self._length = self._longest = max(length // 2, _SHORTEST_PAGE)
                    continue
                self._wait(error, next(failures), away)
                away = True
        if away:
            self._say(f"{self.name} answers again")
        self._answered, self._end = True, self._end + length
        samples = sum(len(series.times) for series in found)
        if length == self._length:
            growth = min(_PAGE_SAMPLES / max(samples, 1), _GROWTH)
            self._length = min(max(round(length * growth), _SHORTEST_PAGE), self._longest)
            # A limit may have been met in a moment of load, so it is tried again in time.
            ceiling = (
                _LONGEST_PAGE if not self._lag else min(MOST_POINTS * self._step, _LONGEST_PAGE)
            )
            self._longest = min(round(1.05 * self._longest), ceiling)
        return found

    def _ask(self, query: Query, length: int) -> list[Series]:
        try:
            found = query.fetch(self._end, self._end + length)
        except FeedError as error:
            raise type(error)(
                str(error).replace("the query", f"the query {query.text}", 1)
            ) from None
        if found:
            self._empty.discard(query.text)
        return found

    def _wait(self, error: FeedError, failures: int, said: bool) -> None:
        """Or give up. A follower waits for ever, and for any error once it has had an answer."""
        if not (isinstance(error, Away) or (self._following and self._answered)):
            raise error
        if not self._following and failures + 1 >= _TRIES:
            raise error
        if not said:
            self._say(f"{error}; trying again")
        time.sleep(min(_FIRST_WAIT * 2 ** min(failures, 10), _LONGEST_WAIT))

    def _new_in(self, series: Series) -> Batch:
        name, metric, times, values = series
        if metric and metric not in self._types:
            self._types[metric] = type_of(metric, self._client)
        if metric and (known := self._types[metric]):
            self.declared[name] = known
        if len(times) > 1:
            self._spacing = min(self._spacing, times[-1] - times[-2])
        first = int(np.searchsorted(times, self._last.get(name, -math.inf), "right"))
        times, values = times[first:], values[first:]
        if len(times):
            self._last[name] = float(times[-1])
        if len(self._last) > MAX_STREAMS:
            raise FeedError(f"the queries give over {MAX_STREAMS:,} series, which is the limit")
        return Batch(name, values, times, np.zeros(len(times), np.int64))

    def error(self, batch: Batch, index: int, reason: str) -> FeedError:
        """For a tick that the estimator refused."""
        assert batch.times is not None
        return FeedError(f"in {batch.stream!r} at {_date(1000 * batch.times[index])}, {reason}")


def _milliseconds(text: str, flag: str, examples: str) -> int:
    span = seconds(text) or seconds(f"{text}s") or 0
    if not 0.001 <= span < 1e10:
        raise FeedError(f"{flag} takes a duration such as {examples}, not {text!r}")
    return round(1000 * span)


def _start_of(since: str) -> int:
    now = round(1000 * time.time())
    try:
        date = datetime.datetime.fromisoformat(since)
    except ValueError:
        return max(now - _milliseconds(since, "--since", "6h or 14d, or a date"), 0)
    start = round(1000 * date.replace(tzinfo=date.tzinfo or datetime.UTC).timestamp())
    if not 0 <= start < now:
        raise FeedError(f"--since {since} is not between 1970 and now")
    return start


def _date(milliseconds: float) -> str:
    return f"{datetime.datetime.fromtimestamp(milliseconds / 1000, datetime.UTC):%F %T} UTC"
