"""JSON Lines and JSON documents: finds their rows, and reads a long list a piece at a time."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import msgspec

from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.cells.spelling import is_number
from fou_stream.feeds.cells.written import is_stamp
from fou_stream.feeds.formats.json import rrd, series
from fou_stream.feeds.formats.json.records import RecordTable, are_rows
from fou_stream.feeds.formats.messages import MessageTicks
from fou_stream.feeds.formats.table import Records, Table
from fou_stream.feeds.formats.text.last_line import CUT
from fou_stream.feeds.messages.decoding import Rejected, parse_json
from fou_stream.feeds.options import MAX_DOCUMENT_BYTES, FeedError, NoData, ReadOptions
from fou_stream.feeds.sources.source import Source

_PIECE_BYTES = 1 << 18
_TRIES = 16  # at finding the end of an item in a piece, before it is made longer
_LONG_LINE = 2000  # bytes; a file of one such line is a document, and no single message
_SHORT_LIST = 200  # bytes; a longer list beside the rows may be rows too
_FEWEST_KEYS = 16  # of an object, for them to be its rows
_NAMES_OF_COLUMNS = ("columns", "column_names", "fields")

_Members: TypeAlias = dict[str, msgspec.Raw]


def is_json(head: bytes) -> bool:
    """A log's line may start with a bracket too, around its time."""
    start = head.lstrip()
    in_a_log = re.match(rb"\[[^\[\]{},\"\n]*[^\[\]{},\"\s]\][ \t:,;]*[^\s\]]", start)
    return start.startswith((b"{", b"[")) and not in_a_log


def read(
    source: Source, head: bytes, text: Iterator[bytes], options: ReadOptions, notes: Notes
) -> Table | Iterator[list[Batch]]:
    form, names, wide = "a JSON list, whose items are counted as lines", None, False
    if not _is_one_document(head):
        form, blocks = "JSON Lines", _lines(source, text, notes)
    elif head.lstrip().startswith(b"["):
        blocks = _items(source, text)
    else:
        whole = rrd.with_legend_escaped(source.join(text))
        if "legend" in _members((members := _members(whole)).get("meta", b"")):
            return rrd.of_json(source.name, _parse(source, whole))
        blocks, names, wide = _document(source, whole, members, options, notes)
    first = next(filter(None, blocks), None)
    if first is None:
        raise NoData(f"{source.name} has no data")
    blocks = itertools.chain([first], blocks)
    if series.is_series(first[0][1]):
        items = [item for block in blocks for _, item in block]
        return series.of_items(source.name, items, first[0][1], notes)
    if are_rows(first, options):
        table = RecordTable(blocks, form, names, source, options, notes)
        table.wide = wide
        return table
    return MessageTicks(source, options, notes, first[0][1]).items(blocks, form)


def _is_one_document(head: bytes) -> bool:
    """Whether JSON that starts so is one document, rather than one message a line."""
    first, newline, rest = head.lstrip().partition(b"\n")
    if b'"resultType"' in first[:200] or b'"errorType"' in first[:200]:
        return True
    if not rest.strip() and (b"[" in first or len(first) > _LONG_LINE):
        return True
    try:
        parse_json(first)
    except Rejected:
        return not newline or not rest.lstrip().startswith(b"{") or first.startswith(b"[")
    return False


def _lines(source: Source, text: Iterator[bytes], notes: Notes) -> Iterator[Records]:
    for first, block in source.blocks(text):
        records = []
        for line, row in enumerate(block.split(b"\n")[:-1], first):
            if not row.strip():
                notes.skip("empty", [line])
                continue
            try:
                records.append((line, parse_json(row)))
            except Rejected as error:
                if line == source.unterminated:
                    notes.skip(CUT, [line])
                else:
                    source.reject(line, error.reason, str(error))
        yield records


def _items(source: Source, text: Iterable[bytes | msgspec.Raw]) -> Iterator[Records]:
    """Of one list. A comma is between two of them just if what comes before it can be parsed."""
    rest, count, wanted = b"", 0, _PIECE_BYTES
    pieces = (piece for whole in text for piece in _in_pieces(whole))
    for piece in pieces:
        rest += piece
        if len(rest) < wanted:
            continue
        items, rest = _leading_items(rest)
        wanted = max(_PIECE_BYTES, 2 * len(rest))
        if len(rest) > MAX_DOCUMENT_BYTES // 16:
            rest = source.join(itertools.chain([rest], pieces))
        yield list(enumerate(items, count + 1))
        count += len(items)
    yield list(enumerate(_parse(source, rest, count), count + 1))


def _in_pieces(text: bytes | msgspec.Raw) -> Iterator[bytes]:
    view = memoryview(text)
    return (bytes(view[i : i + _PIECE_BYTES]) for i in range(0, len(view), _PIECE_BYTES))


