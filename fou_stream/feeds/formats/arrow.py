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
_EXTENSION = b"ARROW:extension:metadata"
_PERIODS = {
    "Y": ("Y", 1), "A": ("Y", 1), "Q": ("M", 3), "M": ("M", 1), "W": ("D", 7), "B": ("D", 1),
    "D": ("D", 1), "h": ("h", 1), "H": ("h", 1), "min": ("m", 1), "T": ("m", 1), "s": ("s", 1),
    "S": ("s", 1), "ms": ("ms", 1), "us": ("us", 1), "ns": ("ns", 1),
}  # fmt: skip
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
        texts = (_as_text(column) for column in _plain_columns(start[:rows]))
        self.sample = [[(cell or "").strip() for cell in text.to_pylist()] for text in texts]

    def batches(self, columns: list[int]) -> Iterator[Any]:
        """With just these columns."""
        raise NotImplementedError

    def read(self, columns: list[int], types: dict[int, Any]) -> Iterator[Block]:
        line = 1
        try:
            for batch in self.batches(columns):
                cells = dict(zip(columns, _plain_columns(batch), strict=True))
                yield cells, np.arange(line, line + len(batch))
                line += len(batch)
        except DAMAGE as error:
            raise FeedError(f"{self._name} is damaged near row {line:,}: {error}") from None

    def __str__(self) -> str:
        return self.label


def _plain_columns(batch: Any) -> Iterator[Any]:
    for field, column in zip(batch.schema, batch.columns, strict=True):
        about = field.metadata or {}
        if isinstance(field.type, pa.ExtensionType):
            column, about = column.storage, {_EXTENSION: field.type.__arrow_ext_serialize__()}
        frequency = re.search(rb'"freq": ?"\d*([A-Za-z]+)', about.get(_EXTENSION, b""))
        yield _period_starts(column, frequency[1].decode()) if frequency else _plain(column)


def _period_starts(column: Any, frequency: str) -> Any:
    """pandas saves its periods as their numbers since 1970."""
    if frequency not in _PERIODS:
        return column
    numbers, (unit, size) = column.fill_null(0).to_numpy(), _PERIODS[frequency]
    starts = (size * numbers).astype(f"M8[{unit}]")
    if frequency == "B":
        starts = np.busday_offset(np.datetime64("1970-01-01"), numbers)
    starts = starts.astype("M8[ns]" if unit == "ns" else "M8[us]")
    return pa.array(starts, mask=column.is_null().to_numpy(False))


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
