"""The alerts that are owed to the webhook, and when to post them.

A stream's logbook says which those are, so they are saved and move with it. An alert is struck off
only after its post has succeeded, so after a kill it may be posted twice, but it is not lost.
"""

import itertools
import logging
import math
import time
from concurrent import futures

from fou_stream.detection.alert import Alert
from fou_stream.live.background import in_background
from fou_stream.live.stream import Stream
from fou_stream.live.webhook.message import Notice, body_of
from fou_stream.live.webhook.receiver import Failure, Receiver

log = logging.getLogger("fou_stream.webhook")

_GATHERING, _REST = 1.0, 5.0  # seconds: that an alert waits for others; between posts in a storm
_LONGEST_PAUSE = 30.0  # between tries
_MOST_POSTED, _MOST_WAITING = 1000, 100_000  # alerts


class Outbox:
    """Used from one thread. Others may read `waiting`, `failures` and `trouble`.

    `page` is the address of the live page, for links.
    """

    def __init__(self, address: str) -> None:
        self.page = ""
        self.waiting: dict[tuple[str, str], Notice] = {}  # by stream and key
        self.failures = 0
        self.trouble: str | None = None
        self._receiver = Receiver(address)
        self._posting: futures.Future[Failure | None] | None = None
        self._posted: list[Notice] = []
        self._most, self._pause = _MOST_POSTED, 0.0
        self._due = -math.inf

    def offer(self, stream: Stream, alert: Alert, is_live: bool) -> None:
        """Its end is posted if its start is, however much later."""
        posted = stream.logbook.posted
        if is_live and not alert.ended and len(self.waiting) < _MOST_WAITING:
            posted.setdefault(alert.key, False)
            stream.monitor.journal.void()  # which has only ticks
        if (is_known := posted.get(alert.key)) is None or (is_known and not alert.ended):
            return
        if not self.waiting:
            self._due = max(self._due, time.monotonic() + _GATHERING)
        self.waiting[stream.name, alert.key] = Notice(stream, alert, is_known)

    def resume(self, stream: Stream) -> None:
        for alert in stream.logbook.alerts:
            self.offer(stream, alert, is_live=False)

    def forget(self, stream: Stream) -> None:
        """Its next owner posts what is owed."""
        for key in stream.logbook.posted:
            self.waiting.pop((stream.name, key), None)

    def advance(self) -> list[Stream]:
        """Never waits. Gives the streams whose logbooks it has changed."""
        if self._posting and self._posting.done():
            return self._conclude(self._posting.result())
        if self.waiting and not self._posting and time.monotonic() >= self._due:
            posted = self._posted = list(itertools.islice(self.waiting.values(), self._most))
            self._posting = in_background(lambda: self._post(posted))
        return []

    def flush(self, seconds: float) -> list[Stream]:
        """Before an exit: post what can be posted within this time."""
        deadline, changed = time.monotonic() + seconds, []
        while (self.waiting or self._posting) and time.monotonic() < deadline:
            self._due = self._due if self.trouble else -math.inf
            if self._due > deadline:
                break
            changed += self.advance()
            time.sleep(0.01)
        if self.waiting:
            why = self.trouble or "it did not answer in time"
            log.warning("alerts not yet posted to the webhook: %s, as %s", len(self.waiting), why)
        return changed

    def _post(self, notices: list[Notice]) -> Failure | None:
        try:
            return self._receiver.post(body_of(notices, self.page))
        except Exception as error:  # which must not stop the ticks
            return Failure(f"the message could not be written ({type(error).__name__})", 0, True)

    def _conclude(self, failure: Failure | None) -> list[Stream]:
        posted, self._posted, self._posting = self._posted, [], None
        if failure:
            self._fail(failure, len(posted))
            return []
        if self.trouble:
            log.warning("the webhook takes alerts again")
        self.trouble, self._pause = None, 0.0
        self._due = time.monotonic() + (_REST if len(posted) < self._most else _GATHERING)
        return [notice.stream for notice in posted if self._strike_off(notice)]

    def _fail(self, failure: Failure, count: int) -> None:
        if failure.why != self.trouble:
            log.warning("alerts cannot be posted to the webhook: %s; trying again", failure.why)
        self.trouble, self.failures = failure.why, self.failures + 1
        self._pause = min(max(2 * self._pause, 1.0), _LONGEST_PAUSE)
        self._due = time.monotonic() + max(self._pause, failure.advice)
        if failure.is_too_large and count > 1:
            self._most, self._pause = count // 2, 0.0
        elif failure.is_too_large:  # so that it does not hold up the others
            first = next(iter(self.waiting), None)
            self.waiting |= {first: self.waiting.pop(first)} if first else {}

    def _strike_off(self, notice: Notice) -> bool:
        """False if the stream has left meanwhile."""
        stream, key = notice.stream, notice.alert.key
        latest = self.waiting.get((stream.name, key))
        if not latest or latest.stream is not stream:
            return False
        del self.waiting[stream.name, key]
        if notice.is_resolved:
            stream.logbook.posted.pop(key, None)
        elif key in stream.logbook.posted:
            stream.logbook.posted[key] = True
        if latest.alert.ended and not notice.is_resolved:
            self.waiting[stream.name, key] = latest._replace(is_resolved=True)
        stream.monitor.journal.void()
        return True
