"""What is learnt of a stream in one pass, to read it better in the next."""

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import DAY, HOUR, WEEK, YEAR, Settings
from fou_stream.estimator import FOU
from fou_stream.fitted.tracker import fit_with
from fou_stream.inference.options import Options
from fou_stream.survey.findings import Finding, finding
from fou_stream.survey.periods import find_period
from fou_stream.survey.recorder import Recorder

_CALENDAR = {"an hour": HOUR, "a day": DAY, "a week": WEEK, "a year": YEAR}
_JUMP = 20.0  # times the median step
_SLIP = 0.15  # of a period of the calendar, or of a week's day, that it may slip over the record


class Surveyed(FOU):
    """An estimator that also keeps an outline of its samples, in up to so many groups.

    Attributes
    ----------
    samples, left
        The outlines before a cycle is taken out, and after.
    """

    def __init__(self, settings: Settings, options: Options, capacity: int = 4) -> None:
        self._start(settings)
        fit_with(self, options)
        self.settings = settings
        self.samples = self.left = Recorder(settings.step, capacity)
        self._tap(self.samples, True)
        if settings.period:
            self.left = Recorder(settings.step, capacity)
            self._tap(self.left, False)

    def _misspaced(self, usual: float, message: str) -> None:
        """The survey has chosen dt, or has checked it."""


def _calendar_of(settings: Settings, dated: bool) -> dict[str, float]:
    """The periods that are likelier than others, in the unit of dt."""
    known = dated and not settings.ignores_spacing
    return {name: settings.duration(span) for name, span in _CALENDAR.items() if known}


def find_cycle(outline: Recorder, settings: Settings, dated: bool) -> Finding | None:
    """A long record is searched whole, and then its start."""
    calendar, dt = _calendar_of(settings, dated), settings.dt
    for size, samples in {outline.size: outline.means(), 1: outline.head()}.items():
        steps, likely = np.diff(samples), [period / dt for period in calendar.values()]
        found = find_period(samples if settings.amounts else steps, likely, size)
        if not found and settings.amounts and likely and _has_jumps(steps):
            found = find_period(steps, likely, size)
        if found:
            period = _snapped(found * dt, list(calendar.values()), len(samples) * size * dt)
            return cycle_of(float(f"{period:.12g}"), settings, dated)
    return None


def _has_jumps(steps: Array) -> bool:
    """As at an outage. It hides the lines of amounts, but is a mere spike in their steps."""
    sizes = np.abs(steps[~np.isnan(steps)])
    return len(sizes) > 0 and bool(sizes.max() > _JUMP * np.median(sizes) > 0)


def cycle_of(period: float, settings: Settings, dated: bool) -> Finding:
    calendar = _calendar_of(settings, dated)
    names = (name for name, length in calendar.items() if abs(length / period - 1) < 1e-6)
    return finding("period", period=period, samples=period / settings.dt, span=next(names, None))


def _snapped(period: float, calendar: list[float], duration: float) -> float:
    """Summer time or a drifting clock leaves a week a little off, or makes a fortnight of it."""
    for i, length in sorted(enumerate(calendar), reverse=True):
        times, is_week = round(period / length), i and round(length / calendar[i - 1]) in (5, 7)
        if times and abs(times * length / period - 1) * duration < _SLIP * (
            calendar[i - 1] if is_week else length
        ):
            return length if is_week else times * length
    return period
