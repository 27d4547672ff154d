"""NumPy's files of one array. Pickled objects in them are never loaded."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.formats.arrow import DAMAGE, ArrowTable
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.sources.source import Source

MAGIC = (b"\x93NUMPY",)
_ROWS = 1 << 16


class NpyTable(ArrowTable):
    label = "a NumPy array"

    def __init__(self, source: Source, notes: Notes) -> None:
        content = source.seekable()
        mapped = content is source.file and isinstance(content.name, str)
        try:
            array = np.load(content.name if mapped else content, "r" if mapped else None)
            if array.dtype.names and array.ndim == 1:
                self._columns = {name: array[name] for name in array.dtype.names}
            elif array.ndim in (1, 2) and array.size:
                table = array.reshape(len(array), -1)
                if len(table) < table.shape[1]:
                    table, self.label = table.T, "a NumPy array with a series in each row"
                self._columns = {str(i): table[:, i] for i in range(table.shape[1])}
            else:
                raise ValueError(f"its shape is {array.shape}, which is no series or table")
            start = next(self.batches(list(range(len(self._columns)))), None)
        except (*DAMAGE, ValueError, EOFError) as error:
            raise FeedError(f"{source.name} is not a readable NumPy array: {error}") from None
        super().__init__(source.name, start)
        if not array.dtype.names:
            self.headers = []

    def batches(self, columns: list[int]) -> Iterator[Any]:
        names = [list(self._columns)[i] for i in columns]
        for start in range(0, len(self._columns[names[0]]), _ROWS):
            parts = (self._columns[name][start : start + _ROWS] for name in names)
            yield pa.record_batch(
                [part.astype(part.dtype.newbyteorder("=")) for part in parts], names
            )
