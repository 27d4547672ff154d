"""The offset of a time zone's clocks, which is looked up only when it may have changed."""

import datetime
from zoneinfo import ZoneInfo

import cython

from fou_stream.core.settings import WEEK

_LATEST = 2e11  # seconds, within the years that a datetime has


class Zone:
    def __init__(self, name: str) -> None:
        self._zone = ZoneInfo(name)
        self.since = self.until = self.seconds = 0.0

    def offset(self, t: float) -> float:
        if not self.since <= t < self.until:
            with cython.gil:
                self._look_up(t)
        return self.seconds

    def _look_up(self, t: float) -> None:
        """No zone changes its clocks twice in a week."""
        self.since, self.seconds, low = t, self._at(t), int(t)
        high = low + int(WEEK)
        while self._at(high) != self.seconds and high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._at(middle) == self.seconds else (low, middle)
        self.until = high

    def _at(self, t: float) -> float:
        moment = datetime.datetime.fromtimestamp(min(max(t, 0), _LATEST), self._zone)
        return (moment.utcoffset() or datetime.timedelta()).total_seconds()
