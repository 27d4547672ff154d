"""Gives every column its role, or the reason why it has none."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fou_stream.feeds import names
from fou_stream.feeds.cells import units
from fou_stream.feeds.formats.table import Preset, Table
from fou_stream.feeds.names import names_amounts
from fou_stream.feeds.options import FeedError, ReadOptions
from fou_stream.feeds.roles import key, time
from fou_stream.feeds.roles.columns import Column, Columns, listed

# Whole numbers under such names stand for things, and measure nothing.
_CODES = {
    "an id": r"(^|[ ._-])(u?id|pid|seq|seqno|asn)$|^(trade|order|user|session)id$",
    "a port": r"(^|[ ._-])(s|d|src|dst)?port$|(orig|resp)_p$",
    "a status code": r"(^|[ ._-])(status|code|statuscode|errno)$",
}


@dataclass(frozen=True, slots=True)
class Roles:
    """What each column is for.

    Attributes
    ----------
    units
        By value column, the one beside it that has its changing unit.
    left_out
        The other columns, by the reason.
    guarded
        Those of them that would be keys if they held more than the one label that they start with.
    """

    time: list[time.Piece]
    key: list[Column]
    values: list[Column]
    units: dict[Column, Column]
    left_out: dict[str, list[Column]]
    guarded: list[Column]


def cast(columns: Columns, table: Table, preset: Preset, options: ReadOptions) -> Roles:
    free = [column for column in columns if column.name not in preset.aside + preset.within_key]

    def claim(found: list[Column]) -> list[Column]:
        taken = dict.fromkeys(found)
        free[:] = [column for column in free if column not in taken]
        return list(taken)

    wanted = options.value or ((preset.value,) if isinstance(preset.value, str) else preset.value)
    values = claim([column for spec in wanted for column in columns.find(spec, "--value")])
    keys = None
    if options.key:
        keys = [] if options.key.lower() == "none" else claim(columns.find(options.key, "--key"))
    elif preset.key is not None:
        keys = claim([column for column in free if column.name in preset.key])
    if spec := (preset.time if options.untimed else options.time or preset.time):
        pieces = time.completed(columns.find(spec, "--time"), columns)
    else:
        pieces = time.find(free, columns, options, table.delimiter == " ")
    if not (pieces or values or options.untimed):
        pieces = time.alone(free, options.kind)
    clocks = claim([piece.column for piece in pieces])
    if keys is None:
        keys = claim([c for c in key.by_name(free) if _may_spare(c, free, values)])

    left_out: dict[str, list[Column]] = defaultdict(list)
    settled = bool(options.key or preset.key == ())
    if not values:
        values = _find_values(free, clocks, options, left_out)
    by_index = {column.index: column for column in free}
    pairs = ((value, by_index.get(value.index + 1)) for value in values)
    of_units = {value: after for value, after in pairs if after and _is_unit_of(after, value)}
    claim(list(of_units.values()))
    if not settled:
        rivals = [column for column in free if values != [column]]
        key.refuse_hidden(rivals, keys, time.spelt(pieces))
    one_a_row = table.default_key and not table.wide
    if not wanted and len(values) > 1 and (one_a_row or any(c.distinct > 1 for c in keys)):
        raise FeedError(f"which of {listed(values)} holds the values? Choose with --value")
    claim(values + [column for found in left_out.values() for column in found])

    for column in free:
        left_out[_why_not(column)].append(column)
    only_times = len(clocks) + len(keys) == len(columns) and options.kind is None
    if not (values or (clocks and not options.untimed and (only_times or options.kind == "event"))):
        why = "".join(f"; {listed(found)}: {why}" for why, found in left_out.items() if found)
        advice = "see --value" + ", or count the rows with --kind event" * bool(clocks)
        raise FeedError(f"none of {listed(columns)} is left to hold the values{why}; {advice}")
    left_out["the format's own"] += [column for column in columns if column.name in preset.aside]
    left_out["--time none"] += clocks if options.untimed else []
    guarded = [c for c in free if not settled and c.distinct == 1 and names.may_be_key(c.header)]
    left_out = {why: found for why, found in left_out.items() if found}
    return Roles([] if options.untimed else pieces, keys, values, of_units, left_out, guarded)


def _may_spare(column: Column, free: list[Column], values: list[Column]) -> bool:
    """Numbers are a key only beside a column that is plainly the value, or if they are few."""
    if not column.has_numbers:
        return True
    others = [each for each in free if each is not column and each.unit is not None]
    if any(each.header in ("value", "price") for each in others) or values:
        return True
    return any(not names.may_be_key(each.header) for each in others)


def _find_values(
    free: list[Column],
    clocks: list[Column],
    options: ReadOptions,
    left_out: dict[str, list[Column]],
) -> list[Column]:
    for name in ("value", "price") if options.kind == "price" else ("value",):
        if found := [column for column in free if column.header == name]:
            if found[0].cells and found[0].unit is None:
                raise FeedError(
                    f"{found[0].name!r} holds cells like {found[0].cells[0][:60]!r}, which are "
                    "not numbers; see --missing, or choose another --value"
                )
            return found
    numeric = [c for c in free if c.unit is not None or (not c.cells and c.header)]
    for why, spelling in _CODES.items():
        left_out[why] += [column for column in numeric if _is_a_code(column, spelling)]
        numeric = [column for column in numeric if column not in left_out[why]]
    if clocks:
        left_out["another time"] += [
            c
            for c in numeric
            if (c.has_epochs and _keeps_pace(c, clocks[0])) or time.is_named_clock(c)
        ]
        numeric = [column for column in numeric if column not in left_out["another time"]]
    reasons: dict[str, Callable[[Column], bool]] = {
        "row numbers": time.is_row_number,
        "another time": _is_another_time,
        "one label": lambda column: column.distinct == 1 and names.may_be_key(column.header),
        "no price": lambda column: options.kind == "price" and _is_no_price(column),
    }
    for why, applies in reasons.items():
        if others := [column for column in numeric if not applies(column)]:
            left_out[why] += filter(applies, numeric)
            numeric = others
    return numeric


def _is_a_code(column: Column, spelling: str) -> bool:
    return bool(re.search(spelling, column.header)) and column.mostly(str.isdecimal)


def _is_another_time(column: Column) -> bool:
    if names.is_calendar_word(column.header):
        return column.mostly(str.isdecimal)
    return time.is_named_clock(column)


def _keeps_pace(column: Column, clock: Column) -> bool:
    """Whether numbers that could be times are in step with the clock, as a counter's are not."""
    if names.is_time_name(column.header) or re.match(r"ts?[ _]|.*_(at|ts)$", column.header):
        return True
    return len(column.numbers) == len(clock.numbers) and np.allclose(
        column.numbers, clock.numbers, 1e-5
    )


def _is_no_price(column: Column) -> bool:
    if names_amounts(column.name) and column.distinct > 1:
        return False  # it is read as amounts instead
    return column.distinct == 1 or bool(len(column.numbers) and (column.numbers <= 0).mean() > 0.1)


def _is_unit_of(column: Column, value: Column) -> bool:
    if column.unit is not None or value.unit or column.distinct < 2:
        return False
    return all(units.ratio(cell, column.cells[0]) for cell in set(column.cells))


def _why_not(column: Column) -> str:
    if not column.cells:
        return "empty"
    if column.has_stamps or _is_another_time(column):
        return "another time"
    if column.unit is None:
        return "text"
    return "row numbers" if time.is_row_number(column) else "not the value"
