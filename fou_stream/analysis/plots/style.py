"""What the pictures share: colours, names, and an axis of time."""

from typing import Any

import numpy as np
from matplotlib import dates, font_manager

from fou_stream.analysis.prose import tables
from fou_stream.core.native import Array
from fou_stream.core.settings import DAY

BLUE, ORANGE, GREEN, GREY = "#1f5f9f", "#d9631e", "#2a8f5a", "#9a9a9a"
_TITLE = 36  # characters
_DRAWN = -6e10, 2.5e11  # seconds, about the years 1 to 9999


def legible(name: str) -> str:
    """With the characters that the font lacks spelt out, and cut to fit over its panel."""
    glyphs = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    spelt = (
        c if glyphs.get_char_index(ord(c)) else c.encode("unicode_escape").decode()
        for c in tables.printable(name)
    )
    return tables.cut("".join(spelt), _TITLE)


class TimeAxis:
    """Places ticks by their dates, from those of a few. Without dates it places them by number."""

    def __init__(self, count: int, ticks: Array, times: Array) -> None:
        known = (_DRAWN[0] < times) & (times < _DRAWN[1])
        self.count, self._ticks = count, ticks[known]
        self._days = times[known].astype(np.float64) / DAY + dates.date2num(np.datetime64(0, "s"))
        self.dated = bool(len(self._days) and self._days[0] < self._days[-1])

    def __call__(self, ticks: Any) -> Any:
        return np.interp(ticks, self._ticks, self._days) if self.dated else ticks

    def label(self, axes: Any) -> None:
        axes.set(xlabel="UTC" if self.dated else "tick", xlim=self([0, self.count]))
        if self.dated:
            axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        else:
            axes.locator_params(axis="x", nbins=5)
