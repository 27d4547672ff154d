"""What one partition of the state topic holds, and the records that would bring it up to date.

A stream is saved as a snapshot, and after that as the ticks that it has taken since, which are far
fewer bytes. Those of many streams share a page of the journal. Snapshots are renewed in turn, so
that old pages can go. They are the slow part, and so are made beforehand, a few at a time.
"""

import itertools
import time
from collections.abc import Mapping, Sequence

from fou_stream.kafka import state_topic
from fou_stream.kafka.state_topic import Page, Record, Saved
from fou_stream.live.stream import Newborn, Stream

# Checkpoints within which every snapshot is renewed. More write less, and make a restore longer.
_TURNOVER = 32


class Ledger:
    def __init__(self, saved: Saved) -> None:
        self.touched: dict[str, Stream] = {}  # since the last cut
        self._records: list[Record] = []  # in the order in which they must be written
        self._pieces = {name: max(pieces) + 1 for name, pieces in saved.streams.items()}
        # The first page that each stream needs, the earliest first.
        self._needs = {name: backlog.page for name, backlog in saved.backlogs.items()}
        self._oldest_page = min(saved.pages, default=0)
        self._next_page = max(saved.pages, default=-1) + 1
        self._void: list[Stream] = []  # found among those touched, and still to be saved
        self._renewals = 0.0  # that are owed

    @property
    def changed(self) -> bool:
        return bool(self.touched or self._records)

    def delete(self, name: str) -> None:
        self.touched.pop(name, None)
        self._replace(name, b"")

    def _replace(self, name: str, data: bytes) -> None:
        self._records += state_topic.stream_records(name, data, self._pieces.pop(name, 0))
        self._needs.pop(name, None)
        if data:
            self._pieces[name] = state_topic.pieces(data)

    def renew_oldest(self, streams: Mapping[str, Stream]) -> None:
        """Once for each checkpoint. `streams` has every stream of this partition."""
        self._renewals += len(self._needs) / _TURNOVER
        for name in itertools.islice(self._needs, int(self._renewals)):
            self.touched[name] = streams[name]
            streams[name].monitor.journal.void()
        self._renewals %= 1

    def find_void(self) -> None:
        """The streams whose journal will not do, so that they need a snapshot."""
        self._void = [each for each in self.touched.values() if not each.is_journalled]

    def take_snapshots(self, deadline: float) -> bool:
        """Of those that were found. False if time ran out."""
        while self._void:
            if time.monotonic() > deadline:
                return False
            stream = self._void.pop()
            if self.touched.get(stream.name) is stream:
                self._replace(stream.name, stream.to_bytes())
                stream.monitor.journal.turn()
                del self.touched[stream.name]
        return True

    def cut(self) -> list[Record]:
        """All that is unsaved. No tick may come between `take_snapshots` and this."""
        page = Page()
        for name, stream in self.touched.items():
            if name not in self._pieces:
                self._pieces[name] = 1
                self._records.append((state_topic.stream_key(name, 0), Newborn(name, stream.given)))
            self._needs.setdefault(name, self._next_page)
            page.add(name, stream.arrived_at, stream.monitor.journal.turn())
            if page.size > state_topic.PAGE_BYTES:
                self._close(page)
                page = Page()
        if page.size:
            self._close(page)
        needed = next(iter(self._needs.values()), self._next_page)
        self._records += [(state_topic.page_key(n), None) for n in range(self._oldest_page, needed)]
        self._oldest_page = needed
        records, self._records, self.touched = self._records, [], {}
        return records

    def _close(self, page: Page) -> None:
        self._records.append((state_topic.page_key(self._next_page), page))
        self._next_page += 1

    def put_back(self, records: list[Record]) -> None:
        """What a cut gave, if it could not be written."""
        self._records[:0] = records


def take_snapshots(ledgers: Sequence[Ledger], seconds: float) -> bool:
    """Finish those that were found before, and then look for more. False if time ran out.

    The search does not count against the time. Among many streams it would use all of it, in
    every call, and no checkpoint would ever be made.
    """

    def finish() -> bool:
        deadline = time.monotonic() + seconds
        return all(ledger.take_snapshots(deadline) for ledger in ledgers)

    if not finish():
        return False
    for ledger in ledgers:
        ledger.find_void()
    return finish()
