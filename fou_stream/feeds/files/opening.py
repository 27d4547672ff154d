"""Tells a file's format from its content, and opens the tables in it."""

import dataclasses
import itertools
import zipfile
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.files.rows import TableTicks
from fou_stream.feeds.formats.binary import feather, npy, parquet, pcap
from fou_stream.feeds.formats.json import documents
from fou_stream.feeds.formats.messages import MessageTicks
from fou_stream.feeds.formats.table import Table
from fou_stream.feeds.formats.text import workbook
from fou_stream.feeds.formats.text.delimited import TextTable
from fou_stream.feeds.formats.text.layout import is_comment
from fou_stream.feeds.messages import line_protocol
from fou_stream.feeds.options import MAX_LINE_BYTES, FeedError, NoData, ReadOptions
from fou_stream.feeds.sources import packed
from fou_stream.feeds.sources.source import Source

_BINARY = (
    (parquet.MAGIC, parquet.ParquetTable),
    (feather.MAGIC, feather.FeatherTable),
    (npy.MAGIC, npy.NpyTable),
    (pcap.MAGIC, pcap.CaptureTable),
)
_DEEPEST = 3  # archives within archives


class Part(NamedTuple):
    """One table: a file, a member of an archive, or a sheet.

    `dated` says whether its times are dates, and `kind` what its values are; None if it cannot.
    """

    source: Source
    blocks: Iterable[list[Batch]]
    dated: bool | None = None
    kind: str | None = None


def parts(source: Source, options: ReadOptions, notes: Notes, depth: int = 0) -> Iterator[Part]:
    """Each is opened only once the one before has been read."""
    if not source.head.startswith((packed.ZIP, workbook.OLD_MAGIC)):
        yield _open(source, options, notes)
        return
    content = source.seekable()
    try:
        archive = zipfile.ZipFile(content) if source.head.startswith(packed.ZIP) else None
    except packed.DAMAGE as error:
        raise FeedError(
            f"{source.name} is a zip archive or an Excel workbook that is damaged: {error}"
        ) from None
    if archive is None or workbook.is_workbook(archive):
        notes.heeded.add("sheet")
        yield from _sheets(workbook.sheets(content, source.name, options), options, notes)
        return
    data, aside = packed.members(archive)
    for name in aside:
        notes.remark("files left out", f"left out {name!r} in {source.name}: it is not data")
    if depth == _DEEPEST:
        raise FeedError(f"{source.name} has archives over {_DEEPEST} deep; unpack it")
    for name in data:
        try:
            member = archive.open(name)
        except (*packed.DAMAGE, RuntimeError) as error:  # such as a password, or a rare method
            raise FeedError(f"{source.name}: cannot unpack {name!r}: {error}") from None
        yield from parts(
            Source(f"{source.name}:{name}", options, member), options, notes, depth + 1
        )


def _sheets(sheets: Iterable[Source], options: ReadOptions, notes: Notes) -> Iterator[Part]:
    as_text = dataclasses.replace(options, delimiter="\t")
    for sheet in sheets:
        try:
            if not sheet.head.strip():
                raise NoData(f"{sheet.name} is empty")
            table = workbook.SheetTable(sheet, sheet.blocks(sheet.text()), as_text, notes)
        except NoData as error:
            notes.remark("sheets left out", f"left out {error}")
        else:
            yield _of_table(table, sheet, options, notes)


def _open(source: Source, options: ReadOptions, notes: Notes) -> Part:
    for magic, kind in _BINARY:
        if source.head.startswith(magic):
            return _of_table(kind(source, notes), source, options, notes)
    notes.heeded.add("encoding")
    text, head = source.text(), b""
    for piece in text:
        head += piece
        if b"\n" in head.lstrip() or len(head) > MAX_LINE_BYTES:
            break
    if not head.strip():
        raise NoData(f"{source.name} is empty")
    text = itertools.chain([head], text)
    start = head.lstrip()[: 1 << 16].splitlines()
    first = next((line for line in start if not is_comment(line.decode(errors="replace"))), b"")
    if options.decoder or line_protocol.is_line(first):
        form = "lines for the decoder" if options.decoder else "InfluxDB line protocol"
        return Part(source, MessageTicks(source, options, notes).lines(source.blocks(text), form))
    if documents.is_json(head):
        opened = documents.read(source, head, text, options, notes)
        if not isinstance(opened, Table):
            return Part(source, opened)
        return _of_table(opened, source, options, notes)
    return _of_table(TextTable(source, source.blocks(text), options, notes), source, options, notes)


def _of_table(table: Table, source: Source, options: ReadOptions, notes: Notes) -> Part:
    ticks = TableTicks(table, source, options, notes)
    return Part(source, ticks, ticks.dated, ticks.kind)
