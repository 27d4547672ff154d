"""Lays results out for the width that there is. No word or number is ever broken."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from rich.cells import cell_len, set_cell_size

from fou_stream.analysis.prose.names import printable, told_apart

Row = Mapping[str, str]

_RIGHT = ("n", "drifts")
_WORDS = ("flags", "effects")  # which go on a line of their own where there is no room
_BRIEF = ("stream", "n", "H", "α", "halves in", "forecast", "drifts")
_LONGEST_NAME, _SHORTEST_NAME, _NAME_IN_A_PIPE = 32, 12, 120
_MOST_CARDS = 4
_GAP = "  "


def columns_of(rows: Sequence[Row]) -> list[str]:
    """Those in which some row has something."""
    longest = max(rows, key=len, default={})
    return [name for name in longest if any(row.get(name, "-") != "-" for row in rows)]


def lines(rows: Sequence[Row], width: int | None, cards: bool = True) -> list[str]:
    """A table. If that is too wide, a list for each of a few streams, or else a briefer table.

    With no width, as in a pipe, each stream has one line.
    """
    rows = [{name: printable(text) for name, text in row.items()} for row in rows]
    names = columns_of(rows)
    if width is not None:
        short = told_apart([row["stream"] for row in rows])
        rows = [{**row, "stream": short[row["stream"]]} for row in rows]
    whole = _table(rows, names, _NAME_IN_A_PIPE if width is None else _LONGEST_NAME)
    if width is None or max(map(cell_len, whole)) <= width:
        return whole
    if cards and len(rows) <= _MOST_CARDS:
        return [line for row in rows for line in ["", *_card(row, names, width)]][1:]
    return _brief(rows, [name for name in names if name in _BRIEF], width)


def _table(rows: Sequence[Row], names: Sequence[str], name_width: int) -> list[str]:
    columns = [[name, *(row.get(name, "-") for row in rows)] for name in names]
    for name, column in zip(names, columns, strict=True):
        if name == "stream":
            column[1:] = _cut_all(column[1:], name_width)
        size = max(map(cell_len, column))
        column[:] = [
            cell.rjust(size) if name in _RIGHT else set_cell_size(cell, size) for cell in column
        ]
    return [_GAP.join(cells).rstrip() for cells in zip(*columns, strict=True)] or [""]


def _card(row: Row, names: Sequence[str], width: int) -> list[str]:
    found, indent = [cut(row["stream"], width)], " " * (max(map(len, names)) + 2 * len(_GAP))
    for name in names[1:]:
        if row.get(name, "-") != "-":
            found += _wrapped(row[name], width, f"{_GAP}{name}".ljust(len(indent)), indent)
    return found


def _brief(rows: Sequence[Row], names: list[str], width: int) -> list[str]:
    """Only H keeps its band, and columns go from the right until the names have room."""
    rows = [
        {k: v if k in ("stream", "H") else v.partition(" [")[0] for k, v in row.items()}
        for row in rows
    ]
    while True:
        room = width - max(map(cell_len, _table(rows, names[1:], 0))) - len(_GAP)
        if room >= _SHORTEST_NAME or len(names) <= 2:
            break
        names.remove(next((n for n in ("n", "halves in", "α") if n in names), names[-1]))
    header, *body = _table(rows, names, max(min(room, _LONGEST_NAME), _SHORTEST_NAME))
    found = [header]
    for row, line in zip(rows, body, strict=True):
        notes = " ".join(row[name] for name in _WORDS if row.get(name, "-") != "-")
        found += [line, *_wrapped(notes, width, 2 * _GAP, 2 * _GAP)]
    return found


def _wrapped(text: str, width: int, first: str, later: str) -> list[str]:
    return textwrap.wrap(
        text,
        width,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def cut(name: str, width: int) -> str:
    """In the middle, since names tend to differ at their ends."""
    if cell_len(name) <= width:
        return name
    tail = set_cell_size(name[::-1], width // 2)[::-1].lstrip()
    return f"{set_cell_size(name, width - cell_len(tail) - 1).rstrip()}…{tail}"


def _cut_all(names: Iterable[str], width: int) -> list[str]:
    """Those that would then look alike are numbered."""
    pairs = [(name, cut(name, width)) for name in names]
    alike = Counter(short for _, short in pairs)
    return [
        short if alike[short] == 1 else f"{cut(name, width - len(str(i)) - 2)} #{i}"
        for i, (name, short) in enumerate(pairs, 1)
    ]
