"""Text tables: CSV and its kin."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.formats.table import Block, Table
from fou_stream.feeds.formats.text.last_line import without_a_cut_line
from fou_stream.feeds.formats.text.layout import SINGLE, SPACES, find_layout, is_comment
from fou_stream.feeds.options import FeedError, NoData, ReadOptions
from fou_stream.feeds.sources.ahead import ahead
from fou_stream.feeds.sources.source import Source

_SAMPLE_ROWS = 20_000


class TextTable(Table):
    def __init__(
        self,
        source: Source,
        blocks: Iterator[tuple[int, bytes]],
        options: ReadOptions,
        notes: Notes,
    ) -> None:
        self._source = source
        self._notes = notes
        self._types: dict[int, Any] = {}
        _, head = next(blocks)
        lines = head[: 1 << 20].decode(errors="ignore").split("\n")[:-1]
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
        blocks = itertools.chain([(layout.skip + 1, first)], blocks)
        self._blocks = without_a_cut_line(blocks, self.delimiter, source, notes)
        count = min(_SAMPLE_ROWS, 200_000 // self._width + 20)
        start = b"\n".join([*first.split(b"\n", count)[:-1], b""])
        columns, _ = self._parse(layout.skip + 1, start, list(range(self._width)), Notes())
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
        if any(header[:1] in text and header in text for header in self._preamble):
            return None
        if (
            self._width == 1
            and (b" " in text or b"\t" in text)
            and re.search(rb"(?m)^[ \t]+$", text)
        ):
            return None
        names = [str(i) for i in range(self._width)]
        wanted = [str(i) for i in columns]
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(text),
                pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 19),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    include_columns=wanted,
                    column_types={str(i): self._types.get(i, pa.string()) for i in columns},
                    null_values=["", " "],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            types, self._types = self._types, {}
            return self._tidy(line, text, columns) if types else None
        if b'"' in text and (table.num_rows != text.count(b"\n") or b' "' in text):
            return None
        if all(column.null_count for column in table.columns) and re.search(
            rb"(?m)^[ \t" + re.escape(self.delimiter.encode()) + rb"]*\n", text
        ):
            return None
        cells = {i: table[str(i)].combine_chunks() for i in columns}
        return cells, np.arange(line, line + table.num_rows)

    def _ragged(self, first: int, text: bytes, columns: list[int], notes: Notes) -> Block:
        rows, lines = [], []
        reader = csv.reader(
            io.StringIO(text.decode()), delimiter=self.delimiter, skipinitialspace=True, strict=True
        )
        line = first
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                if not any(cells) and not (self._width == 1 and row == [""] and b'""' in text):
                    notes.skip("empty", [line])
                elif is_comment(row[0]):
                    notes.skip("comments", [line])
                elif cells in self.headers:
                    notes.skip("the header again", [line])
                elif any(cells[self._width :]):
                    what = f"has {len(cells)} cells where the other rows have {self._width}"
                    raise self._source.error(line, what + "; check its quotes, or see --delimiter")
                else:
                    rows.append(cells + [""] * (self._width - len(cells)))
                    lines.append(line)
                line = first + reader.line_num
        except csv.Error as error:
            raise self._source.error(line, f"its quotes do not match ({error})") from None
        arrays = {i: pa.array([row[i] or None for row in rows], pa.string()) for i in columns}
        return arrays, np.array(lines, dtype=np.int64)

    def __str__(self) -> str:
        names = {SINGLE: "one column", SPACES: "columns between blanks", "\t": "tab-separated"}
        return names.get(self.delimiter, f"separated by {self.delimiter!r}")
