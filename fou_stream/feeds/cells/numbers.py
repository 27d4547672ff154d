"""Columns of numbers, in the spellings that `spelling` allows."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fou_stream.core.native import Array
from fou_stream.feeds.cells.spelling import REWRITES, Missing, is_number, number_pattern, separators

_USUAL = Missing()


class BadCell(Exception):
    """A cell that cannot be read, by its row in the block."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


def to_floats(column: Any, decimal: str, missing: Missing = _USUAL) -> Array:
    """An Arrow column as floats, with NaN for what is missing."""
    values = None
    if decimal == "." or not pa.types.is_string(column.type):
        values = _cast(column)
    if values is None:
        values = _spelled_out(column, decimal, missing)
    return np.where(np.isin(values, missing.codes), np.nan, values) if missing.codes else values


def _cast(column: Any) -> Array | None:
    try:
        floats = pc.cast(column, pa.float64(), safe=False)
    except pa.ArrowInvalid:
        return None
    if floats.null_count or not len(floats):
        return np.asarray(floats.to_numpy(zero_copy_only=False), dtype=np.float64)
    # Not to_numpy: that imports pandas if it can, which takes as long as reading a million rows.
    return np.frombuffer(floats.buffers()[1], np.float64, len(floats), 8 * floats.offset)


def _spelled_out(column: Any, decimal: str, missing: Missing) -> Array:
    text = pc.utf8_trim_whitespace(column)
    markers = pa.array(sorted(missing.markers))
    text = pc.if_else(pc.is_in(pc.utf8_lower(text), markers), None, text)
    if decimal == "." and (values := _cast(text)) is not None:
        return values
    valid = pc.match_substring_regex(text, number_pattern(decimal))
    if not pc.all(valid).as_py():
        for pattern, replacement in REWRITES:
            text = pc.replace_substring_regex(text, pattern, replacement)
        valid = pc.match_substring_regex(text, number_pattern(decimal))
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
    text = pc.replace_substring_regex(text, separators(decimal), "")
    values = _cast(pc.replace_substring(text, decimal, "."))
    assert values is not None
    return values
