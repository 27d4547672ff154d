"""What `estimate` learns of a stream in one pass, to read it better in the next."""

from dataclasses import asdict
from typing import Any

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.estimator import FOU
from fou_stream.inference.estimation import reports
from fou_stream.inference.options import Options
from fou_stream.inference.results import Interval
from fou_stream.inference.unpacking import change_in
from fou_stream.survey.periods import find_period
from fou_stream.survey.recorder import Recorder

# Samples in an outline. More resolve shorter periods in a long file, and take more time and memory.
_OUTLINE, _SMALL_OUTLINE, _MANY_STREAMS = 1 << 15, 1 << 12, 256
_SURGE = 2.0  # times the largest rise nearby, which a wrap may need
_SKEWED = 1.2  # times steadier that the logarithms' changes must be, for them to be suggested
_FEW_ZEROS = 0.02  # share of the amounts; with more, the rule for zeros would shape the logarithms


class Surveyed(FOU):
    """An estimator that also keeps an outline of its samples.

    Attributes
    ----------
    samples, left
        The outlines before a cycle is taken out, and after.
    """

    def __init__(self, settings: Settings, streams_before: int = 0) -> None:
        super().__init__(**asdict(settings))
        self.settings = settings
        capacity = _OUTLINE if streams_before < _MANY_STREAMS else _SMALL_OUTLINE
        self.samples = self.left = Recorder(settings.dt, capacity)
        self._tap(self.samples, True)
        if settings.period:
            self.left = Recorder(settings.dt, capacity)
            self._tap(self.left, False)
        self._last_total = np.empty(0)
        self._largest_rise = 0.0
        self._falls = 0
        self._wraps = {32: 0, 64: 0}

    def _misspaced(self, usual: float, message: str) -> None:
        """The reader has chosen dt, or has checked it."""

    @property
    def present(self) -> int:
        """Samples so far that are not missing."""
        return self._memory.length - self._memory.missing

    def last_change(
        self, arguments: dict[str, Any]
    ) -> tuple[float, Interval[float] | None, Interval[float] | None]:
        """The samples since then, and H before and after it."""
        return change_in(
            reports([self._sums(self._memory.sums)], self.settings, Options(**arguments))[0]
        )

    def note_falls(self, totals: Array) -> None:
        """Of a counter's next readings."""
        totals = np.append(self._last_total, totals[~np.isnan(totals)])
        self._last_total, rises = totals[-1:], np.diff(totals)
        self._largest_rise = max(self._largest_rise, rises.max(initial=0))
        falls = rises < 0
        self._falls += int(falls.sum())
        for bits in self._wraps:
            room = 2.0**bits
            near_top = (room / 2 < totals.max(initial=0) <= room) & (totals[:-1] <= room)
            wrapped = falls & near_top & (rises + room <= _SURGE * self._largest_rise)
            self._wraps[bits] += int(wrapped.sum())

    def counter_bits(self) -> int | None:
        """If at least half of the counter's falls look like wraps."""
        return next((bits for bits, n in self._wraps.items() if 2 * n >= max(self._falls, 1)), None)

    def period(self, calendar: list[float]) -> float | None:
        """In the unit of dt, as `calendar` is. A long record is searched whole, then its start."""
        outlines = {self.samples.size: self.samples.means(), 1: self.samples.head()}
        for size, samples in outlines.items():
            steps = samples if self.settings.amounts else np.diff(samples)
            dt = self.settings.dt
            if found := find_period(steps, [period / dt for period in calendar], size):
                return found * dt
        return None

    def is_skewed(self) -> bool:
        """Whether the amounts' logarithms are clearly the better choice, by Box and Cox's rule."""
        amounts = self.samples.head()
        amounts = amounts[~np.isnan(amounts)]
        if self.settings.log or not self.settings.amounts or len(amounts) < 100:
            return False
        if amounts.min() < 0 or np.mean(amounts == 0) > _FEW_ZEROS:
            return False
        logs = np.log(np.maximum(amounts, amounts[amounts > 0].min() / 2))
        changes = np.diff(np.exp(np.minimum(logs - logs.mean(), 300)))
        return bool(changes.var() > _SKEWED * np.diff(logs).var())
