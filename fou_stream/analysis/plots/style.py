"""What the pictures share: colours, names, and an axis of time."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import dates, font_manager

from fou_stream.analysis.prose import tables
from fou_stream.analysis.prose.names import printable
from fou_stream.analysis.prose.words import LATEST_DATE
from fou_stream.core.native import Array
from fou_stream.core.settings import DAY

BLUE, ORANGE, GREEN, GREY = "#1f5f9f", "#d9631e", "#2a8f5a", "#9a9a9a"
_TITLE, _MOST_LINES = 38, 4  # characters in a line
_DRAWN = -6e10, LATEST_DATE  # seconds, about the years 1 to 9999


def legible(name: str) -> str:
    """With the characters that the font lacks spelt out."""
    glyphs = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return "".join(
        c if glyphs.get_char_index(ord(c)) else c.encode("unicode_escape").decode()
        for c in printable(name)
    )


def title(axes: Any, text: str, width: int = _TITLE) -> None:
    """On as many lines as it needs, within reason."""
    lines = textwrap.wrap(tables.cut(legible(text), _MOST_LINES * width), width)
    axes.set_title("\n".join(lines), parse_math=False, loc="left")


def is_drawn(times: Array) -> Any:
    return (_DRAWN[0] < times) & (times < _DRAWN[1])


def in_days(times: Any) -> Any:
    """As Matplotlib has dates."""
    return np.asarray(times, np.float64) / DAY + dates.date2num(np.datetime64(0, "s"))


def label_dates(axes: Any, most: int = 7) -> None:
    axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=most))
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


class TimeAxis:
    """Places ticks by their dates, from those of a few. Without dates it places them by number."""

    def __init__(self, count: int, ticks: Array, times: Array) -> None:
        known = is_drawn(times)
        self.count, self._ticks = count, ticks[known]
        self._days = in_days(times[known])
        self.dated = bool(len(self._days) and self._days[0] < self._days[-1])

    def __call__(self, ticks: Any) -> Any:
        return np.interp(ticks, self._ticks, self._days) if self.dated else ticks

    def label(self, axes: Any) -> None:
        axes.set(xlabel="UTC" if self.dated else "tick", xlim=self([0, self.count]))
        if self.dated:
            label_dates(axes)
        else:
            axes.locator_params(axis="x", nbins=5)