def _leading_items(text: bytes) -> tuple[list[Any], bytes]:
    """Those that the start of a list holds whole, and the start of a list of the others."""
    opening = text.lstrip()[1:].lstrip()[:1]
    ending = {b"{": rb"\}\s*,(?=\s*\{)", b"[": rb"\]\s*,(?=\s*\[)"}.get(opening, rb",")
    start = max(len(text) - _PIECE_BYTES // 8, 0)
    commas = [found.end() - 1 for found in re.compile(ending).finditer(text, start)]
    for comma in commas[: -_TRIES - 1 : -1]:
        try:
            return parse_json(text[:comma] + b"]"), b"[" + text[comma + 1 :]
        except Rejected:
            continue
    return [], text


def _parse(source: Source, text: bytes, before: int = 0) -> Any:
    try:
        return parse_json(text)
    except Rejected as error:
        where = f" after item {before:,}" * bool(before)
        raise FeedError(f"{source.name}{where}: {error}") from None


def _document(
    source: Source, text: bytes, members: _Members, options: ReadOptions, notes: Notes
) -> tuple[Iterator[Records], list[str] | None, bool]:
    """The rows within an object, their columns' names if it has those, and whether it is wide."""
    if bytes(members.get("status", b"")) == b'"error"':
        raise FeedError(
            f"{source.name} holds a failed query: {_parse(source, text).get('error')!r}"
        )
    for warning in _parse(source, bytes(members["warnings"])) if "warnings" in members else ():
        notes.remark("warnings", f"the server warned: {str(warning)[:200]}")
    rooted = any("." in path and path.split(".")[0] in members for path in options.value)
    if rooted or ("values" in members and not members.keys() & set(_NAMES_OF_COLUMNS)):
        return iter([[(1, _parse(source, text))]]), None, False  # one message, as from Kafka
    while True:
        long = {k: v for k, v in members.items() if len(v) > _SHORT_LIST and _opening(v) in b"[{"}
        names = next((k for k in _NAMES_OF_COLUMNS if _opening(members.get(k, b"-")) == b"["), None)
        long.pop(names or "", None)
        long = long or {k: v for k, v in members.items() if k in ("data", "result")}
        if rows := _by_row(source, members):
            return iter([rows]), None, True
        if len(lists := {k: v for k, v in long.items() if _opening(v) == b"["}) == 1:
            long = lists  # and the objects beside it only describe it
        if len(long) != 1:
            break
        [(name, inner)] = long.items()
        for other in members.keys() - {name, names, "status", "resultType", "warnings"}:
            notes.remark("fields left out", f"left out {other!r}, which lies beside the rows")
        # A list of one object only wraps it, as in the answers of InfluxDB.
        nested = _members(memoryview(inner)[1:-1] if _opening(inner) == b"[" else inner)
        if _opening(inner) == b"[" and (not nested or "metric" in nested):
            titles = _parse(source, bytes(members[names])) if names else None
            return _items(source, [inner]), titles and list(map(str, titles)), False
        members = nested
    rows = _by_column(source, members, long)
    return iter([rows or [(1, _parse(source, text))]]), None, bool(rows)


def _members(text: bytes | memoryview | msgspec.Raw) -> _Members:
    """Of an object, without parsing them; none for anything else."""
    try:
        return msgspec.json.decode(text, type=_Members)
    except (ValueError, RecursionError):
        return {}


def _opening(raw: msgspec.Raw | bytes) -> bytes:
    return bytes(memoryview(raw)[:1])


def _by_row(source: Source, members: _Members) -> Records:
    """Rows from an object whose keys are times or row numbers, as pandas writes a series."""
    first = list(itertools.islice(members, _FEWEST_KEYS))
    if len(first) < _FEWEST_KEYS or not all(is_number(key) or is_stamp(key) for key in first):
        return []
    rows = ((key, _parse(source, bytes(raw))) for key, raw in members.items())
    return [
        (i, {"index": key} | (row if isinstance(row, dict) else {"value": row}))
        for i, (key, row) in enumerate(rows, 1)
    ]


def _by_column(source: Source, members: _Members, long: _Members) -> Records:
    """Rows from lists of one length, or from objects with the same keys, as pandas writes them."""
    columns = {name: _parse(source, bytes(raw)) for name, raw in long.items()}
    if not columns or len({(type(each), len(each)) for each in columns.values()}) > 1:
        return []
    if isinstance(first := next(iter(columns.values())), dict):
        columns = {"index": list(first)} | {
            k: [v.get(i) for i in first] for k, v in columns.items()
        }
    elif {"index", "data"} <= columns.keys() and "columns" in members:
        titles, data = _parse(source, bytes(members["columns"])), columns["data"]
        if not all(isinstance(row, list) for row in (titles, *data)):
            return []
        cells = zip(map(str, titles), zip(*data, strict=False), strict=False)
        columns = {"index": columns["index"]} | dict(cells)
    rows = zip(*columns.values(), strict=True)
    return [(i, dict(zip(columns, row, strict=True))) for i, row in enumerate(rows, 1)]
