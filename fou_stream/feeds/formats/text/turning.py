"""Rewrites a text table that is ruled, quoted as a whole, or has its time running across."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.cells.spelling import is_number
from fou_stream.feeds.cells.written import is_stamp
from fou_stream.feeds.formats.text.layout import SPACES, given_delimiter, is_comment, split
from fou_stream.feeds.options import MAX_STREAMS, FeedError, ReadOptions
from fou_stream.feeds.sources.source import Blocks, Source

_LINES = 20  # that are looked at
_FEWEST_ACROSS = 32  # cells, for a row to be a series
_QUOTED = re.compile(rb'(?m)^"((?:[^"\n]|"")*)"[,;\t]*$')
_FORMULA = re.compile(rb'(?m)(^|[,;\t|])=(?="[^"\n]*"($|[,;\t|]))')  # which keeps a cell as text
_BAR = "[|│┃║┆]"
_RULE = re.compile(
    r"(?m)^(?:(?=.*(?:--[-+|]|-:|:-|===|──|━━|══))[-=+|: \t\u2500-\u257f]+"
    r"|\(\d+ rows\)|\d+ rows in set.*|│ \d+ rows .*)$"
)


def unruled(blocks: Blocks) -> Blocks:
    """Of Markdown, or as a database's client prints it. Its rules become empty lines."""
    line, head = next(blocks, (1, b""))
    blocks = itertools.chain([(line, head)], blocks)
    lines = b"\n".join(head.split(b"\n", _LINES)[:-1]).decode(errors="ignore")
    has_bars = len(re.findall(_BAR, _RULE.sub("", lines))) > lines.count("\n") // 2
    if not (_RULE.search(lines) and (has_bars or lines.startswith("==="))):
        return blocks

    def plain(text: bytes) -> bytes:
        rows = re.sub(_BAR, "|", _RULE.sub("", text.decode(errors="replace")))
        return re.sub(r"(?m)^[ \t]*\|(.*)\|[ \t]*$", r"\1", rows).encode()

    return ((n, plain(text)) for n, text in blocks)


def unquoted(blocks: Blocks) -> Blocks:
    """As they were before a spreadsheet took each line for one cell, or each cell for a formula."""
    line, head = next(blocks, (1, b""))
    blocks = itertools.chain([(line, head)], blocks)
    lines = list(filter(None, head[: 1 << 16].split(b"\n")[:_LINES][:-1]))
    cells = [found[1].decode(errors="ignore") for found in map(_QUOTED.fullmatch, lines) if found]
    joined = all(re.search("[,;\t]", cell) and not is_stamp(cell) for cell in cells)
    if len(cells) == len(lines) > 1 and joined and not all(map(is_number, cells)):
        return ((n, _QUOTED.sub(lambda m: m[1].replace(b'""', b'"'), text)) for n, text in blocks)
    if any(b'="' in each and _FORMULA.search(each) for each in lines):
        return ((n, _FORMULA.sub(rb"\1", text)) for n, text in blocks)
    return blocks


def upright(blocks: Blocks, source: Source, options: ReadOptions, notes: Notes) -> Blocks:
    """With a column for each series, if the file has a row for each."""
    line, head = next(blocks, (1, b""))
    blocks = itertools.chain([(line, head)], blocks)
    lines = [each.decode(errors="ignore") for each in head.split(b"\n", _LINES)[:-1]]
    lines = [each for each in lines if each.strip() and not is_comment(each)]
    longest = max(lines, key=len, default="")
    choices = [given_delimiter(options) or each for each in ("\t", ";", "|", ",", SPACES)]
    delimiter = next((each for each in choices if longest.count(each) >= _FEWEST_ACROSS), None)
    if delimiter is None or (options.time and not options.untimed):
        return blocks
    rows = [row for each in lines if len(row := split(each, delimiter)) >= _FEWEST_ACROSS]
    timed = bool(rows) and _has_times_across(rows)
    if not timed and not (rows and _is_only_runs(rows, head)):
        return blocks
    text = source.join(text for _, text in blocks).decode(errors="replace")
    table = [split(each, delimiter) for each in text.split("\n") if not is_comment(each)]
    table = list(filter(any, table[table.index(rows[0]) :]))
    if len(table) > MAX_STREAMS:
        raise FeedError(f"{source.name} has over {MAX_STREAMS:,} streams, which is the limit")
    notes.inferred.append("time runs across, so each row is a series and each column a line")
    turned = io.StringIO()
    writer = csv.writer(turned, delimiter=delimiter, lineterminator="\n")
    writer.writerows(_turned(table, timed, "NA" if delimiter == SPACES else ""))
    source.unterminated = None
    return iter([(1, turned.getvalue().encode())])


def _is_time(cell: str) -> bool:
    return is_stamp(cell) or bool(re.fullmatch(r"(1[5-9]|20)\d\d|1\d{9}(\d{3})?", cell))


def _labels_in(row: list[str], timed: bool) -> int:
    """How many cells come before its series."""
    return next((i for i, cell in enumerate(row) if (_is_time if timed else is_number)(cell)), 0)


def _has_times_across(rows: list[list[str]]) -> bool:
    """Whether the first row is times, and the others neither hold times nor start with one."""
    start = _labels_in(rows[0], True)
    times = list(filter(None, rows[0][start : start + _FEWEST_ACROSS]))
    if len(rows) < 2 or not all(map(_is_time, times)) or len(set(times)) < _FEWEST_ACROSS // 2:
        return False
    in_order = not times[0].isdecimal() or times in (sorted(times), sorted(times, reverse=True))
    return in_order and not any(map(is_stamp, rows[1][: start + 1]))


def _is_only_runs(rows: list[list[str]], text: bytes) -> bool:
    """Whether there are too few lines for a series, and each is a long run of numbers."""
    few = text.count(b"\n") < min(_LINES, len(rows[0]) // 4)
    return few and all(sum(map(is_number, row[:_FEWEST_ACROSS])) > _LINES for row in rows)


def _turned(table: list[list[str]], timed: bool, blank: str) -> Iterator[list[str]]:
    labels = _labels_in(table[0], timed)
    series = table[1:] if timed else table
    for count in range(labels + 1):  # as many labels as it takes to tell the rows apart
        names = ["/".join(filter(None, row[:count])) for row in series]
        if count and len(set(names)) == len(names):
            break
    yield ["time"] * timed + [name or f"row {i}" for i, name in enumerate(names, 1)]
    for cells in itertools.zip_longest(*(row[labels:] for row in table), fillvalue=""):
        if cells[0] or not timed:
            yield [cell or blank for cell in cells]
