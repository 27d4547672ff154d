"""What the formats with typed columns share."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fou_stream.feeds.formats.table import Block, Table
from fou_stream.feeds.options import FeedError, NoData

_SAMPLE_ROWS = 20_000
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
DAMAGE = (pa.ArrowException, OSError)


class ArrowTable(Table):
    """Subclasses give their `label`, and their record batches from the start."""

    label: str

    def __init__(self, name: str, start: Any) -> None:
        """`start` is the first record batch, or None."""
        self._name = name
        if start is None or not len(start):
            raise NoData(f"{name} has no rows")
        self.headers = [[re.sub(r"^__index_level_\d+__$", "index", n) for n in start.schema.names]]
        rows = min(_SAMPLE_ROWS, 200_000 // max(start.num_columns, 1) + 20)
        texts = (_as_text(_plain(column[:rows])) for column in start.columns)
        self.sample = [[(cell or "").strip() for cell in text.to_pylist()] for text in texts]

    def batches(self, columns: list[int]) -> Iterator[Any]:
        """With just these columns."""
        raise NotImplementedError

    def read(self, columns: list[int], types: dict[int, Any]) -> Iterator[Block]:
        line = 1
        try:
            for batch in self.batches(columns):
                cells = dict(zip(columns, map(_plain, batch.columns), strict=True))
                yield cells, np.arange(line, line + len(batch))
                line += len(batch)
        except DAMAGE as error:
            raise FeedError(f"{self._name} is damaged near row {line:,}: {error}") from None

    def __str__(self) -> str:
        return self.label


def _plain(column: Any) -> Any:
    kind = column.type
    if pa.types.is_duration(kind):
        return pc.divide(
            column.cast(pa.int64()).cast(pa.float64(), safe=False), _PER_SECOND[kind.unit]
        )
    checks = (pa.types.is_integer, pa.types.is_floating, pa.types.is_timestamp, pa.types.is_date)
    return column if any(check(kind) for check in checks) else _as_text(column)


def _as_text(column: Any) -> Any:
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array(["(not a number)"] * len(column))
