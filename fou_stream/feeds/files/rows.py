"""From a table's cells to batches of ticks."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fou_stream.core.native import Array
from fou_stream.feeds.batch import Batch, Notes, stream_name
from fou_stream.feeds.cells import units
from fou_stream.feeds.cells.dates import TimeColumn
from fou_stream.feeds.cells.numbers import BadCell, to_floats, to_quantities
from fou_stream.feeds.cells.spelling import Missing, infer_decimal, is_number
from fou_stream.feeds.formats import exports
from fou_stream.feeds.formats.table import Table
from fou_stream.feeds.options import MAX_NAME_LENGTH, FeedError, ReadOptions
from fou_stream.feeds.roles import totals
from fou_stream.feeds.roles.cast import cast
from fou_stream.feeds.roles.columns import Column, Columns, listed
from fou_stream.feeds.roles.reshaping import reshaped
from fou_stream.feeds.roles.time import Piece, spelt
from fou_stream.feeds.sources.source import Source
from fou_stream.feeds.times.clocks import Unwinder

_DIGIT = re.compile(r"\d")
_NOT_A_FOOTER = re.compile(r"\s*(\[?\d|-?inf$)|.*\d:\d\d:\d\d\S*$")
_MOST_LISTED = 6
_EVENTS = "events"  # the stream of rows that have no values


class TableTicks:
    """`kind` is what the format says that its values are, if it says so."""

    def __init__(self, table: Table, source: Source, options: ReadOptions, notes: Notes) -> None:
        self._source = source
        self._missing = Missing(options.missing)
        self._notes = notes
        form, preset = exports.recognise(table, options)
        columns = Columns(table, options)
        if not preset.time:
            table, columns = reshaped(table, columns, options, notes)
            preset = table.preset
        self._table = table
        self._is_live = source.is_lenient and (source.followed or source.piped)  # so no footer
        try:
            self._roles = roles = cast(columns, table, preset, options)
            self._decimals = {c: options.decimal or self._decimal(columns, c) for c in roles.values}
            self._time = None
            if roles.time:
                first = roles.time[0].column
                pairs = zip(first.sample, spelt(roles.time), strict=True)
                sample = [
                    time for cell, time in pairs if len(roles.time) > 2 or _DIGIT.search(cell)
                ]
                self._time = TimeColumn(first.name, sample, options, notes)
        except (FeedError, BadCell) as error:
            raise FeedError(f"{source.name}: {error}") from None
        self.kind, self.unordered = preset.kind if roles.values else "event", preset.unordered
        self._captions = totals.captions(columns, roles)
        self._unless = [column for column in columns if column.name == preset.unless]
        self._sums = totals.Sums(notes, active=not (roles.key or options.live))
        # Each of several columns names its own stream, unless they were asked for by their paths.
        self._default_key = table.default_key if options.value or len(roles.values) == 1 else None
        self._units = {
            c: units.smallest(roles.units[c].cells) if c in roles.units else c.unit or ""
            for c in roles.values
        }
        self.dated = self._time is not None and self._time.dated
        self._unwind = self._time and Unwinder(self._time, notes)
        notes.heeded.update(["decimal"] if table.delimiter or table.default_key else [])
        self._describe(form)
        source.expect(len(roles.values) * max((c.distinct for c in roles.key), default=1))

    def _describe(self, form: str) -> None:
        roles, encoding, said = self._roles, self._source.encoding, self._notes.inferred
        manner = [form, "decimal commas" * ("," in self._decimals.values())]
        said.append(", ".join(filter(None, [*manner, encoding * (encoding != "utf-8")])))
        if not roles.values:
            said.append("each row is an event of size 1, as there are only times (see --kind)")
        elif len(roles.values) > _MOST_LISTED:
            said.append(f"values from {len(roles.values)} columns, a stream each")
        else:
            found = (f"{c.name!r}{f' in {unit}' * bool(unit)}" for c, unit in self._units.items())
            said.append(f"values from {', '.join(found)}")
        if roles.key:
            said.append(f"a stream for each {listed(roles.key)}")
        if self._time:
            said.append(
                f"times from {listed(p.column for p in roles.time)} ({self._time.spelling})"
            )
        if roles.left_out:
            found = (f"{listed(columns)} ({why})" for why, columns in roles.left_out.items())
            said.append(f"left out {', '.join(found)}")

    def _decimal(self, columns: Columns, column: Column) -> str:
        others = itertools.chain.from_iterable(each.cells[:200] for each in columns)
        cells = column.cells
        if column.unit or not column.has_numbers:
            cells = [found["number"] for cell in cells if (found := re.match(units.QUANTITY, cell))]
        return infer_decimal(cells, filter(is_number, others), self._table.delimiter)

    def __iter__(self) -> Iterator[list[Batch]]:
        roles = self._roles
        times = [piece.column for piece in roles.time]
        others = [*times, *roles.key, *roles.units.values(), *roles.guarded]
        others += self._captions + self._unless
        plain = [c for c in roles.values if self._decimals[c] == "." and not self._units[c]]
        types = {column.index: pa.float64() for column in plain if column not in others}
        if self._time and len(times) == 1 and times[0] not in roles.key + roles.values:
            types[times[0].index] = self._time.arrow_type
        wanted = sorted({column.index for column in others + roles.values})
        for cells, lines in self._table.read(wanted, types):
            if len(lines):
                yield self._batches(cells, lines)

    def _batches(self, cells: dict[int, Any], lines: NDArray[np.int64]) -> list[Batch]:
        times = self._times(cells, lines)
        unwanted = np.zeros(len(lines), bool) if times is None else np.isnan(times)
        unwanted |= self._are_totals(cells, lines, unwanted) | self._stray(cells, lines, unwanted)
        for column in self._unless:
            omitted = pc.is_in(cells[column.index], pa.array(["True"])).to_numpy(False)
            self._notes.skip(f"{column.name!r} is true", lines[omitted])
            unwanted |= omitted
        if unwanted.any():
            cells = {i: column.filter(~unwanted) for i, column in cells.items()}
            times, lines = None if times is None else times[~unwanted], lines[~unwanted]
        values: dict[Column | None, Array] = {
            column: self._checked(cells, column, lines) for column in self._roles.values
        } or {None: np.ones(len(lines))}
        batches = [
            Batch(self._stream(key, column), values[column], times, lines)[rows]
            for key, rows in self._groups(cells, lines)
            for column in values
        ]
        if self._unwind:
            return [replace(batch, times=self._unwind(batch)) for batch in batches]
        return batches if self._time else list(map(self._sums.without_a_total, batches))

    def _checked(self, cells: dict[int, Any], column: Column, lines: NDArray[np.int64]) -> Array:
        """A cell that is rejected is missing."""
        found, start, size = [np.empty(0)], 0, len(lines)
        while start < len(lines):
            part = {i: cells[i][start : start + size] for i in self._indices_of(column)}
            try:
                found.append(self._values(part, column))
                start, size = start + size, 2 * size
            except BadCell as bad:
                if not bad.row:
                    self._source.reject(int(lines[start]), "bad_value", str(bad), column.name)
                    found.append(np.full(1, np.nan))
                start, size = start + (not bad.row), bad.row or 1
        return found[1] if len(found) == 2 else np.concatenate(found)

    def _indices_of(self, column: Column) -> list[int]:
        return [each.index for each in (column, self._roles.units.get(column)) if each]

    def _values(self, cells: dict[int, Any], column: Column) -> Array:
        own, decimal, unit = cells[column.index], self._decimals[column], self._units[column]
        if beside := self._roles.units.get(column):
            text = _joined([Piece(column), Piece(beside)], cells)
            own = pc.if_else(pc.match_substring_regex(text, r"\d"), text, pc.cast(own, pa.string()))
        if not unit:
            try:
                return to_floats(own, decimal, self._missing, exact=True)
            except BadCell as bad:
                if not units.unit_of(own[bad.row].as_py().strip()):  # such as a first 1.2K
                    raise
        return to_quantities(own, decimal, self._missing, unit)

    def _are_totals(self, cells: dict[int, Any], lines: Any, gone: Any) -> NDArray[np.bool_]:
        found = np.zeros(len(lines), bool)
        for column in self._captions:
            found |= totals.are_named(cells[column.index]) & ~gone
        self._notes.skip(totals.WHY, lines[found])
        return found

    def _stray(self, cells: dict[int, Any], lines: Any, gone: Any) -> NDArray[np.bool_]:
        """The rows whose label is not the one that a guarded column began with."""
        found = np.zeros(len(lines), bool)
        for column in self._roles.guarded:
            labels = pc.utf8_trim_whitespace(pc.cast(cells[column.index], pa.string()))
            usual = pc.is_in(labels, pa.array([*set(column.sample), None], pa.string()))
            if (other := ~(usual.to_numpy(False) | totals.are_named(labels) | gone)).any():
                why = (
                    f"{column.name!r} changes, so it may tell several streams apart; "
                    "choose with --key, or give --key none"
                )
                self._source.reject(int(lines[other][0]), "bad_key", why, count=int(other.sum()))
                found |= other
        return found

    def _stream(self, key: str | None, column: Column | None) -> str:
        if key is None:
            return stream_name(column.name) if column else _EVENTS
        return f"{key}/{column.name}" if column and len(self._roles.values) > 1 else key

    def _times(self, cells: dict[int, Any], lines: NDArray[np.int64]) -> Array | None:
        """NaN for a row without a time, such as a footer, and for one whose time is rejected."""
        if self._time is None:
            return None
        column = _joined(self._roles.time, cells)
        times = self._time(column)
        unknown = np.flatnonzero(~np.isfinite(times))
        for row in unknown.tolist():
            cell = str(column[row].as_py())
            is_no_footer = _NOT_A_FOOTER.match(cell) or len(unknown) == len(times) > _MOST_LISTED
            if is_no_footer and totals.is_named(cell):
                self._notes.skip(totals.WHY, [lines[row]])
            elif is_no_footer or self._is_live:
                why = (
                    f"{cell[:80]!r} is not a time like the others ({self._time.spelling}); "
                    "see --dates and --time-format"
                )
                self._source.reject(int(lines[row]), "bad_time", why)
            else:
                self._notes.skip("no time", [lines[row]])
        return np.where(np.isinf(times), np.nan, times) if len(unknown) else times

    def _groups(self, cells: dict[int, Any], lines: Any) -> Iterator[tuple[str | None, Any]]:
        """Each key, and its rows."""
        if not self._roles.key:
            yield self._default_key, slice(None)
            return
        keys = _joined([Piece(column, "/") for column in self._roles.key], cells)
        coded = pc.dictionary_encode(pc.fill_null(pc.cast(keys, pa.string()), ""))
        numbers: dict[str, int] = {}
        names = map(stream_name, coded.dictionary.to_pylist())
        codes = np.array([numbers.setdefault(name, len(numbers)) for name in names], int)
        codes = codes[coded.indices.to_numpy()]
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        for key, rows in zip(numbers, groups, strict=False):
            if len(key) > MAX_NAME_LENGTH:
                why = f"the key is over the limit of {MAX_NAME_LENGTH} characters"
                self._source.reject(int(lines[rows[0]]), "bad_key", why, count=len(rows))
            else:
                yield key or self._table.default_key or "(no key)", rows


def _joined(pieces: list[Piece], cells: dict[int, Any]) -> Any:
    if len(pieces) == 1:
        return cells[pieces[0].column.index]
    parts = []
    for column, before, after, digits in pieces:
        text = pc.utf8_trim_whitespace(pc.cast(cells[column.index], pa.string()))
        parts += [before, pc.utf8_lpad(text, digits, "0"), after]
    return pc.binary_join_element_wise(*parts[1:], "", null_handling="replace")
