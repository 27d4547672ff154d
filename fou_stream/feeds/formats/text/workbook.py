"""Workbooks of Excel and OpenDocument. A sheet becomes text, and is then read as a CSV is."""

import csv
import dataclasses
import datetime
import io
import itertools
import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, BinaryIO

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.cells.spelling import spelt_plainly
from fou_stream.feeds.formats.text.delimited import TextTable
from fou_stream.feeds.options import FeedError, ReadOptions
from fou_stream.feeds.sources.source import Source

OLD_MAGIC = b"\xd0\xcf\x11\xe0"
_EXTENT = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_NO_RESULT = re.compile(rb"(</f>|<f [^>]*/>)(<v ?/>|<v></v>)?</c>")
_SMALL = 1 << 20  # cells, which take little time however few of them are filled
_DAY_0 = datetime.datetime(1899, 12, 31)

_Rows = Sequence[Sequence[Any]]


class SheetTable(TextTable):
    def __str__(self) -> str:
        return f"the sheet {self._source.name.rpartition(':')[2]!r}"


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(
        name.startswith("xl/workbook.") or name == "content.xml" for name in archive.namelist()
    )


def sheets(
    content: BinaryIO,
    archive: zipfile.ZipFile | None,
    name: str,
    options: ReadOptions,
    notes: Notes,
) -> Iterator[Source]:
    """The one that --sheet names, or else all."""
    from python_calamine import CalamineError, CalamineWorkbook

    starts = list(_starts(archive)) if archive else []
    if any(_NO_RESULT.search(start) for start, _ in starts):
        notes.hints.append(
            f"{name} has formulas whose results were not saved, which count as missing; "
            "open it in a spreadsheet and save it again"
        )
    content.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(content)
        for title in _chosen(book.sheet_names, options.sheet, name):
            if any(itertools.starmap(_is_mostly_empty, starts)):
                rows = _filled_part(content, title, name, notes)
            else:
                rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            with tempfile.TemporaryFile() as file:
                text = io.TextIOWrapper(file, "utf-8", newline="")
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(_as_texts(rows))
                del rows
                text.detach().seek(0)
                yield Source(
                    f"{name}:{title}", dataclasses.replace(options, encoding="utf-8"), file
                )
    except CalamineError as error:
        raise FeedError(f"{name} is not a readable Excel workbook: {error}") from None


def _starts(archive: zipfile.ZipFile) -> Iterator[tuple[bytes, int]]:
    """Of each sheet's XML, with its whole size."""
    for member in archive.infolist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename):
            with archive.open(member) as file:
                yield file.read(1 << 18), member.file_size


def _is_mostly_empty(start: bytes, size: int) -> bool:
    """calamine is quick, but sets memory aside for every cell up to the furthest."""
    if not (found := _EXTENT.search(start)):
        return False
    width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(found[1])))
    return width * int(found[2]) > max(size, _SMALL)


def _filled_part(content: BinaryIO, title: str, name: str, notes: Notes) -> _Rows:
    """Without empty rows, and without cells that stand alone to the right of the table."""
    import openpyxl

    try:
        sheet = openpyxl.load_workbook(content, read_only=True, data_only=True)[title]
        sheet.reset_dimensions()
        rows = [row for row in sheet.iter_rows(values_only=True) if row.count(None) < len(row)]
    except Exception as error:  # of which it has no kind of its own
        raise FeedError(f"{name} is not a readable Excel workbook: {error}") from None
    ends = [max(i for i, cell in enumerate(row, 1) if cell is not None) for row in rows]
    width = sorted(ends)[-2] if len(ends) > 1 else 0
    if ends and max(ends) > width:
        notes.remark("cells left out", f"left out a stray cell far from the table in {title!r}")
    return [[*row[:width], *[None] * (width - len(row))] for row in rows]


def _chosen(titles: list[str], wanted: str | None, name: str) -> list[str]:
    if wanted is None:
        return titles
    if found := [title for title in titles if title.casefold() == wanted.casefold()]:
        return found
    if wanted.isdecimal() and 0 < int(wanted) <= len(titles):
        return [titles[int(wanted) - 1]]
    raise FeedError(
        f"--sheet: {name} has no sheet {wanted!r}; it has {', '.join(map(repr, titles))}"
    )


def _as_texts(rows: _Rows) -> Iterator[Iterable[str]]:
    """In a column with times of day, one past 24 hours comes as a date in 1900."""
    ends = (*rows[:100], *rows[-100:])
    clocks = {i for row in ends for i, cell in enumerate(row) if type(cell) is datetime.time}
    for row in rows:
        if clocks:
            row = [_elapsed(cell) if i in clocks else cell for i, cell in enumerate(row)]
        yield map(_as_text, row)


def _elapsed(cell: Any) -> Any:
    if type(cell) is datetime.date:
        cell = datetime.datetime.combine(cell, datetime.time())
    if type(cell) is not datetime.datetime or cell.year > _DAY_0.year + 2:
        return cell
    elapsed = cell - _DAY_0
    return f"{24 * elapsed.days + cell.hour}{cell.time().isoformat()[2:]}"


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else spelt_plainly(cell)
    if isinstance(cell, datetime.timedelta):
        return f"{cell.days} days {datetime.timedelta(0, cell.seconds, cell.microseconds)}"
    return "" if cell is None else str(cell)
