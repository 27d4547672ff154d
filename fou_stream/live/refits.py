"""Keeps the streams' fits fresh, on a thread of its own, while the main one takes ticks."""

import logging
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from fou_stream.core.native import Array
from fou_stream.fitted.fit import Fit
from fou_stream.inference.estimation import reports
from fou_stream.inference.report import NO_REPORT
from fou_stream.live.monitor import Monitor
from fou_stream.live.plan import Plan
from fou_stream.live.stream import Status, Stream

log = logging.getLogger("fou_stream")

_BATCH = 128  # streams; the thread waits some 5 ms for the GIL between batches
_AHEAD = 4  # batches that are handed over, so that it has work while the main thread is busy
_MOST_SAVED = 0.2  # seconds of fitting that may be saved up, or owed


class _Job(NamedTuple):
    """`status` lacks its report. `renewal` makes a new fit for forecasts, if one is due."""

    stream: Stream
    monitor: Monitor
    status: Status
    sums: Array
    renewal: Callable[[], Fit] | None


class _Batch(NamedTuple):
    """`outcome` has each job's report and any renewed fit, and the seconds that they took."""

    since: float
    jobs: list[_Job]
    outcome: Future[tuple[list[tuple[bytes, Fit | None]], float]]


class Refits:
    """Streams that have changed are fitted in rounds, which begin at most every `seconds`.

    While ticks are waiting, fits take `share` of a core, and more once one has waited `overdue`.
    """

    def __init__(
        self, streams: Mapping[str, Stream], seconds: float, share: float, overdue: float
    ) -> None:
        self._streams = streams
        self._seconds = seconds
        self._share = share
        self._overdue = overdue
        self._stale: dict[str, float] = {}  # since when each has had ticks that its fit lacks
        self._round: deque[tuple[str, float]] = deque()
        self._batches: deque[_Batch] = deque()
        self._round_began = -math.inf
        self._allowance = 0.0
        self._paid_at = time.monotonic()
        self._thread = ThreadPoolExecutor(1, "fits")
        self._failed: set[Plan] = set()

    def want(self, names: Iterable[str]) -> None:
        now, mark = time.monotonic(), self._stale.setdefault
        for name in names:
            mark(name, now)

    @property
    def working(self) -> bool:
        return bool(self._round or self._batches)

    def backlog(self) -> tuple[int, float]:
        """How many streams have ticks that their fit lacks, and the longest that one has waited."""
        now = time.monotonic()
        waiting = self._stale.keys() | (name for name, _ in self._round)
        waiting.update(job.stream.name for batch in self._batches for job in batch.jobs)
        since = [batch.since for batch in self._batches]
        since += [self._round[0][1] if self._round else now, next(iter(self._stale.values()), now)]
        return len(waiting), now - min(since)

    def advance(self, idle: bool) -> list[Stream]:
        """Hand over more work, and give the streams whose fits are done."""
        now = time.monotonic()
        earned = math.inf if idle else self._share * (now - self._paid_at)
        self._allowance, self._paid_at = min(self._allowance + earned, _MOST_SAVED), now
        done = []
        while self._batches and self._batches[0].outcome.done():
            done += self._collect()
        if not self._round and self._stale and now - self._round_began >= self._seconds:
            self._begin_round()
        while self._round and len(self._batches) < _AHEAD:
            if now - self._round[0][1] < self._overdue and (
                self._allowance <= 0 or len(self._batches) > idle
            ):
                break
            self._hand_over()
        return done

    def finish(self) -> list[Stream]:
        """Bring every fit up to date, and give the streams that this has changed."""
        self._begin_round()
        done = []
        while self.working:
            if self._round and len(self._batches) < _AHEAD:
                self._hand_over()
            else:
                done += self._collect()
        return list(dict.fromkeys(done))

    def _begin_round(self) -> None:
        self._round.extend(self._stale.items())
        self._stale = {}
        self._round_began = time.monotonic()

    def _hand_over(self) -> None:
        since = self._round[0][1]
        by_plan = defaultdict(list)
        for _ in range(min(_BATCH, len(self._round))):
            name, _ = self._round.popleft()
            self._stale.pop(name, None)
            if stream := self._streams.get(name):
                by_plan[stream.plan].append(stream)
        for plan, streams in by_plan.items():
            jobs = list(map(_job, streams))
            self._batches.append(_Batch(since, jobs, self._thread.submit(self._fit, jobs, plan)))

    def _fit(self, jobs: list[_Job], plan: Plan) -> tuple[list[tuple[bytes, Fit | None]], float]:
        began = time.thread_time()
        try:
            table = reports([job.sums for job in jobs], plan.settings, plan.options)
            found = [
                (report.tobytes(), job.renewal() if job.renewal else None)
                for report, job in zip(table, jobs, strict=True)
            ]
        except Exception as error:  # which must not stop the ticks
            if plan not in self._failed:
                log.error("some streams have no estimate, because their fit raised %r", error)
            self._failed.add(plan)
            found = [(NO_REPORT, None)] * len(jobs)
        return found, time.thread_time() - began

    def _collect(self) -> list[Stream]:
        batch, done = self._batches.popleft(), []
        found, seconds = batch.outcome.result()
        self._allowance = max(self._allowance - seconds, -_MOST_SAVED)
        for (stream, monitor, status, *_), (report, fit) in zip(batch.jobs, found, strict=True):
            if stream.monitor is monitor and self._streams.get(stream.name) is stream:
                stream.show(Status(report, *status[1:]), fit)
                done.append(stream)
        return done


def _job(stream: Stream) -> _Job:
    monitor, steps = stream.monitor, stream.steps_ahead
    sums = monitor.sums()
    renewal = monitor.renewal(sums, stream.plan.options, steps) if steps else None
    return _Job(stream, monitor, stream.unfitted(), sums, renewal)
