"""What is learnt of a stream in one pass, to read it better in the next."""

from dataclasses import asdict
from typing import Any

import numpy as np

from fou_stream.core.settings import Settings
from fou_stream.estimator import FOU
from fou_stream.inference.estimation import reports
from fou_stream.inference.options import Options
from fou_stream.inference.results import Interval
from fou_stream.inference.unpacking import change_in
from fou_stream.survey.periods import find_period
from fou_stream.survey.recorder import Recorder
from fou_stream.survey.values import Wraps, distortions

# Samples in an outline. More resolve shorter periods in a long file, and take more time and memory.
_OUTLINE, _SMALL_OUTLINE, _MANY_STREAMS = 1 << 15, 1 << 12, 256
_SLIP = 0.02  # of a period of the calendar, that it may slip against a cycle over the whole record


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
        self.wraps = Wraps()

    def _misspaced(self, usual: float, message: str) -> None:
        """The survey has chosen dt, or has checked it."""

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

    def period(self, calendar: list[float]) -> float | None:
        """In the unit of dt, as `calendar` is. A long record is searched whole, then its start."""
        outlines = {self.samples.size: self.samples.means(), 1: self.samples.head()}
        for size, samples in outlines.items():
            steps = samples if self.settings.amounts else np.diff(samples)
            dt = self.settings.dt
            if found := find_period(steps, [period / dt for period in calendar], size):
                return _snapped(found * dt, calendar, len(samples) * size * dt)
        return None

    def distortions(self) -> list[str]:
        return distortions(self.samples.head(), self.settings)


def _snapped(period: float, calendar: list[float], duration: float) -> float:
    """Summer time or a drifting clock leaves a week a little off, or makes a fortnight of it."""
    for i, length in sorted(enumerate(calendar), reverse=True):
        times = round(period / length)
        if times and abs(times * length / period - 1) * duration < _SLIP * length:
            is_week = i and round(length / calendar[i - 1]) in (5, 7)
            return length if is_week else times * length
    return period
