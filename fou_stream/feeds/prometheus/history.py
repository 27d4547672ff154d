"""A server's history as a feed that can be gone through again, as a file can."""

import pickle
import tempfile
from collections.abc import Iterator

from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.options import ReadOptions
from fou_stream.feeds.prometheus.pages import Pages
from fou_stream.feeds.sources.ahead import ahead
from fou_stream.feeds.times.timeline import Timeline
from fou_stream.feeds.times.timelines import Timelines


class HistoryFeed:
    """It is fetched once, into a temporary file. The attributes are as those of `FileFeed`."""

    def __init__(self, pages: Pages, options: ReadOptions) -> None:
        self.source, self.name, self.kind, self.error = pages, pages.name, options.kind, pages.error
        self.notes = Notes()
        self._timelines = Timelines(True, options, self.notes, pages.counters)
        self._kept = tempfile.TemporaryFile()  # noqa: SIM115
        self._blocks = 0

    @property
    def streams(self) -> list[str]:
        return list(self._timelines.by_stream)

    def timeline_of(self, stream: str) -> Timeline:
        return self._timelines.by_stream[stream]

    def again(self, sort: bool = False) -> "HistoryFeed":
        return self

    def __iter__(self) -> Iterator[list[Batch]]:
        self._kept.seek(0)
        if self._blocks:
            yield from (pickle.load(self._kept) for _ in range(self._blocks))
            return
        cursors = Timeline.new_cursors()
        for block in self._timelines.decided(ahead(self.source.history(), most=1), hold=True):
            placed = [self.timeline_of(b.stream).place(b, cursors, self.notes) for b in block]
            pickle.dump(placed, self._kept, pickle.HIGHEST_PROTOCOL)
            self._blocks += 1
            yield placed
