"""What the last seven days say of each hour: its usual value, and the incidents that recur in it.

For a feed with another period, a "day" is that period, and an "hour" a 24th of it.
"""

from math import fabs, floor, isnan, pow, sqrt

import cython
import numpy as np

from fou_stream.core.native import INFINITY, NAN, pointer, whole, zeros
from fou_stream.core.state.parts import Pieces, Reader, all_missing, fields, require

_KEPT = 170  # hours: a week, the hour before it, and the present one
_WEEKEND = 1.5  # the factor by which a healthy day may differ from the others, at most
_NO_PEAKS = np.zeros(_KEPT)  # shared by the streams that have had no incident
_STATE = ("hour", "hours", "total", "count")


class Days:
    """Attributes
    ----------
    before, usual, after
        The medians over the days, for the last hour, this and the next; NaN if there is none.
    lowest, highest
        Of those medians, over the whole day.
    rise, fall
        The size of the incidents that are usual at this hour, give or take one: those of two of the
        seven days, or of the same day a week ago.
    """

    def __init__(self) -> None:
        self._means, self._peaks = all_missing(_KEPT), _NO_PEAKS
        self.means = pointer(self._means)  # by hour, in a ring
        self.peaks = pointer(self._peaks)  # the largest departure in an incident, with its sign
        self.hour = self.hours = 0  # the present one, and how many have had a sample
        self.total = self.count = 0.0
        self.before = self.usual = self.after = self.lowest = self.highest = NAN
        self.rise = self.fall = 0.0

    def at(self, position: float) -> float:
        """Move to this time, in hours, and give the usual value there."""
        hour = whole(floor(position))
        if hour != self.hour:
            self._move_to(hour)
        offset = position - hour - 0.5
        other = self.after if offset > 0.0 else self.before
        return self.usual if isnan(other) else self.usual + fabs(offset) * (other - self.usual)

    def an_hour_off(self, side: float) -> float:
        """How far to this side the usual value would move if the clocks were changed."""
        later, earlier = side * (self.after - self.usual), side * (self.before - self.usual)
        return max(later if later > 0.0 else 0.0, earlier if earlier > 0.0 else 0.0)

    def another_day(self, noise: float) -> float:
        """The factor by which a day of positive values may differ from the usual one.

        It is a part of that day's own range, and more while that is the median of few.
        """
        if not self.highest > self.lowest:
            return 1.0
        swing = sqrt((self.highest + noise) / (self.lowest + noise + 1e-100))
        return pow(min(swing, _WEEKEND), 1.0 + 12.0 / max(self.hours, 24))

    def add(self, x: float) -> None:
        self.total += x
        self.count += 1.0

    def rescale(self, factor: float, offset: float) -> None:
        """As if all the days had been at a new level. A factor of NaN forgets them."""
        for i in range(_KEPT):
            self.means[i] = factor * self.means[i] + offset
        self.total = self.count = 0.0
        self._look_back()

    def note(self, departure: float) -> None:
        if fabs(departure) > fabs(self.peaks[_place(self.hour)]):
            with cython.gil:
                self._own_peaks()
            self.peaks[_place(self.hour)] = departure

    def _own_peaks(self) -> None:
        if self._peaks is _NO_PEAKS:
            self._peaks = np.zeros(_KEPT)
            self.peaks = pointer(self._peaks)

    def _move_to(self, hour: int) -> None:
        if self.count:
            self.means[_place(self.hour)] = self.total / self.count
            self.hours += 1
        for later in range(max(self.hour, hour - _KEPT) + 1, hour + 1):
            self.means[_place(later)], self.peaks[_place(later)] = NAN, 0.0
        self.hour, self.total, self.count = hour, 0.0, 0.0
        self._look_back()

    def _look_back(self) -> None:
        self.lowest, self.highest = INFINITY, -INFINITY
        for ahead in range(23):
            median = self._median(self.hour + ahead)
            if not isnan(median):
                self.lowest, self.highest = min(self.lowest, median), max(self.highest, median)
        self.before, self.usual = self._median(self.hour - 1), self._median(self.hour)
        self.after = self._median(self.hour + 1)
        self.rise, self.fall = self._precedent(1.0), self._precedent(-1.0)

    def _median(self, hour: int) -> float:
        ordered, count = zeros(7), 0
        for day in range(1, 8):
            mean = self.means[_place(hour - 24 * day)]
            if not isnan(mean):
                i = count
                while i and ordered[i - 1] > mean:
                    ordered[i], i = ordered[i - 1], i - 1
                ordered[i], count = mean, count + 1
        return 0.5 * (ordered[(count - 1) // 2] + ordered[count // 2]) if count else NAN

    def _precedent(self, side: float) -> float:
        peak = largest = second = 0.0
        for day in range(1, 8):
            peak = 0.0
            for hour in range(self.hour - 24 * day - 1, self.hour - 24 * day + 2):
                peak = max(peak, side * self.peaks[_place(hour)])
            largest, second = max(largest, peak), max(second, min(largest, peak))
        return max(peak, second)

    def save(self) -> Pieces:
        return [fields(self, _STATE), self._means, self._peaks]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        reader.into(self._means)
        if (peaks := reader.take(_KEPT)).any():
            self._own_peaks()
            self._peaks[:] = peaks
        require(self.hours >= 0)
        self._look_back()


def _place(hour: int) -> int:
    return (hour % _KEPT + _KEPT) % _KEPT
