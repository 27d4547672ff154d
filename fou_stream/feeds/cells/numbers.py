"""Columns of numbers, in the spellings that `spelling` allows."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fou_stream.core.intake.origins import EXACT
from fou_stream.core.native import Array
from fou_stream.feeds.cells import units
from fou_stream.feeds.cells.spelling import REWRITES, Missing, is_number, number_pattern, separators

_USUAL = Missing()


class BadCell(Exception):
    """A cell that cannot be read, by its row in the block."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


def to_floats(column: Any, decimal: str, missing: Missing = _USUAL, exact: bool = False) -> Array:
    """An Arrow column as floats, with NaN for what is missing. If `exact`, they may be extended."""
    values = None
    if decimal == "." or not pa.types.is_string(column.type):
        values = _cast(column)
    if values is None:
        values = _spelled_out(column, decimal, missing)
    if (
        exact
        and not pa.types.is_floating(column.type)
        and np.fmax.reduce(values, initial=0) >= EXACT
    ):
        values = extended(column, values)
    return np.where(np.isin(values, missing.codes), np.nan, values) if missing.codes else values


def extended(column: Any, rounded: Array) -> Any:
    """In extended precision, which has every digit of a 64-bit total or of a time to the ns."""
    whole, plain = pa.types.is_integer(column.type), r"^\s*\d+(\.\d*)?\s*$"
    if pa.types.is_floating(column.type):
        return rounded
    known = pc.is_valid(column) if whole else pc.match_substring_regex(column, plain)
    known = known.fill_null(False)
    cells = column.filter(known) if whole else pc.utf8_trim_whitespace(column.filter(known))
    found = rounded.astype(np.longdouble)
    found[known.to_numpy(False)] = cells.to_numpy() if whole else cells.to_pylist()
    return found


def to_quantities(column: Any, decimal: str, missing: Missing, unit: str) -> Array:
    """The same for cells that may carry a unit, all as multiples of this one."""
    text = _without_markers(pc.cast(column, pa.string()), missing)
    parts = pc.extract_regex(text, units.QUANTITY)
    values = to_floats(pc.coalesce(pc.struct_field(parts, "number"), text), decimal, missing)
    # A bare number beside 21 °C is in that unit too, but one beside 21K is not.
    bare = units.ratio("", unit) or 1.0
    ratios = each_distinct(
        pc.struct_field(parts, "unit"), lambda own: units.ratio(own, unit) if own else bare
    )
    if (foreign := np.isnan(ratios) & ~np.isnan(values)).any():
        row = int(np.argmax(foreign))
        what = f"in a multiple of {unit!r}, as the others are" if unit else "a number"
        raise BadCell(row, f"{text[row].as_py()[:80]!r} is not {what}; see --missing")
    return values * ratios


def each_distinct(column: Any, parse: Callable[[str], float | None]) -> Array:
    """NaN where `parse` gives None or raises ValueError. It is called once for each text."""

    def attempt(cell: str | None) -> float | None:
        try:
            return None if cell is None else parse(cell.strip())
        except (ValueError, OverflowError):
            return None

    coded = pc.dictionary_encode(pc.cast(column, pa.string()), null_encoding="encode")
    found = np.array([attempt(cell) for cell in coded.dictionary.to_pylist()], np.float64)
    return np.asarray(found[coded.indices.to_numpy()], dtype=np.float64)


def _without_markers(column: Any, missing: Missing) -> Any:
    text = pc.utf8_trim_whitespace(column)
    return pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(sorted(missing.markers))), None, text)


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
    text = _without_markers(column, missing)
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
    values = _cast(
        pc.replace_substring_regex(pc.replace_substring(text, decimal, "."), "[dD]", "e")
    )
    assert values is not None
    return values
