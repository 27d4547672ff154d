"""Workbooks of Excel and OpenDocument. A sheet becomes text, and is then read as a CSV is."""

import csv
import dataclasses
import datetime
import io
import tempfile
import zipfile
from collections.abc import Iterator
from typing import Any, BinaryIO

from fou_stream.feeds.cells.spelling import spelt_plainly
from fou_stream.feeds.formats.text.delimited import TextTable
from fou_stream.feeds.options import FeedError, ReadOptions
from fou_stream.feeds.sources.source import Source

OLD_MAGIC = b"\xd0\xcf\x11\xe0"


class SheetTable(TextTable):
    def __str__(self) -> str:
        return f"the sheet {self._source.name.rpartition(':')[2]!r}"


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(
        name.startswith("xl/workbook.") or name == "content.xml" for name in archive.namelist()
    )


def sheets(content: BinaryIO, name: str, options: ReadOptions) -> Iterator[Source]:
    """The one that --sheet names, or else all."""
    from python_calamine import CalamineError, CalamineWorkbook

    content.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(content)
        for title in _chosen(book.sheet_names, options.sheet, name):
            with tempfile.TemporaryFile() as file:
                text = io.TextIOWrapper(file, "utf-8", newline="")
                rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
                    map(_as_text, row) for row in rows
                )
                del rows
                text.detach().seek(0)
                yield Source(
                    f"{name}:{title}", dataclasses.replace(options, encoding="utf-8"), file
                )
    except CalamineError as error:
        raise FeedError(f"{name} is not a readable Excel workbook: {error}") from None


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


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else spelt_plainly(cell)
    if isinstance(cell, datetime.timedelta):
        return f"{cell.days} days {datetime.timedelta(0, cell.seconds, cell.microseconds)}"
    return str(cell)
