"""Parquet files."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from fou_stream.feeds.formats.table import Block
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.source import Source


class ParquetTable:
    delimiter = ""

    def __init__(self, source: Source) -> None:
        from pyarrow import parquet

        self._name = source.name
        try:
            self._file = parquet.ParquetFile(
                source.seekable(), buffer_size=1 << 20, pre_buffer=False
            )
            start = next(self._file.iter_batches(2000), None)
        except (pa.ArrowException, OSError) as error:
            raise FeedError(f"{source.name} is not a readable Parquet file: {error}") from None
        if start is None:
            raise FeedError(f"{source.name} has no rows")
        self._names = start.schema.names
        self.headers = [[re.sub(r"^__index_level_\d+__$", "index", name) for name in self._names]]
        self.sample = [[cell or "" for cell in _as_text(c).to_pylist()] for c in start.columns]

    def read(self, columns: list[int], types: dict[int, Any]) -> Iterator[Block]:
        line = 1
        try:
            for batch in self._file.iter_batches(
                1 << 16, columns=[self._names[i] for i in columns]
            ):
                cells = {i: _plain(batch[self._names[i]]) for i in columns}
                yield cells, np.arange(line, line + len(batch))
                line += len(batch)
        except (pa.ArrowException, OSError) as error:
            raise FeedError(f"{self._name} is damaged near row {line:,}: {error}") from None

    def __str__(self) -> str:
        return "Parquet"


def _plain(column: Any) -> Any:
    kind = column.type
    checks = (pa.types.is_integer, pa.types.is_floating, pa.types.is_timestamp, pa.types.is_date)
    return column if any(check(kind) for check in checks) else _as_text(column)


def _as_text(column: Any) -> Any:
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array(["(not a number)"] * len(column))
