"""The estimates of `--every`, as CSV."""

import csv
import sys
from typing import Any

from fou_stream.analysis.prose.names import printable

_COLUMNS = ("ticks", "t", "n", "hurst", "sigma", "lam", "flags", "effects", "alpha")
_OPTIONAL = ("forecast", "ratio", "zscore")
_BANDED = ("hurst", "sigma", "lam", "alpha", "forecast", "ratio")


class RollingCsv:
    """Takes a row as JSON would have it."""

    def __init__(self) -> None:
        self._writer = csv.writer(sys.stdout, lineterminator="\n")
        self._begun = False

    def __call__(self, row: dict[str, Any]) -> None:
        stream = printable(row["stream"])
        if stream.lstrip().startswith(("=", "+", "-", "@")):  # or a spreadsheet would run it
            stream = f"'{stream}"
        cells = {"stream": stream}
        for name in (*_COLUMNS, *filter(row.__contains__, _OPTIONAL), "since"):
            if name in _BANDED:
                for suffix, end in (("", "value"), ("_low", "low"), ("_high", "high")):
                    cells[name + suffix] = row[name] and row[name][end]
            else:
                cells[name] = " ".join(row[name]) if isinstance(row[name], list) else row[name]
        if not self._begun:
            self._begun = True
            self._writer.writerow(cells)
        self._writer.writerow(cells.values())
