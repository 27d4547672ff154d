"""Rows that sum up the others, as a spreadsheet or a report has them, and are no samples."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.roles.cast import Roles
from fou_stream.feeds.roles.columns import Column, Columns

WHY = "a total or a summary of other rows"
_WORDS = (
    "(?:grand |sub-? ?|sous-|overall )?(?:totals?|totale|totaal|totalt|totaux)"
    "|(?:gesamt|zwischen)?summe|gesamt|insgesamt|gesamtergebnis|sum|suma|summa|soma|somme|razem"
    "|celkem|итого|всего|合计|合計|总计"
)
_SUMMARIES = (
    "average|avg|mean|median|min|max|minimum|maximum|count|std|stdev|mittelwert|moyenne|all"
)
# One pattern for Python and for Arrow's RE2. A date or a few words may stand beside a total.
_CAPTION = rf"(?i)(?:^|[\s(*])(?:{_WORDS})(?:$|[\s:)*.])|^\W*(?:{_SUMMARIES})\W*$"
_MOST = 0.34  # of a column's cells; a word that is any more common is just a label
_LAST_ROWS, _FEWEST = 3, 20  # that may be a total with no caption, and that it must be the sum of
_ROUNDED = 1e-4


def is_named(cell: str) -> bool:
    return bool(re.search(_CAPTION, cell))


def are_named(cells: Any) -> NDArray[np.bool_]:
    found = pc.match_substring_regex(pc.cast(cells, pa.string()), _CAPTION)
    return np.asarray(found.fill_null(False).to_numpy(False), bool)


def captions(columns: Columns, roles: Roles) -> list[Column]:
    """Where a total may be named: in spare columns before the values. A time names it by itself."""
    if roles.time:
        return []
    spare = {column for found in roles.left_out.values() for column in found}
    first = min(column.index for column in roles.values)
    return [
        column
        for column in columns[:first]
        if column in spare
        and sum(map(is_named, column.sample[:200])) <= _MOST * len(column.sample[:200])
    ]


class Sums:
    """Finds a total by its size, whatever it is called, if it is among a block's last rows."""

    def __init__(self, notes: Notes, active: bool) -> None:
        self._notes, self._active = notes, active
        self._sums: dict[str, float] = defaultdict(float)
        self._largest: dict[str, float] = defaultdict(float)
        self._counts: dict[str, int] = defaultdict(int)

    def without_a_total(self, batch: Batch) -> Batch:
        if not self._active:
            return batch
        name, start = batch.stream, max(len(batch) - _LAST_ROWS, 0)
        self._add(name, batch.values[:start])
        for row in range(start, len(batch)):
            value, total = batch.values[row], self._sums[name]
            stands_out = self._counts[name] >= _FEWEST and abs(value) > 2 * self._largest[name]
            if stands_out and abs(value - total) <= _ROUNDED * abs(total):
                self._notes.skip(WHY, [batch.lines[row]])
                return batch[np.arange(len(batch)) != row]
            self._add(name, batch.values[row : row + 1])
        return batch

    @np.errstate(all="ignore")
    def _add(self, name: str, values: Any) -> None:
        total = values.sum()
        self._sums[name] += float(np.nansum(values) if np.isnan(total) else total)
        ends = np.fmax.reduce(values, initial=0), -np.fmin.reduce(values, initial=0)
        self._largest[name] = float(max(self._largest[name], *ends))
        self._counts[name] += len(values)
