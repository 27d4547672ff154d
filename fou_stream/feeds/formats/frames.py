"""A frame of pandas or polars, or a table of Arrow."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from fou_stream.core.intake import inputs
from fou_stream.feeds.arrays import are_dates
from fou_stream.feeds.formats.arrow import ArrowTable

_ROWS = 1 << 17  # at a time


class FrameTable(ArrowTable):
    """It has a copy of the frame, or shares memory that cannot change."""

    label = "the frame"
    TIMES = "times given"  # the column that any `times` become

    def __init__(self, frame: Any, times: Any = None) -> None:
        pandas = sys.modules.get("pandas")
        is_pandas = pandas and isinstance(frame, pandas.DataFrame)
        self._table = _from_pandas(frame.copy()) if is_pandas else pa.table(frame)
        if times is not None:
            times = inputs.to_sequence(times, "times")
            column = pa.array(inputs.to_times(times, len(self._table)))
            if are_dates(times):
                column = pa.array(np.round(1e6 * column.to_numpy()).astype("M8[us]"))
            self._table = self._table.add_column(0, self.TIMES, column)
        self._table = self._table.combine_chunks()
        super().__init__(self.label, next(iter(self._table.to_batches(_ROWS)), None))

    def batches(self, columns: list[int]) -> Iterator[Any]:
        yield from self._table.select(columns).to_batches(_ROWS)

    def __str__(self) -> str:
        return f"{len(self._table):,} rows"


def _from_pandas(frame: Any) -> Any:
    """The index comes first, unless it only numbers the rows."""
    index = frame.index
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    named = [
        (level.name or "index", level)
        for level in levels
        if level.name is not None or level.dtype.kind not in "iu"
    ]
    names, columns = [], []
    for name, column in [*named, *frame.items()]:
        names.append("/".join(map(str, name)) if isinstance(name, tuple) else str(name))
        try:
            columns.append(pa.array(column, from_pandas=True))
        except pa.ArrowException:  # numbers and text in one column, as a file can have them
            columns.append(pa.array(column.astype("string"), from_pandas=True))
    return pa.Table.from_arrays(columns, names)
