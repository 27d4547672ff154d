"""From a table's cells to batches of ticks."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fou_stream.core.native import Array
from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.cells.dates import TimeColumn
from fou_stream.feeds.cells.numbers import BadCell, to_floats
from fou_stream.feeds.cells.spelling import Missing, infer_decimal, is_number
from fou_stream.feeds.columns import Columns
from fou_stream.feeds.formats.table import Table
from fou_stream.feeds.options import MAX_NAME_LENGTH, FeedError, ReadOptions
from fou_stream.feeds.source import Source

_DIGIT = re.compile(r"\d")


class TableTicks:
    def __init__(self, table: Table, source: Source, options: ReadOptions, notes: Notes) -> None:
        self._table = table
        self._source = source
        self._missing = Missing(options.missing)
        self._notes = notes
        columns = Columns(table, options)
        self._names = columns.names
        try:
            self._roles = roles = columns.roles()
            self._decimals = {i: options.decimal or self._decimal(columns, i) for i in roles.values}
            self._time = None
            if roles.time:
                parts = zip(*(table.sample[i] for i in roles.time), strict=True)
                sample = [" ".join(part) for part in parts if _DIGIT.search(part[0])]
                self._time = TimeColumn(self._names[roles.time[0]], sample, options)
        except (FeedError, BadCell) as error:
            raise FeedError(f"{source.name}: {error}") from None
        self.dated = self._time is not None and self._time.dated

        said = [str(table), *(["decimal commas"] if "," in self._decimals.values() else [])]
        notes.inferred.append(", ".join(said + [source.encoding] * (source.encoding != "utf-8")))
        notes.inferred.append(f"values from {self._listed(roles.values)}")
        if roles.key:
            notes.inferred.append(f"a stream for each {self._listed(roles.key)}")
        if self._time:
            notes.inferred.append(f"times from {self._listed(roles.time)} ({self._time.spelling})")

    def _listed(self, columns: list[int]) -> str:
        if len(columns) > 6:
            return f"{len(columns)} columns, a stream each"
        return ", ".join(repr(self._names[i]) for i in columns)

    def _decimal(self, columns: Columns, column: int) -> str:
        others = itertools.chain.from_iterable(cells[:200] for cells in columns.cells)
        return infer_decimal(
            columns.cells[column], filter(is_number, others), self._table.delimiter
        )

    def __iter__(self) -> Iterator[list[Batch]]:
        roles = self._roles
        others = {*roles.time, *roles.key}
        plain = [i for i in roles.values if self._decimals[i] == "." and i not in others]
        types = dict.fromkeys(plain, pa.float64())
        if self._time and len(roles.time) == 1 and roles.time[0] not in roles.key + roles.values:
            types[roles.time[0]] = self._time.arrow_type
        for cells, lines in self._table.read(sorted({*others, *roles.values}), types):
            if not len(lines):
                continue
            try:
                times = self._times(cells, lines)
                if times is not None and (unknown := np.isnan(times)).any():
                    cells = {i: column.filter(~unknown) for i, column in cells.items()}
                    times, lines = times[~unknown], lines[~unknown]
                values = {
                    i: to_floats(cells[i], self._decimals[i], self._missing) for i in roles.values
                }
                batches = [
                    Batch(self._stream(key, i), values[i], times, lines)[rows]
                    for key, rows in self._groups(cells)
                    for i in roles.values
                ]
            except BadCell as bad:
                raise self._source.error(int(lines[bad.row]), str(bad)) from None
            yield batches

    def _stream(self, key: str | None, column: int) -> str:
        if key is None:
            return self._names[column]
        return key if len(self._roles.values) == 1 else f"{key}/{self._names[column]}"

    def _times(self, cells: dict[int, Any], lines: NDArray[np.int64]) -> Array | None:
        """NaN for a row without a time, such as a footer. A time that is wrong is an error."""
        if self._time is None:
            return None
        column = _joined([cells[i] for i in self._roles.time], " ")
        times = self._time(column)
        unknown = np.flatnonzero(~np.isfinite(times))
        for row in unknown.tolist():
            cell = column[row].as_py()
            if re.match(r"\s*(\d|-?inf$)", str(cell)):
                raise BadCell(
                    row,
                    f"{str(cell)[:80]!r} is not a time like the others ({self._time.spelling}); "
                    "see --dates and --time-format",
                )
        self._notes.skip("no time", lines[unknown])
        return times

    def _groups(self, cells: dict[int, Any]) -> Iterator[tuple[str | None, Any]]:
        """Each key, and its rows."""
        if not self._roles.key:
            yield None, slice(None)
            return
        keys = pc.cast(_joined([cells[i] for i in self._roles.key], "/"), pa.string())
        coded = pc.dictionary_encode(pc.utf8_trim_whitespace(pc.fill_null(keys, "")))
        codes = coded.indices.to_numpy()
        order = np.argsort(codes, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
        for key, rows in zip(coded.dictionary.to_pylist(), groups, strict=False):
            if len(key) > MAX_NAME_LENGTH:
                raise BadCell(
                    int(rows[0]), f"the key is over the limit of {MAX_NAME_LENGTH} characters"
                )
            yield key or "(no key)", rows


def _joined(columns: list[Any], separator: str) -> Any:
    if len(columns) == 1:
        return columns[0]
    text = [pc.utf8_trim_whitespace(pc.cast(column, pa.string())) for column in columns]
    return pc.binary_join_element_wise(*text, separator, null_handling="replace")
