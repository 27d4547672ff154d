"""Tells a file's format from its content, and opens the tables in it."""

import dataclasses
import itertools
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.cells.spelling import is_number
from fou_stream.feeds.cells.written import is_stamp
from fou_stream.feeds.files.rows import TableTicks
from fou_stream.feeds.formats.binary import feather, npy, parquet, pcap
from fou_stream.feeds.formats.json import documents, rrd, series
from fou_stream.feeds.formats.json.records import RecordTable
from fou_stream.feeds.formats.messages import MessageTicks
from fou_stream.feeds.formats.table import Table
from fou_stream.feeds.formats.text import logs, turning, workbook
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
_FIRST_LINES = 40  # by which a format is told
_DEEPEST = 3  # archives within archives


class Part(NamedTuple):
    """One table: a file, a member of an archive, or a sheet.

    `dated` says whether its times are dates, and `kind` what its values are; None if it cannot.
    """

    source: Source
    blocks: Iterable[list[Batch]]
    dated: bool | None = None
    kind: str | None = None
    unordered: bool = False


def parts(source: Source, options: ReadOptions, notes: Notes, depth: int = 0) -> Iterator[Part]:
    """Each is opened only once the one before has been read."""
    if packed.is_tar(source.head):
        yield from _members(packed.tar_members(source.raw()), source, options, notes, depth)
        return
    if not source.head.startswith((packed.ZIP, workbook.OLD_MAGIC)):
        yield _open(source, options, notes)
        return
    content = source.seekable()
    try:
        archive = zipfile.ZipFile(content) if source.head.startswith(packed.ZIP) else None
        if archive is None or workbook.is_workbook(archive):
            notes.heeded.add("sheet")
            sheets = workbook.sheets(content, archive, source.name, options, notes)
            yield from _sheets(sheets, options, notes)
            return
    except (*packed.DAMAGE, RuntimeError) as error:
        raise FeedError(
            f"{source.name} is a zip archive or an Excel workbook that is damaged: {error}"
        ) from None
    yield from _members(packed.zip_members(archive), source, options, notes, depth)


def _members(
    members: Iterable[tuple[str, Callable[[], Any]]],
    source: Source,
    options: ReadOptions,
    notes: Notes,
    depth: int,
) -> Iterator[Part]:
    if depth == _DEEPEST:
        raise FeedError(f"{source.name} has archives over {_DEEPEST} deep; unpack it")
    seen: Counter[str] = Counter()
    name = ""
    try:
        for name, opened in members:
            if packed.is_aside(name):
                notes.remark(
                    "files left out", f"left out {name!r} in {source.name}: it is not data"
                )
                continue
            seen[name] += 1
            label = f"{source.name}:{name}" + f" ({seen[name]})" * (seen[name] > 1)
            yield from parts(Source(label, options, opened()), options, notes, depth + 1)
    except (*packed.DAMAGE, RuntimeError) as error:  # such as a password, or a rare method
        raise FeedError(f"{source.name}: cannot unpack {name!r}: {error}") from None


def _sheets(sheets: Iterable[Source], options: ReadOptions, notes: Notes) -> Iterator[Part]:
    as_text = dataclasses.replace(options, delimiter="\t")
    for sheet in sheets:
        try:
            if not sheet.head.strip():
                raise NoData(f"{sheet.name} is empty")
            blocks = turning.upright(sheet.blocks(sheet.text()), sheet, as_text, notes)
            table = workbook.SheetTable(sheet, blocks, as_text, notes)
        except NoData as error:
            notes.remark("sheets left out", f"left out {error}")
        else:
            yield of_table(table, sheet, options, notes)


def _open(source: Source, options: ReadOptions, notes: Notes) -> Part:
    for magic, kind in _BINARY:
        if source.head.startswith(magic):
            return of_table(kind(source, notes), source, options, notes)
    notes.heeded.add("encoding")
    text, head = source.text(), b""
    for piece in text:
        head += piece
        # One line of JSON may be a whole document, or the first message of many.
        if b"\n" in head.strip() or len(head) > MAX_LINE_BYTES:
            break
    if not head.strip():
        raise NoData(f"{source.name} is empty")
    text = itertools.chain([head], text)
    if options.decoder or _is_line_protocol(head):
        form = "lines for the decoder" if options.decoder else "InfluxDB line protocol"
        return Part(source, MessageTicks(source, options, notes).lines(source.blocks(text), form))
    opened = _table(source, head, text, options, notes)
    if not isinstance(opened, Table):
        return Part(source, opened)
    return of_table(opened, source, options, notes)


def _is_line_protocol(head: bytes) -> bool:
    """A line of a log can be one by chance, but its measurement is then a time or a field."""
    first = line_protocol.first_line(head)
    name = re.split(rb"[ ,]", first)[0].decode(errors="replace")
    return line_protocol.is_line(first) and not ("=" in name or is_stamp(name) or is_number(name))


def _table(
    source: Source, head: bytes, text: Iterator[bytes], options: ReadOptions, notes: Notes
) -> Table | Iterator[list[Batch]]:
    """Or else the ticks, of JSON that has no rows."""
    if documents.is_json(head):
        return documents.read(source, head, text, options, notes)
    if re.match(rb"\s*(<\?xml[^>]*>\s*)?<xport>", head):
        return rrd.of_export(source.name, source.join(text))
    if re.match(rb"\s*(<[?!][^>]*>\s*)*(<rrd\b|<!-- Round Robin|<!DOCTYPE rrd)", head):
        return rrd.of_dump(source.name, source.join(text), notes)
    if re.match(rb"\s*<\?xml", head):
        raise FeedError(f"{source.name} is XML, and not of rrdtool; save its data as CSV or JSON")
    if series.is_raw(head.lstrip().partition(b"\n")[0].decode(errors="replace")):
        return series.of_raw(source.name, source.join(text))
    blocks = source.blocks(text)
    first = next(blocks, (1, b""))
    blocks = itertools.chain([first], blocks)
    start = [line.decode(errors="replace") for line in first[1].split(b"\n", _FIRST_LINES)[:-1]]
    lines = [line for line in start if line.strip() and not is_comment(line)]
    if log := None if options.delimiter else logs.recognise(lines):
        rows = filter(None, logs.records(log, blocks, source, notes))
        table = RecordTable(rows, log.name, None, source, options, notes)
        table.preset = log.preset if log.preset.value else table.preset
        return table
    blocks = turning.upright(turning.unquoted(turning.unruled(blocks)), source, options, notes)
    return TextTable(source, blocks, options, notes)


def of_table(table: Table, source: Source, options: ReadOptions, notes: Notes) -> Part:
    ticks = TableTicks(table, source, options, notes)
    return Part(source, ticks, ticks.dated, ticks.kind, ticks.unordered)
