"""Parquet files."""

from collections.abc import Iterator
from typing import Any

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.formats.arrow import DAMAGE, ArrowTable
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.sources.source import Source

MAGIC = (b"PAR1",)


class ParquetTable(ArrowTable):
    label = "Parquet"

    def __init__(self, source: Source, notes: Notes) -> None:
        from pyarrow import parquet

        try:
            self._file = parquet.ParquetFile(
                source.seekable(), buffer_size=1 << 20, pre_buffer=False
            )
            start = next(self._file.iter_batches(20_000), None)
        except DAMAGE as error:
            raise FeedError(f"{source.name} is not a readable Parquet file: {error}") from None
        super().__init__(source.name, start)

    def batches(self, columns: list[int]) -> Iterator[Any]:
        names = [self._file.schema_arrow.names[i] for i in columns]
        return (batch.select(names) for batch in self._file.iter_batches(1 << 16, columns=names))
