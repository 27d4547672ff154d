"""The means of a cycle's latest periods, and of its latest runs of seven.

A weekly cycle has its days here in place of its periods.
"""

import numpy as np

from fou_stream.core.native import NAN, Array, copy, pointer, shift
from fou_stream.core.state.parts import Pieces, Reader, require
from fou_stream.core.trend import Growth, Trend, find_trend

_KEPT = 56  # of each
_COVERED = 0.9  # of a period, that must have samples for its mean to count


class Levels:
    """A period has `length` samples, which may be `logarithms`."""

    def __init__(self, length: float, daily: bool, logarithms: bool) -> None:
        self.length, self.daily, self.logarithms = length, daily, logarithms
        self.total = self.samples = 0.0  # of the open period
        self.count = 0
        self._means = np.full(2 * _KEPT, NAN)
        self.periods = pointer(self._means)  # the newest last
        self.weeks = shift(self.periods, _KEPT)
        self._found = -1, Trend()  # and at which count

    def add(self, x: float) -> None:
        self.total += x
        self.samples += 1.0

    def close(self) -> None:
        mean = self.total / self.samples if self.samples > _COVERED * self.length else NAN
        self.total = self.samples = 0.0
        self.count += 1
        copy(self.periods, shift(self.periods, 1), _KEPT - 1)
        self.periods[_KEPT - 1] = mean
        if self.count % 7 == 0:
            copy(self.weeks, shift(self.weeks, 1), _KEPT - 1)
            self.weeks[_KEPT - 1] = 0.0
            for i in range(_KEPT - 7, _KEPT):
                self.weeks[_KEPT - 1] += self.periods[i] / 7.0

    def trend(self) -> Trend:
        """The longer view decides the growth, if it shows one."""
        if self._found[0] != self.count:
            means, ages = self._means, self.length * (np.arange(_KEPT, 0, -1) - 0.5)
            means = np.exp(np.clip(means, -300, 300)) if self.logarithms else means
            trend = find_trend(means[:_KEPT], ages, self.daily)
            if self.count > _KEPT:
                weekly = find_trend(means[_KEPT:], 7 * ages + self.count % 7 * self.length)
                clearer = max(
                    weekly, trend, key=lambda each: (each.growth != Growth(), each.chance)
                )
                trend = clearer._replace(shifts=np.fmax(trend.shifts, weekly.shifts))
            self._found = self.count, trend
        return self._found[1]

    def save(self) -> Pieces:
        periods, weeks = self._filled()
        return [[self.total, self.samples, self.count], periods, weeks]

    def load(self, reader: Reader) -> None:
        reader.fields(self, ["total", "samples", "count"])
        require(self.count >= 0)
        for means in self._filled():
            reader.into(means)
        require(not np.isinf(self._means).any())

    def _filled(self) -> list[Array]:
        periods, weeks = min(self.count, _KEPT), min(self.count // 7, _KEPT)
        return [self._means[_KEPT - periods : _KEPT], self._means[2 * _KEPT - weeks :]]
