"""Learns how long a feed may be without a value, and tells of a longer gap when that ends."""

from math import fabs, floor, isnan

import cython

from fou_stream.core.native import NAN
from fou_stream.core.settings import Settings
from fou_stream.core.state.parts import Pieces, Reader, fields
from fou_stream.detection.signals import Signal

_STEPS, _SECONDS = 10.0, 300.0  # no silence is too long unless it is longer than both
_MARGIN = 1.5  # times the longest gap of late
_MEMORY = 4e6  # seconds, or some six weeks, over which that is forgotten
_DAY = 86_400.0
_LEARNING = 64  # samples, among which any gap is usual
_STATE = ("time", "tick", "count", "longest", "awaited", "paused_at")


class Silence:
    """While a sample is `awaited`, the next one gives a signal, however soon it comes.

    Markets close and events pause, so one gap of theirs makes the like usual. So does one that
    begins at the same time of day as the last. Any other at most doubles the `patience`, or one
    outage would hide the next.
    """

    def __init__(self, settings: Settings, signals: list[Signal]) -> None:
        self.least = max(_STEPS * settings.step, _SECONDS)
        self.pauses = settings.kind in ("price", "event") or bool(settings.consecutive)
        self.signals = signals
        self.time, self.tick = NAN, 0  # of the last sample that had a value
        self.paused_at = NAN  # when the last long gap began
        self.count, self.longest, self.awaited = 0, 0.0, False

    def patience(self) -> float:
        """In seconds."""
        return max(self.least, _MARGIN * self.longest)

    def see(self, time: float, tick: int) -> None:
        gap, patience = time - self.time, self.patience()
        self.count += 1
        is_long = gap > patience and (self.awaited or self.count > _LEARNING)
        was_late = self.awaited and not is_long
        if is_long or self.awaited:
            with cython.gil:
                self._signal(time, tick)
        if is_long:
            days, self.paused_at = (self.time - self.paused_at) / _DAY, self.time
            recurs = days > 0.5 and fabs(days - floor(days + 0.5)) * _DAY < self.least / _STEPS
            gap = gap if self.pauses or recurs else min(gap, 2.0 * patience / _MARGIN)
        elif was_late:  # as when ticks are sent in batches
            gap = 2.0 * patience / _MARGIN
        if gap > 0.0:
            self.longest = max(self.longest * (1.0 - gap / _MEMORY), gap)
        self.time, self.tick = self.time if isnan(time) else time, tick

    def raised(self) -> Signal:
        """What the present silence gives once it has lasted too long."""
        time = self.time + self.patience()
        return Signal("stale", "raised", time, self.tick, self.time, self.tick)

    def _signal(self, time: float, tick: int) -> None:
        if not self.awaited:
            self.signals.append(self.raised())
        self.signals.append(Signal("stale", "returned", time, tick, self.time, self.tick))
        self.awaited = False

    def save(self) -> Pieces:
        return [fields(self, _STATE)]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
