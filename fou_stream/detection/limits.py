"""How far the mean over one span may lie from its baseline, as the feed itself has shown."""

from math import fabs

from fou_stream.core.state.parts import Pieces, Reader, fields

_SD = 1.2533  # of a normal variable, over its mean absolute value
_MEMORY = 4096.0  # samples, of the sd
_MARGIN = 1.15  # times the record
_ECHO = 0.08  # of a spike, by which it drags the baseline along, and so lies to the other side
_STATE = (
    "mean", "baseline", "usual", "size", "peak", "highest", "lowest", "last_rise", "last_fall",
    "waiting_high", "waiting_low", "recent_high", "recent_low",
)  # fmt: skip


class Span:
    """Two exponentially weighted means: one over `length` samples, and a baseline over 16 times it.

    The sd of their difference is measured for each span by itself. So it falls with the span as
    slowly as the feed's memory makes it, and not as the square root.

    Attributes
    ----------
    usual
        The mean of the usual values over the time of the baseline.
    size
        The mean absolute difference.
    highest, lowest
        The records of the difference on each side, as sizes. They stand in for a tail that is not
        normal.
    peak, last_rise, last_fall
        The largest difference in the present incident, and what the one before had to teach.
    """

    def __init__(self, length: float, z: float) -> None:
        self.length, self.z = length, z
        self.forget()

    def forget(self) -> None:
        self.mean = self.baseline = self.usual = self.size = self.peak = 0.0
        self.highest = self.lowest = self.last_rise = self.last_fall = 0.0
        self.waiting_high = self.waiting_low = self.recent_high = self.recent_low = 0.0

    def move(self, by: float) -> None:
        self.mean, self.baseline = self.mean + by, self.baseline + by

    def sd(self) -> float:
        return _SD * self.size

    def limit(self, side: float, count: float) -> float:
        """An sd from `count` samples is itself in error, so z grows as Student's quantile does."""
        freedom = min(count, 2.0 * _MEMORY) / self.length
        quantile = self.z * (1.0 + (self.z * self.z + 1.0) / (4.0 * freedom))
        record = self.highest if side > 0.0 else self.lowest
        return max(quantile * self.sd(), _MARGIN * record, _ECHO * max(self.highest, self.lowest))

    def learn(self, x: float, usual: float, difference: float, count: float) -> None:
        """From the `count`th sample outside an incident."""
        self.baseline += (x - self.baseline) / min(16.0 * self.length, count)
        self.usual += (usual - self.usual) / min(16.0 * self.length, count)
        self.size += (fabs(difference) - self.size) / min(_MEMORY, count)
        self.recent_high = max(self.recent_high, difference)
        self.recent_low = max(self.recent_low, -difference)

    def age_records(self, kept: float) -> None:
        """A difference counts only after a wait, or a slow rise would push its own limit ahead."""
        self.highest = max(kept * self.highest, self.waiting_high)
        self.lowest = max(kept * self.lowest, self.waiting_low)
        self.waiting_high, self.waiting_low = self.recent_high, self.recent_low
        self.recent_high = self.recent_low = 0.0
        self.last_rise, self.last_fall = kept * self.last_rise, kept * self.last_fall

    def begin_incident(self, baseline: float) -> None:
        self.baseline, self.peak = baseline, 0.0
        self.waiting_high = self.waiting_low = self.recent_high = self.recent_low = 0.0

    def learn_peak(self, side: float, share: float, count: float) -> None:
        """One incident at most doubles the limit. Two that are alike make their size usual."""
        peak, most = share * self.peak, 2.0 * self.limit(side, count) / _MARGIN
        if side > 0.0:
            self.highest = max(self.highest, min(peak, max(most, self.last_rise)))
            self.last_rise = peak
        else:
            self.lowest = max(self.lowest, min(peak, max(most, self.last_fall)))
            self.last_fall = peak

    def save(self) -> Pieces:
        return [fields(self, _STATE)]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
