"""JSON's objects, lists or bare numbers, as the rows of a table."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from fou_stream.core.intake.origins import EXACT
from fou_stream.feeds import names
from fou_stream.feeds.batch import Notes
from fou_stream.feeds.cells.spelling import spelt_plainly
from fou_stream.feeds.formats.table import Block, Preset, Records, Table
from fou_stream.feeds.messages.decoding import ABSENT, DEFAULT_STREAM, lookup
from fou_stream.feeds.options import NoData, ReadOptions
from fou_stream.feeds.sources.source import Source

_WIDEST_ROW = 32  # a longer list is a run of values
_SAMPLE_ROWS = 20_000


def are_rows(records: Records, options: ReadOptions) -> bool:
    """Whether each has one value at most where the value is. If not, they are messages."""
    items = [item for _, item in records[:100]]
    if any("*" in path for path in options.value):
        return False
    if all(type(item) is list for item in items):
        flat = not any(isinstance(cell, list | dict) for item in items for cell in item)
        return flat and len(set(map(len, items))) == 1 and len(items[0]) <= _WIDEST_ROW
    paths = [tuple(path.split(".")) for path in options.value or ("value", "values")]
    return not any(type(lookup(item, path)) is list for item in items for path in paths)


class RecordTable(Table):
    default_key = DEFAULT_STREAM

    def __init__(
        self,
        blocks: Iterator[Records],
        form: str,
        titles: list[str] | None,
        source: Source,
        options: ReadOptions,
        notes: Notes,
    ) -> None:
        self._form = form
        self._source = source
        self._notes = notes
        self._key_is_open = not options.key
        self._labels: dict[str, Any] = {}
        if (start := next(blocks, None)) is None:
            raise NoData(f"{source.name} has no data")
        self._blocks = itertools.chain([start], blocks)
        items = [item for _, item in start[:_SAMPLE_ROWS]]
        self._paths: list[tuple[str, ...]] = [()]
        self.headers = []
        if type(items[0]) is list:
            self._paths = [(str(i),) for i in range(len(items[0]))]
            self.headers = [titles] if titles and len(titles) == len(self._paths) else []
            self.zero_based = not self.headers
        elif type(items[0]) is dict:
            given = [*options.value, options.time or "", *(options.key or "").split(",")]
            found = [
                path
                for path in map(str.strip, given)
                if path and lookup(items[0], tuple(path.split("."))) is not ABSENT
            ]
            fields = list(dict.fromkeys(itertools.chain(*map(_leaves, items), found)))
            self._paths, self.headers = [tuple(name.split(".")) for name in fields], [fields]
            keys = [name for known in names.KEY_NAMES for name in fields if name.lower() == known]
            self.preset = Preset(key=tuple(keys[:1]) or None)
        self._known = {name for item in items if type(item) is dict for name in item}
        self.sample = [
            [_as_text(cell) or "" for cell in _cells(items, path)] for path in self._paths
        ]

    def read(self, columns: list[int], types: dict[int, Any]) -> Iterator[Block]:
        for block in self._blocks:
            if not (records := [r for r in block if self._fits(*r)] if self._known else block):
                continue
            lines, items = zip(*records, strict=True)
            cells = {i: _array(_cells(items, self._paths[i]), types.get(i)) for i in columns}
            yield cells, np.array(lines)

    def _fits(self, line: int, item: Any) -> bool:
        """Live, a new field that may be a key is let through while it has just one value."""
        if type(item) is not dict:
            self._source.reject(line, "malformed", "is not an object, as the others are")
            return False
        for name in () if self._known.issuperset(item) else item.keys() - self._known:
            if self._key_is_open and names.may_be_key(names.bare(name)):
                if (
                    self._labels.setdefault(name, item[name]) != item[name]
                    or not self._source.is_lenient
                ):
                    why = f"the new field {name!r} may tell streams apart; see --key"
                    self._source.reject(line, "bad_key", why)
                    return False
            else:
                self._known.add(name)
                remark = f"left out {name!r}, which first comes at line {line:,}"
                self._notes.remark("fields left out", remark)
        return True

    def __str__(self) -> str:
        return self._form


def _leaves(node: Any, prefix: str = "") -> Iterator[str]:
    for name, child in node.items() if type(node) is dict else ():
        if type(child) is dict:
            yield from _leaves(child, f"{prefix}{name}.")
        else:
            yield prefix + name


def _cells(items: Any, path: tuple[str, ...]) -> list[Any]:
    if not path:
        return list(items)
    if len(path) == 1 and all(type(item) is dict for item in items):
        return [item.get(path[0]) for item in items]
    return [None if (cell := lookup(item, path)) is ABSENT else cell for item in items]


def _array(cells: list[Any], expected: Any) -> Any:
    if expected == pa.float64() and set(map(type, cells)) <= {float, int, type(None)}:
        with contextlib.suppress(OverflowError):
            if not np.fmax.reduce(floats := np.array(cells, np.float64), initial=0) >= EXACT:
                return pa.array(floats)
    return pa.array(list(map(_as_text, cells)), pa.string())


def _as_text(cell: Any) -> str | None:
    if type(cell) is str:
        return (
            cell.strip()
            if cell.isascii()
            else cell.strip().encode(errors="backslashreplace").decode()
        )
    if type(cell) is float:
        return spelt_plainly(cell)
    return None if cell is None else str(cell)
