"""A server's history as a feed that can be gone through again, as a file can."""

import pickle
import tempfile
from collections.abc import Iterator

from fou_stream.feeds.batch import Batch, Declared, Feed, Notes
from fou_stream.feeds.prometheus.pages import Pages
from fou_stream.feeds.sources.ahead import ahead


class HistoryFeed(Feed):
    """It is fetched once, into a temporary file."""

    dated = True

    def __init__(self, pages: Pages) -> None:
        self.source, self.name = pages, pages.name
        self.notes, self.streams = Notes(), []
        self._kept = tempfile.TemporaryFile()  # noqa: SIM115
        self._blocks = 0

    def __iter__(self) -> Iterator[list[Batch]]:
        self._kept.seek(0)
        if self._blocks:
            yield from (pickle.load(self._kept) for _ in range(self._blocks))
            return
        names: dict[str, None] = {}
        for block in ahead(self.source.history(), most=1):
            pickle.dump(list(block), self._kept, pickle.HIGHEST_PROTOCOL)
            names |= dict.fromkeys(batch.stream for batch in block)
            self._blocks += 1
            yield block
        self.streams = list(names)
        self.notes.inferred.append(f"{len(names):,} series")

    def declared(self, name: str) -> Declared | None:
        return self.source.declared(name)

    def error(self, batch: Batch, index: int, reason: str) -> ValueError:
        return self.source.error(batch, index, reason)
