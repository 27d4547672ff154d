"""Numbers as people write them: decimal commas, thousands separators, units and missing markers."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fou_stream.core.native import Array
from fou_stream.feeds.options import FeedError, missing_markers

_SPACES = " '’\u00a0\u202f\u2009"
_DECORATION = "^[$€£¥ \u00a0]+|[$€£¥% \u00a0]+$"


class BadCell(Exception):
    """A cell that cannot be read, by its row in the block."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


def _pattern(decimal: str) -> str:
    group = f"[{',' if decimal == '.' else '.'}{_SPACES}]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2}})*(?:{group}[0-9]{{3}})+)"
    return rf"^[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


_VALID = {decimal: re.compile(_pattern(decimal)) for decimal in ".,"}
_REWRITES = (("^[−\u2013]", "-"), (r"^\((.*)\)$", r"-\1"), (r"^-[$€£¥]", "-"), (_DECORATION, ""))


def _bare(cell: str) -> str:
    if cell[:1].isdigit() and cell[-1].isdigit():
        return cell
    for pattern, replacement in _REWRITES:
        cell = re.sub(pattern, replacement, cell)
    return cell


def is_number(cell: str) -> bool:
    cell = _bare(cell)
    return any(valid.match(cell) for valid in _VALID.values()) or cell.lower().lstrip("+-") == "inf"


def infer_decimal(cells: Sequence[str], neighbours: Iterable[str], delimiter: str) -> str:
    """The decimal mark of a column, from its own cells or else from the file's other numbers."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    for evidence in (marked, neighbours):
        for cell in map(_bare, evidence):
            fits = [decimal for decimal, valid in _VALID.items() if valid.match(cell)]
            if len(fits) == 1:
                return fits[0]
    doubtful = next((cell for cell in map(_bare, marked) if _VALID["."].match(cell)), None)
    if doubtful is None:
        return "."
    # 987 beside 1,234 speaks for thousands: with three decimals it would be 987,000.
    whole = any(cell.isdigit() for cell in cells)
    if delimiter != ";" and ("." in doubtful or whole):
        return "."
    if delimiter == ";" and "," in doubtful and not whole:  # which is what semicolons are for
        return ","
    raise FeedError(
        f"{doubtful!r} may have a decimal mark or a thousands separator; "
        "say which with --decimal . or --decimal ,"
    )


def to_floats(column: Any, decimal: str, missing: Sequence[str] = ()) -> Array:
    """An Arrow column as floats, with NaN for what is missing."""
    values = None
    if decimal == "." or not pa.types.is_string(column.type):
        values = _cast(column)
    if values is None:
        values = _spelled_out(column, decimal, missing)
    codes = [
        float(_bare(m).replace(",", "."))
        for m in missing
        if re.match(r"^[-+]?\d+([.,]\d*)?(e[-+]?\d+)?$", m, re.I)
    ]
    return np.where(np.isin(values, codes), np.nan, values) if codes else values


def _cast(column: Any) -> Array | None:
    try:
        floats = pc.cast(column, pa.float64(), safe=False)
    except pa.ArrowInvalid:
        return None
    if floats.null_count or not len(floats):
        return np.asarray(floats.to_numpy(zero_copy_only=False), dtype=np.float64)
    # Not to_numpy: that imports pandas if it can, which takes as long as reading a million rows.
    return np.frombuffer(floats.buffers()[1], np.float64, len(floats), 8 * floats.offset)


def _spelled_out(column: Any, decimal: str, missing: Sequence[str]) -> Array:
    text = pc.utf8_trim_whitespace(column)
    markers = pa.array(sorted(missing_markers(missing)))
    text = pc.if_else(pc.is_in(pc.utf8_lower(text), markers), None, text)
    if decimal == "." and (values := _cast(text)) is not None:
        return values
    valid = pc.match_substring_regex(text, _pattern(decimal))
    if not pc.all(valid).as_py():
        for pattern, replacement in _REWRITES:
            text = pc.replace_substring_regex(text, pattern, replacement)
        valid = pc.match_substring_regex(text, _pattern(decimal))
    if (row := pc.index(valid, False).as_py()) >= 0:
        cell = column[row].as_py().strip()
        if is_number(cell) and "inf" not in cell.lower():
            raise BadCell(
                row, f"{cell!r} does not have the decimal mark {decimal!r}; see --decimal"
            )
        raise BadCell(
            row,
            f"{cell[:80]!r} is not a number; if it means a missing value, add it with --missing",
        )
    text = pc.replace_substring_regex(text, f"[{',' if decimal == '.' else '.'}{_SPACES}]", "")
    values = _cast(pc.replace_substring(text, decimal, "."))
    assert values is not None
    return values
