"""Feather files, which are Arrow's own, and Arrow's streams."""

import itertools
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.formats.arrow import DAMAGE, ArrowTable
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.sources.source import Source

_FILE, _FIRST_VERSION, _STREAM = MAGIC = (b"ARROW1", b"FEA1", b"\xff\xff\xff\xff")


class FeatherTable(ArrowTable):
    label = "Feather"

    def __init__(self, source: Source, notes: Notes) -> None:
        try:
            self._batches = filter(len, _batches(source))
            self._start: Any = next(self._batches, None)
        except DAMAGE as error:
            raise FeedError(f"{source.name} is not a readable Feather file: {error}") from None
        super().__init__(source.name, self._start)

    def batches(self, columns: list[int]) -> Iterator[Any]:
        return (batch.select(columns) for batch in itertools.chain([self._start], self._batches))


def _batches(source: Source) -> Iterator[Any]:
    if source.head.startswith(_FILE):
        reader = pa.ipc.open_file(source.seekable())
        yield from map(reader.get_batch, range(reader.num_record_batches))
    elif source.head.startswith(_STREAM):
        yield from pa.ipc.open_stream(source.seekable())
    else:
        from pyarrow import feather

        yield from feather.read_table(source.seekable()).to_batches()
