"""Text tables: CSV and its kin."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fou_stream.core.intake.origins import EXACT
from fou_stream.feeds.batch import Notes
from fou_stream.feeds.cells.spelling import is_number
from fou_stream.feeds.formats.table import Block, Table
from fou_stream.feeds.formats.text.last_line import without_a_cut_line
from fou_stream.feeds.formats.text.layout import SINGLE, SPACES, find_layout, is_comment, whole_rows
from fou_stream.feeds.options import FeedError, NoData, ReadOptions
from fou_stream.feeds.sources.ahead import ahead
from fou_stream.feeds.sources.source import Blocks, Source

_SAMPLE_ROWS = 20_000
_MOST_NAMES = 100  # of a header, for it to be looked for in another order
_NOWHERE = -1  # the place of an empty cell that is put at the end of each row

_Reject = Callable[[int, str, str], None]  # as `Source.reject`


class TextTable(Table):
    def __init__(self, source: Source, blocks: Blocks, options: ReadOptions, notes: Notes) -> None:
        self._source = source
        self._notes = notes
        self._types: dict[int, Any] = {}
        _, head = next(blocks)
        lines = whole_rows(head[: 1 << 20].decode(errors="ignore").split("\n")[:-1])
        try:
            layout = find_layout(lines, options)
        except (FeedError, csv.Error) as error:
            kind = NoData if isinstance(error, NoData) else FeedError
            raise kind(f"{source.name}: {error}") from None
        notes.heeded.update(["delimiter", "header"])
        self.headers, self.delimiter, self._width = layout.headers, layout.delimiter, layout.width
        notes.skip("titles and further headers", range(1, layout.skip + 1 - bool(self.headers)))
        *preamble, first = head.split(b"\n", layout.skip)
        self._preamble = [line for line in preamble[-len(self.headers) :] if line.strip()]
        # How a line would start that has the header's names in another order.
        self._names = set(filter(None, self.headers[-1])) if self.headers else set()
        self._openings = [
            f"\n{quote}{name}{quote}{self.delimiter}".encode()
            for name in (self._names if 1 < len(self._names) <= _MOST_NAMES else ())
            for quote in ("", '"')
            if not is_number(name)
        ]
        blocks = itertools.chain([(layout.skip + 1, first)], blocks)
        self._blocks = without_a_cut_line(blocks, self.delimiter, source, notes)
        count = min(_SAMPLE_ROWS, 200_000 // self._width + 20)
        start = b"\n".join([*first.split(b"\n", count)[:-1], b""])
        if start.count(b'"') % 2 and start != first:  # it has been cut within a cell
            start = start[: start.rfind(b"\n", 0, start.rfind(b'"')) + 1]
        self._follow_first_header(layout.width)
        columns, _ = self._parse(layout.skip + 1, start, list(range(self._width)), Notes())
        self._follow_first_header(layout.width)
        self.sample = [[(cell or "").strip() for cell in c.to_pylist()] for c in columns.values()]

    def read(self, columns: list[int], types: dict[int, Any]) -> Iterator[Block]:
        self._types = types
        parsed = (self._parse(line, text, columns, self._notes) for line, text in self._blocks)
        # Arrow parses without the GIL.
        return ahead(parsed) if self._source.size and not self._source.followed else parsed

    def _parse(self, line: int, text: bytes, columns: list[int], notes: Notes) -> Block:
        if self.delimiter == SPACES:
            text = (
                re.sub(rb"[ \t]+", b" ", text)
                .replace(b'\\"', b"\\x22")  # as Apache writes a quote within a cell
                .replace(b" \n", b"\n")
                .replace(b"\n ", b"\n")
                .lstrip(b" ")
            )
        return self._tidy(line, text, columns) or self._ragged(line, text, columns, notes)

    def _tidy(self, line: int, text: bytes, columns: list[int]) -> Block | None:
        """The fast way, for a block in which every line is a full row."""
        if any(mark in text for mark in (b"#", b"%", b"/")) and re.search(
            rb"\n ?[#%/]", b"\n" + text
        ):
            return None
        if _NOWHERE in self._places or any(
            header[:1] in text and header in text for header in self._preamble
        ):
            return None
        if any(each[1:2] in text and each in b"\n" + text for each in self._openings):
            return None
        if (
            self._width == 1
            and (b" " in text or b"\t" in text)
            and re.search(rb"(?m)^[ \t]+$", text)
        ):
            return None
        names = [str(i) for i in range(self._width)]
        wanted = {i: str(self._places[i]) for i in columns}
        # A copy, since a thread of Arrow's that lets go of Python's bytes at exit aborts it.
        (copy := pa.BufferOutputStream()).write(text)
        try:
            table = pyarrow.csv.read_csv(
                copy.getvalue(),
                pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 19),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    include_columns=list(wanted.values()),
                    column_types={wanted[i]: self._types.get(i, pa.string()) for i in columns},
                    null_values=["", " "],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
            cells = dict(zip(columns, table.combine_chunks().to_batches()[0].columns, strict=True))
            floats = [each for each in cells.values() if each.type == pa.float64()]
            if floats and (pc.max(pa.chunked_array(floats)).as_py() or 0) >= EXACT:
                raise OverflowError  # as text they keep every digit
        except (pa.ArrowInvalid, OverflowError):
            types, self._types = self._types, {}
            return self._tidy(line, text, columns) if types else None
        if b'"' in text and (table.num_rows != text.count(b"\n") or b' "' in text):
            return None
        if all(column.null_count for column in cells.values()) and re.search(
            rb"(?m)^[ \t" + re.escape(self.delimiter.encode()) + rb"]*\n", text
        ):
            return None
        return cells, np.arange(line, line + table.num_rows)

    def _rows(self, first: int, text: bytes, reject: _Reject) -> Iterator[tuple[int, list[str]]]:
        """Each with its line. A quote that is never closed spoils only the line that opens it."""
        texts, start = text.decode().split("\n")[:-1], 0
        while start < len(texts):
            rest, before = (f"{texts[i]}\n" for i in range(start, len(texts))), start
            reader = csv.reader(rest, delimiter=self.delimiter, skipinitialspace=True, strict=True)
            try:
                for row in reader:
                    yield first + start, row
                    start = before + reader.line_num
            except csv.Error as error:
                reject(first + start, "malformed", f"its quotes do not match ({error})")
                start += 1

    def _ragged(self, first: int, text: bytes, columns: list[int], notes: Notes) -> Block:
        rows, lines = [], []
        is_counted = notes is self._notes or not self._source.is_lenient  # and not just a sample
        reject: _Reject = self._source.reject if is_counted else lambda *_: None
        for line, row in self._rows(first, text, reject):
            cells = [cell.strip() for cell in row]
            if not any(cells) and not (self._width == 1 and row == [""] and b'""' in text):
                notes.skip("empty", [line])
            elif is_comment(row[0]):
                notes.skip("comments", [line])
            elif cells in self.headers[:-1] or self._is_header(cells, line, reject):
                notes.skip("the header again", [line])
            elif any(cells[self._width :]):
                what = f"has {len(cells)} cells where the other rows have {self._width}"
                reject(line, "malformed", what + "; check its quotes, or see --delimiter")
            else:
                cells += [""] * (self._width + 1 - len(cells))
                rows.append([cells[place] for place in self._places])
                lines.append(line)
        arrays = {i: pa.array([row[i] or None for row in rows], pa.string()) for i in columns}
        return arrays, np.array(lines, dtype=np.int64)

    def _is_header(self, cells: list[str], line: int, reject: _Reject) -> bool:
        """If it is one, its order holds from here on. A column that it lacks is then empty."""
        header, names = self.headers[-1] if self.headers else [], set(filter(None, cells))
        if cells == header:
            self._follow_first_header(len(header))
            return True
        shared = names & self._names
        if len(shared) < max(len(self._names) / 2, 2) or any(map(is_number, names - shared)):
            return False
        if sorted(cells) != sorted(header) or len(set(cells)) < len(cells):
            what = f"is a header with other columns, {', '.join(cells)[:80]}"
            reject(line, "malformed", f"{what}; give the parts as files of their own")
        self._places = [cells.index(name) if name in cells else _NOWHERE for name in header]
        self._width = len(cells)
        return True

    def _follow_first_header(self, width: int) -> None:
        self._width, self._places = width, list(range(width))  # of each column, in a row

    def __str__(self) -> str:
        names = {SINGLE: "one column", SPACES: "columns between blanks", "\t": "tab-separated"}
        return names.get(self.delimiter, f"separated by {self.delimiter!r}")
