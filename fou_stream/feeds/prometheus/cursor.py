"""How far one query has been read, how long its next page is, and what a failure does to both.

It never sleeps, so a query that fails holds up no other. Times are in milliseconds.
"""

import time
from collections.abc import Callable

from fou_stream.feeds.prometheus.client import Away, Refused, TimedOut, TooLarge
from fou_stream.feeds.prometheus.queries import Query, Series, date

LATEST = 300_000  # that a sample may reach the server after its own time
# A page's length in steps: at first, at most after an empty one, and at most.
_FIRST_PAGE, _BLIND_PAGE, _LONGEST_PAGE = 40, 480, 2880
_PAGE_SAMPLES = 1_000_000  # which take some 100 MB on their way
_GROWTH = 8.0  # from one page to the next, at most
_FIRST_WAIT, _LONGEST_WAIT = 0.25, 10.0  # seconds
_PARTIAL_TRIES = 7  # which take half a minute; then the series that are there go on
_OWED = 86_400_000  # for which the others are still asked for


class Partial(Away):
    """Some of the server's stores did not answer."""


class Cursor:
    """`reject` is told, with a reason, of each stretch that is not read in full.

    Attributes
    ----------
    end
        Of the last page.
    failures, trouble, ready_at
        How many requests in a row have failed, the last one's error, and when to try again.
    """

    def __init__(self, query: Query, start: int, reject: Callable[[str, str], None]) -> None:
        self.query, self._reject = query, reject
        self.start = self.end = self._earliest = start
        self.has_samples = False
        self.failures, self.trouble, self.ready_at = 0, "", 0.0
        self._length, self._longest = _FIRST_PAGE * query.step, _LONGEST_PAGE * query.step
        self._partial_from: int | None = None
        self._retried_to = start

    @property
    def whole_to(self) -> int:
        """The time up to which nothing is still to come, but for late samples."""
        return self.end if self._partial_from is None else max(self._partial_from, self.end - _OWED)

    def go_back(self) -> None:
        """For late samples."""
        if not self.failures:
            self.end = max(min(self.end, self.query.latest() - LATEST), self._earliest)

    def wait(self, error: Exception) -> None:
        pause = min(_FIRST_WAIT * 2 ** min(self.failures, 10), _LONGEST_WAIT)
        self.ready_at = time.monotonic() + (getattr(error, "advice", 0.0) or pause)
        self.failures, self.trouble = self.failures + 1, str(error)

    def read(self, limit: int, prepare: Callable[[list[Series]], None]) -> list[Series] | None:
        """The next page, or None if it is to be asked again at once. Raises FeedError.

        The cursor moves on only if `prepare` has not raised either.
        """
        length, step = min(self._length, limit - self.end), self.query.step
        try:
            found, missing = self.query.fetch(self.end, self.end + length)
        except Refused as error:
            if length <= step:
                self._skip(limit, error)
            else:
                self._length = max(length // 2, step)
                self._longest = self._length if isinstance(error, TooLarge) else self._longest
            return None
        except TimedOut:
            if self.failures and length > _FIRST_PAGE * step:
                self._length = self._longest = max(length // 4, _FIRST_PAGE * step)
            raise
        if not self._accepts(missing, self.end + length):
            return None
        prepare(found)
        self.end += length
        self.failures, self.trouble = 0, ""
        self.has_samples |= bool(found)
        if length == self._length:
            self._resize(sum(len(series.times) for series in found))
        return found

    def _resize(self, samples: int) -> None:
        step = self.query.step
        wanted = round(self._length * min(_PAGE_SAMPLES / max(samples, 1), _GROWTH))
        most = self._longest if samples else min(self._longest, _BLIND_PAGE * step)
        self._length = max(min(wanted, most), step)
        # A limit may have been met in a moment of load, so it is tried again in time.
        self._longest = min(round(1.05 * self._longest), _LONGEST_PAGE * step)

    def _accepts(self, missing: str, end: int) -> bool:
        """A partial page is asked for again; and once more, after a later one has come whole."""
        if not missing:
            if self._partial_from is None:
                return True
            self.end, self._partial_from, self._retried_to = self.whole_to, None, end
            return False
        message = f"the reply to {self.query.text} from {date(self.end)} on is partial: {missing}"
        if self._partial_from is None and end > self._retried_to:
            if self.failures < _PARTIAL_TRIES:
                raise Partial(message)
            self._partial_from = self.end
        self._reject("partial_reply", message)
        return True

    def _skip(self, limit: int, error: Refused) -> None:
        """To the first step that the query works for. If there is none up to now, it raises."""
        step, failing = self.query.step, self.end
        while True:
            working = min(max(2 * failing - self.end, self.end + step), limit - step)
            if working <= failing:
                raise error
            if self._works_after(working):
                break
            failing = working
        while working - failing > step:
            middle = (failing + working) // 2
            failing, working = (failing, middle) if self._works_after(middle) else (middle, working)
        if not self._works_after(self.end):  # or it was the server that had a bad moment
            self.skip_to(working, error)

    def skip_to(self, end: int, error: Exception) -> None:
        self._reject("failed_query", f"skipped from {date(self.end)} to {date(end)}: {error}")
        self.end = self._earliest = end

    def _works_after(self, start: int) -> bool:
        try:
            self.query.fetch(start, start + self.query.step)
        except Refused:
            return False
        return True
