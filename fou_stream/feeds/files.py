"""Opens a file of any supported form as a feed of ticks."""

import itertools
from collections.abc import Iterator

import pyarrow as pa

from fou_stream.feeds.batch import Batch, Notes, Spool
from fou_stream.feeds.cells.stamps import check_format
from fou_stream.feeds.formats.json import JsonTicks, is_one_document
from fou_stream.feeds.formats.parquet import ParquetTable
from fou_stream.feeds.formats.text import TextTable
from fou_stream.feeds.options import MAX_STREAMS, FeedError, ReadOptions
from fou_stream.feeds.rows import TableTicks
from fou_stream.feeds.source import Source
from fou_stream.feeds.timeline import Timeline


class FileFeed:
    """Reads the start of `path` (`-` is standard input) at once, and the rest on iteration."""

    def __init__(self, path: str, options: ReadOptions) -> None:
        check_format(options.time_format)
        self._path, self._options = path, options
        self.source = Source(path, options)
        self.notes = Notes()
        self._dated: bool | None = None
        blocks = self._open(options)
        first = next((block for block in blocks if any(map(len, block))), None)
        if first is None:
            raise FeedError(f"{self.source.name} has no data")
        dated = self._dated
        if dated is None:
            dated = any(b.times is not None and abs(b.times).max(initial=0) > 1e8 for b in first)
        try:
            self.timeline = Timeline(first, dated, options, self.notes)
        except FeedError as error:
            raise FeedError(f"{self.source.name}: {error}") from None
        self._blocks: Iterator[list[Batch]] = itertools.chain([first], blocks)

    def reopened(self) -> "FileFeed":
        """To read a file again, which a pipe cannot be."""
        pa.default_memory_pool().release_unused()  # what the last pass's thread has left behind
        return FileFeed(self._path, self._options)

    @property
    def repeatable(self) -> bool:
        return self._path != "-" and self.source.size is not None

    def _open(self, options: ReadOptions) -> Iterator[list[Batch]]:
        source = self.source
        if source.head.startswith(b"PAR1"):
            ticks = TableTicks(ParquetTable(source), source, options, self.notes)
        else:
            text = source.text()
            head = b""
            for piece in text:
                head += piece
                if b"\n" in head.lstrip() or len(head) > 1 << 20:
                    break
            if not head.strip():
                raise FeedError(f"{source.name} is empty")
            text = itertools.chain([head], text)
            if options.decoder or head.lstrip().startswith((b"{", b"[")):
                json = JsonTicks(source, options, self.notes)
                if not options.decoder and is_one_document(head):
                    return json.document(source.join(text))
                return json.lines(source.blocks(text))
            table = TextTable(source, source.blocks(text), options, self.notes)
            ticks = TableTicks(table, source, options, self.notes)
        self._dated = ticks.dated
        return iter(ticks)

    def __iter__(self) -> Iterator[list[Batch]]:
        """Block by block, a batch for each stream in it."""
        blocks = self._blocks
        if self.timeline.backwards:
            spool = Spool()
            for block in blocks:
                spool.add(block)
            blocks = spool.read(backwards=True)
        streams: set[str] = set()
        for block in blocks:
            streams.update(batch.stream for batch in block)
            if len(streams) > MAX_STREAMS:
                raise FeedError(
                    f"{self.source.name} has over {MAX_STREAMS:,} streams, which is the limit; "
                    "is --key the right column?"
                )
            yield [self.timeline.place(batch) for batch in block]

    def error(self, batch: Batch, index: int, reason: str) -> FeedError:
        """For a tick that the estimator refused."""
        reason = reason.replace("use kind 'level'", "use --kind level")
        reason = reason.replace("turn log off", "leave --log out")
        return self.source.error(int(batch.lines[index]), f"in {batch.stream!r}, {reason}")
