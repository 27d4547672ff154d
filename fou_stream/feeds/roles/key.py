"""Finds the columns that tell streams apart."""

from collections import Counter

from fou_stream.feeds import names
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.roles.columns import Column, listed

_DISTINCT = 0.6  # share of distinct times below which rows may be of several streams
_NEARLY_ALL = 0.9
_FEWEST_TURNS = 10  # that a column's labels must have taken, in one order, to be seen to take turns
_ROWS = 4000  # that are looked at for a key without a telling name


def by_name(free: list[Column]) -> list[Column]:
    def is_key(column: Column) -> bool:
        if (
            column.header in names.PLAINEST_KEYS
        ):  # believed even if no key comes twice in the sample
            return True
        if not names.may_be_key(column.header) or not _has_labels(column):
            return False
        return column.distinct > 1 or (column.header in names.KEY_NAMES and not column.has_numbers)

    return list(filter(is_key, free))


def _has_labels(column: Column) -> bool:
    if column.has_stamps or not 0 < column.distinct <= len(column.cells) / 2:
        return False
    return not column.has_numbers or column.mostly(str.isdecimal)


def refuse_hidden(free: list[Column], key: list[Column], times: list[str]) -> None:
    """Raise if one of these columns is shaped like a further key. `times` may be empty."""
    labels = [c for c in free if _has_labels(c) and c.distinct > 1]
    labels = [column for column in labels if not names.is_calendar_word(column.header)]
    if not labels:
        return
    rows = Counter(zip(times, *(column.sample for column in key), strict=False))
    if times and len(rows) < _DISTINCT * len(times):
        # Numbers part any rows by chance, so there must be no more of them than rows at a time.
        most = 1.5 * max(rows.values())
        suspects = [c for c in labels if not c.has_numbers or c.distinct <= most]
        why = "times repeat"
        if key or any(column.has_numbers for column in suspects):
            suspects = [column for column in suspects if _parts_the_rows(column, key, times)]
    else:
        suspects = [column for column in labels if not key and _takes_turns(column)]
        why = "they take turns"
    if suspects:
        raise FeedError(
            f"{why}, so {listed(suspects)} may tell several streams apart; "
            "choose with --key, or give --key none"
        )


def _parts_the_rows(column: Column, key: list[Column], times: list[str]) -> bool:
    rows = set(zip(times, column.sample, *(each.sample for each in key), strict=False))
    return len(rows) > _NEARLY_ALL * len(times)


def _takes_turns(column: Column) -> bool:
    """Whether each label comes once in every so many rows, whatever the order within them."""
    cells, count = column.sample[:_ROWS], len(set(column.sample[:_ROWS]))
    if count < 2 or count * _FEWEST_TURNS > len(cells):
        return False
    last: dict[str, int] = {}
    gaps = []
    for row, cell in enumerate(cells):
        gaps += [row - last[cell]] if cell in last else []
        last[cell] = row
    if sum(gap == count for gap in gaps) > _NEARLY_ALL * len(gaps):
        return True
    rounds = [cells[start : start + count] for start in range(0, len(cells) - count, count)]
    return sum(len(set(each)) == count for each in rounds) > _NEARLY_ALL * len(rounds)
