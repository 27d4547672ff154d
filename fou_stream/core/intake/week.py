"""The week of amounts that have a daily cycle: its weekend, and a change of the clocks.

Both are found from the mean of each hour, so neither needs a calendar or a time zone.
"""

from math import fabs, floor, isnan
from typing import Any

import cython
import numpy as np

from fou_stream.core.native import NAN, Array, pointer, shift, whole
from fou_stream.core.state.parts import Pieces, Reader, fields, require

_HOUR = 3600.0
_WEEK, _WEEKEND, _KEPT = 168, 48, 504  # hours
_FIRST_REVIEW = 312  # hours, by which two weekends are seen; then weekly, and later once a ring
# Four in five days of a weekend differ from the median weekday by so many times as much as four in
# five weekdays do.
_CLEARLY = 2.5
_WIDEST = 1.4  # a change of the swing beyond this would turn a weekend's cycle upside down
# The CUSUM for a change of the clocks, in log likelihood ratios: what an hour counts for at most,
# what is taken from each against chance, and the threshold.
_MOST, _ALLOWANCE, _CONVINCING = 5.0, 0.25, 11.0
_DAYS, _LEARNT = 8.0, 72  # that the usual changes are the mean of; and hours before they are used
_STATE = (
    "upcoming", "hour", "hours", "total", "count", "last_mean", "first", "level", "swing",
    "ahead", "surprise", "earlier", "later",
)  # fmt: skip


class Week:
    """Attributes
    ----------
    first, level, swing
        The weekend's first hour of the week; and by how much its mean and its cycle's swing differ
        from a weekday's, over those of the whole week. Unless `positive`, `level` is absolute.
    ahead
        Seconds by which the cycle has been found to come earlier than it did at first.
    """

    def __init__(self, dt: float, finds_weekend: bool) -> None:
        self.dt, self.finds_weekend = dt, finds_weekend
        self.upcoming = 0.0  # the next sample's time
        self.hour = self.hours = 0  # the newest sample's, and how many have ended
        self.total = self.count = 0.0
        self.last_mean = NAN
        self.first, self.level, self.swing = 0, 0.0, 0.0
        self.ahead = self.surprise = self.earlier = self.later = 0.0
        self._numbers = np.append(np.full(_KEPT, NAN), np.zeros(48))
        self.means = pointer(self._numbers)  # by hour, in a ring
        self.usual = shift(self.means, _KEPT)  # the change into each hour of the day
        self.surprises = shift(self.usual, 24)  # and the mean square of its error

    def add(self, x: float) -> None:
        self.total += x
        self.count += 1.0

    def move(self, positive: bool) -> float:
        """To the next sample. Gives the seconds by which the clocks have just gone forward."""
        time, jump = self.upcoming, 0.0
        if not 0.0 <= time - self.hour * _HOUR < _HOUR and fabs(time) < 1e15:
            jump = self._end_hour(positive)
            hour = whole(floor((time + jump) / _HOUR))
            for skipped in range(max(self.hour + 1, hour - _KEPT), hour):
                self.means[_wrapped(skipped, _KEPT)] = NAN
            self.last_mean = self.last_mean if hour == self.hour + 1 else NAN
            self.hour = hour
        self.ahead += jump
        self.upcoming += self.dt + jump
        return jump

    def _end_hour(self, positive: bool) -> float:
        mean = self.total / self.count if self.count else NAN
        self.means[_wrapped(self.hour, _KEPT)] = mean
        self.total = self.count = 0.0
        self.hours += 1
        overdue = self.hours - _FIRST_REVIEW
        if (
            self.finds_weekend
            and overdue >= 0
            and overdue % (_WEEK if overdue < _KEPT else _KEPT) == 0
        ):
            with cython.gil:
                self._review(positive)
        size = mean + self.last_mean if positive else 1.0
        change = (mean - self.last_mean) / size if size > 0.0 else NAN
        self.last_mean = mean
        return 0.0 if isnan(change) else self._test_clocks(change)

    def _test_clocks(self, change: float) -> float:
        """Whether the changes from hour to hour are more like those of an hour later or earlier."""
        here = _wrapped(self.hour, 24)
        error, visits = change - self.usual[here], min(floor(self.hours / 24.0) + 1.0, _DAYS)
        # An hour's own errors are few, but on a steep edge they are far larger than the others'.
        square, variance = error * error, self.surprise + self.surprises[here]
        if self.hours > _LEARNT and variance > 0.0:
            after, before = self.usual[(here + 1) % 24], self.usual[(here + 23) % 24]
            self.earlier = _added(self.earlier, square, change - after, variance)
            self.later = _added(self.later, square, change - before, variance)
            square = min(square, 2.0 * _MOST * variance)
        if max(self.earlier, self.later) > _CONVINCING:
            jump = _HOUR if self.earlier > self.later else -_HOUR
            self.earlier = self.later = 0.0
            return jump
        self.usual[here] += error / visits
        if self.hours > 24:
            self.surprise += (square - self.surprise) / min(self.hours - 24.0, _WEEK)
            self.surprises[here] += (square - self.surprises[here]) / max(visits - 1.0, 1.0)
        return 0.0

    def _review(self, positive: bool) -> None:
        oldest = self.hour + 1 - _KEPT
        with np.errstate(all="ignore"):
            found = _find_weekend(np.roll(self._numbers[:_KEPT], -oldest), positive)
        if found is None:  # a holiday or a reroute may hide it for a while
            self.level, self.swing = self.level / 2, self.swing / 2
        else:
            first, self.level, self.swing = found
            self.first = _wrapped(oldest + first, _WEEK)

    def has_a_new_weekend(self) -> bool:
        return self.level != 0.0 and self.hours < _FIRST_REVIEW + _KEPT

    def excess(self, steps: int, profile: float, average: float, positive: bool) -> float:
        """What the kind of day adds to a profile with this average, so many samples on."""
        if not (self.level or self.swing):
            return 0.0
        hour = floor((self.upcoming + (steps - 1) * self.dt) / _HOUR) - self.first
        weekend = hour - _WEEK * floor(hour / _WEEK) < _WEEKEND
        difference = self.level * (average if positive else 1.0) + self.swing * (profile - average)
        return (weekend - 2.0 / 7.0) * difference

    def save(self) -> Pieces:
        return [fields(self, _STATE), self._numbers]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        reader.into(self._numbers)
        require(self.hours >= 0 and fabs(self.level) + fabs(self.swing) + fabs(self.ahead) < 1e200)


