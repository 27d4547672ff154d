"""Tables that are laid out for the eye: a label only where it changes, or series side by side."""

import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fou_stream.feeds import names
from fou_stream.feeds.batch import Notes
from fou_stream.feeds.cells.calendar import month_of
from fou_stream.feeds.cells.written import is_clock
from fou_stream.feeds.formats.table import Block, Preset, Table
from fou_stream.feeds.formats.text.layout import filled_forward
from fou_stream.feeds.options import ReadOptions
from fou_stream.feeds.roles.columns import Column, Columns, listed

_FEWEST_BLANK = 1 / 3  # of a column's cells, for a blank to mean "as above" and not "unknown"
_FEWEST_PHASES = 4  # columns, into which a series is folded


def reshaped(
    table: Table, columns: Columns, options: ReadOptions, notes: Notes
) -> tuple[Table, Columns]:
    if not table.delimiter:
        return table, columns
    if sparse := list(filter(_is_sparse, columns)):
        notes.inferred.append(f"a blank in {listed(sparse)} means as above")
        table = _Filled(table, [column.index for column in sparse])
        columns = Columns(table, options)
    if not (options.value or options.key or options.time):
        parts = _side_by_side(columns, notes) or _folded(columns, notes)
        if parts:
            table = _Stacked(table, parts)
            columns = Columns(table, options)
    return table, columns


def _is_sparse(column: Column) -> bool:
    """Whether it holds labels or times, and has each only in the row where it changes."""
    header, cells = column.header, column.sample
    labels = (
        names.may_be_key(header) or names.is_time_name(header) or names.is_calendar_word(header)
    )
    if not cells or not cells[0] or all(cells) or (column.unit is not None and not labels):
        return False
    filled = [i for i, cell in enumerate(cells) if cell]
    if any(cells[i] == cells[j] for i, j in itertools.pairwise(filled)):
        return False
    span = filled[-1] + 1 if len(filled) > 1 else len(cells)
    return 1 - len(filled) / span >= _FEWEST_BLANK


class _Derived(Table):
    def __init__(self, table: Table) -> None:
        self._table = table
        self.headers, self.sample, self.delimiter = table.headers, table.sample, table.delimiter

    def __str__(self) -> str:
        return str(self._table)


class _Filled(_Derived):
    def __init__(self, table: Table, sparse: list[int]) -> None:
        super().__init__(table)
        self._above = {i: table.sample[i][0] for i in sparse}
        self.sample = [
            filled_forward(cells) if i in sparse else cells for i, cells in enumerate(table.sample)
        ]

    def read(self, columns: list[int], types: dict[int, Any]) -> Iterator[Block]:
        types = {i: kind for i, kind in types.items() if i not in self._above}
        for cells, lines in self._table.read(columns, types):
            for i in self._above.keys() & cells.keys() if len(lines) else ():
                cells[i] = pc.fill_null(pc.fill_null_forward(cells[i]), self._above[i])
                self._above[i] = cells[i][-1].as_py()
            yield cells, lines


class _Part(NamedTuple):
    """A column of values. Its times are those of another column, with `phase` after each."""

    time: int
    phase: str
    stream: str
    value: int


def _side_by_side(columns: Columns, notes: Notes) -> list[_Part]:
    """Each series has a column of times to its left, and those columns are called alike."""
    clocks = [c for c in columns if c.has_stamps or (names.is_time_name(c.stem) and c.has_epochs)]
    starts = [column.index for column in clocks]
    if len(clocks) < 2 or len({column.stem for column in clocks}) > 1 or starts[0]:
        return []
    parts = [
        _Part(start, "", column.name, column.index)
        for start, end in itertools.pairwise([*starts, len(columns)])
        for column in columns[start + 1 : end]
        if column.has_numbers
    ]
    if {part.time for part in parts} != set(starts):
        return []
    notes.inferred.append("each series has its own column of times")
    return parts


def _folded(columns: Columns, notes: Notes) -> list[_Part]:
    """One series, with a row for each year or day, and a column for each month, quarter or hour."""
    first, *others = columns
    if first.has_stamps and not first.has_clocks and not first.mostly(re.compile(":").search):
        phases = {c: f" {c.name}" for c in others if is_clock(c.name)}
    elif first.mostly(re.compile(r"(1[5-9]|20)\d\d").fullmatch):
        phases = {c: f"-{month:02}" for c in others if (month := month_of(c.name))}
        phases |= {c: f"-{c.name}" for c in others if re.fullmatch("[Qq][1-4]", c.name)}
    else:
        return []
    if not _FEWEST_PHASES <= len(set(phases.values())) == len(phases) > len(others) / 2:
        return []
    notes.inferred.append(f"one series, folded by {first.name!r}; --value takes a column alone")
    if rest := [column for column in others if column not in phases]:
        notes.inferred.append(f"left out {listed(rest)} (not of that series)")
    return [_Part(first.index, phase, "value", c.index) for c, phase in phases.items()]


class _Stacked(_Derived):
    """A row for each part of each row."""

    def __init__(self, table: Table, parts: list[_Part]) -> None:
        super().__init__(table)
        self._parts = parts
        self.headers = [["time", "stream", "value"]]
        self.preset = Preset("time", "value", ("stream",))
        cells = {
            i: pa.array([cell or None for cell in each]) for i, each in enumerate(table.sample)
        }
        stacked, _ = self._stack(cells, np.arange(len(table.sample[0])))
        self.sample = [[cell or "" for cell in each.to_pylist()] for each in stacked.values()]

    def read(self, columns: list[int], types: dict[int, Any]) -> Iterator[Block]:
        wanted = sorted({i for part in self._parts for i in (part.time, part.value)})
        return itertools.starmap(self._stack, self._table.read(wanted, {}))

    def _stack(self, cells: dict[int, Any], lines: Any) -> Block:
        def text(i: int) -> Any:
            return pc.utf8_trim_whitespace(cells[i].cast(pa.string()))

        count, parts = len(lines), self._parts
        times = [pc.binary_join_element_wise(text(part.time), part.phase, "") for part in parts]
        streams = [pa.repeat(part.stream, count) for part in parts]
        values = [text(part.value) for part in parts]
        order = np.arange(count * len(parts)).reshape(len(parts), count).T.ravel()
        columns = (pa.concat_arrays(each).take(order) for each in (times, streams, values))
        return dict(enumerate(columns)), np.repeat(lines, len(parts))
