"""A last line without a line end may be whole, or a writer may have been stopped within it."""

import csv
import itertools
import re

from fou_stream.feeds.batch import Notes
from fou_stream.feeds.formats.text.layout import split
from fou_stream.feeds.sources.source import Blocks, Source

CUT = "the last line is cut short"
_ROWS = 100  # before it, with which it is compared
_BYTES = 1 << 16  # in which those are looked for
_APART = 3.0  # times their largest step; less takes more whole numbers that are short for cut ones


def without_a_cut_line(blocks: Blocks, delimiter: str, source: Source, notes: Notes) -> Blocks:
    recent = b""
    for line, text in blocks:
        if line == source.unterminated and _is_cut(text, recent, delimiter):
            notes.skip(CUT, [line])
        else:
            recent = (recent + text[-_BYTES:])[-_BYTES:]
            yield line, text


def _is_cut(line: bytes, recent: bytes, delimiter: str) -> bool:
    earlier = recent.decode(errors="replace").splitlines()[1:][-_ROWS:]
    try:
        cells, *rows = (
            split(each, delimiter) for each in [line.decode(errors="replace"), *earlier]
        )
    except csv.Error:
        return False
    rows = [row for row in rows if any(row)]
    if len(rows) < 2 or not re.search(rb"\d", line):
        return False
    if line.count(b'"') % 2 > recent.count(b'"') % 2 or len(cells) < min(map(len, rows)):
        return True
    others = [row[len(cells) - 1] for row in rows if len(row) >= len(cells)]
    others, last = [cell for cell in others if re.search(r"\d", cell)], cells[-1]
    if len(others) < 2 or (len(last) > 1 and not re.search(r"\d", last)):
        return False
    shapes = {_shape(cell) for cell in others}
    if len(shapes) == 1 and _shape(last) != min(shapes) and min(shapes).startswith(_shape(last)):
        return True  # fewer decimals than a fixed number, or half of a date or a unit
    try:
        *numbers, value = (float(cell.replace(",", ".")) for cell in [*others, last])
    except ValueError:
        return len(last) < 2 and not last.isdigit()
    largest = max(abs(b - a) for a, b in itertools.pairwise(numbers))
    return len(last) < len(others[-1]) and abs(value - numbers[-1]) > _APART * largest


def _shape(cell: str) -> str:
    """Its spelling, without its sign and the length of its whole part."""
    return re.sub(r"\d", "0", re.sub(r"^[-+]?\d+", "0", cell)).replace("-", "+")