def _wrapped(hour: int, length: int) -> int:
    return (hour % length + length) % length


def _added(evidence: float, square: float, other: float, variance: float) -> float:
    ratio = (square - other * other) / (2.0 * variance)
    return max(evidence + max(-_MOST, min(ratio, _MOST)) - _ALLOWANCE, 0.0)


def _mean(values: Array, axis: Any = None) -> Any:
    """NumPy's `nanmean` warns where all are NaN."""
    known = values == values
    return np.where(known, values, 0).sum(axis) / known.sum(axis)


def _find_weekend(means: Array, positive: bool) -> tuple[int, float, float] | None:
    """In whole weeks of hourly means: its first hour, level and swing, as `Week` has them."""
    paired = ~np.isnan(means[_WEEK:] + means[:-_WEEK])
    if paired.sum() < _WEEK - _WEEKEND:
        return None
    later, earlier = means[_WEEK:][paired].mean(), means[:-_WEEK][paired].mean()
    weeks = np.arange(len(means)) / _WEEK
    means = means / (later / earlier) ** weeks if positive else means - (later - earlier) * weeks
    by_day = means.reshape(-1, 24)
    departures = (by_day - _mean(by_day, 0)).ravel()
    folded = np.nan_to_num(_mean(departures.reshape(-1, _WEEK), 0))
    totals = np.convolve(np.append(folded, folded[: _WEEKEND - 1]), np.ones(_WEEKEND), "valid")
    first = int(np.argmax(np.abs(totals)))
    days = np.sign(totals[first]) * _mean(np.roll(departures, -first).reshape(-1, 7, 24), 2)
    weekends, weekdays = (np.sort(part[~np.isnan(part)]) for part in np.hsplit(days, [2]))
    if len(weekends) < 3 or not len(weekdays):
        return None
    usual = weekdays[len(weekdays) // 2]
    spread = np.sort(abs(weekdays - usual))[4 * len(weekdays) // 5]
    if not weekends[len(weekends) // 5] - usual > _CLEARLY * spread:
        return None
    table = np.roll(means, -first).reshape(-1, 7, 24)
    weekend, weekday = _mean(table[:, :2], (0, 1)), _mean(table[:, 2:], (0, 1))
    week, difference = (2 * weekend + 5 * weekday) / 7, weekend - weekday
    level = _mean(difference) / (_mean(week) if positive else 1.0)
    swing = _mean(difference * (week - _mean(week))) / _mean((week - _mean(week)) ** 2)
    if not abs(level) < 1e150:
        return None
    return first, float(level), float(np.clip(np.nan_to_num(swing), -_WIDEST, _WIDEST))
