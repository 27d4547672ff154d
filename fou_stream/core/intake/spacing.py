"""Notices from the first ticks that their times do not suit `dt`, which is easy to get wrong."""

from math import fabs

import cython

from fou_stream.core.native import NAN
from fou_stream.core.settings import Settings

INTERVALS = 15  # that are looked at; their median counts
# By kind, the spacings that suit, in steps. Prices hold between ticks, and events are summed.
_SUITABLE = {
    "level": (0.25, 1.5),
    "increment": (0.25, 1.5),
    "counter": (0.001, 1.5),
    "price": (0.001, 5.0),
    "event": (0.0, 5.0),
}
_EPOCH_UNITS = ((1e17, "nanoseconds"), (1e14, "microseconds"), (1e11, "milliseconds"))


class Spacing:
    """`due` is True from when it has seen enough until `judge` is called."""

    def __init__(self) -> None:
        self.watching = True
        self.due = False
        self.newest = NAN
        self._intervals: list[float] = []

    def see(self, t: float) -> None:
        if t > self.newest:
            with cython.gil:
                self._intervals.append(t - self.newest)
                self.due = len(self._intervals) == INTERVALS
            self.watching = not self.due
        if not t <= self.newest:
            self.newest = t

    def judge(self, settings: Settings) -> tuple[float, str] | None:
        """The usual interval, and what is wrong with it; None if nothing is."""
        self.due = False
        usual = sorted(self._intervals)[INTERVALS // 2]
        self._intervals = []
        least, most = _SUITABLE[settings.kind]
        units = [name for size, name in _EPOCH_UNITS if fabs(self.newest) >= size]
        if least <= usual / settings.step <= most and not (units and settings.step == 1):
            return None
        found = f"the ticks are about {usual:g} apart, and dt is {settings.step:g}"
        if units:
            return usual, f"the times look like {units[0]}: {found}; give times and dt in seconds"
        if usual < settings.step:
            return usual, f"{found}, so most are dropped; set dt to their spacing, or thin them out"
        return usual, f"{found}, so most steps have no tick; set dt to their spacing"
