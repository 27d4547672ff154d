"""Carries a steady growth of amounts into their forecasts."""

import math
from typing import NamedTuple

import numpy as np

from fou_stream.core import layout
from fou_stream.core.native import Array, pointer
from fou_stream.core.settings import Settings
from fou_stream.core.trend import Growth, Trend, find_trend

_MOST = 200.0  # of the logarithm of a factor


class Factors(NamedTuple):
    """On a forecast, and on the ends of its band before the error of the growth is allowed for."""

    value: float = 1.0
    low: float = 1.0
    high: float = 1.0
    error: float = 0.0  # of their logarithms


def trend_of(sums: Array, settings: Settings) -> Trend:
    """A cycle has found it already. Otherwise the blocks' means show it."""
    header = layout.header_at(pointer(sums))
    if not settings.amounts or header.period:
        rates = header.growth
        growth = Growth(rates.linear, rates.exponential, rates.error, rates.compounds)
        return Trend(header.shifts, growth, rates.faint, rates.chance)
    blocks = sums[layout.FIRST_BLOCK :].reshape(int(header.block_count), -1)
    blocks = blocks[blocks[:, layout.WEIGHT] > 0]
    weights, means = blocks[:, layout.WEIGHT], blocks[:, layout.MEAN_HIGH]
    newer = 1 - (np.cumsum(weights) - weights / 2) / weights.sum()  # as a share of all weight
    ages = newer * header.length
    if header.decay:
        ages = -np.log1p(newer * math.expm1(-header.decay * header.length)) / header.decay
    return find_trend(np.exp(np.clip(means, -300, 300)) if settings.log else means, ages)


def factors(growth: Growth, steps: int) -> Factors:
    """The band holds both a straight line and an exponential, as a few weeks may suit either."""
    if growth == Growth():
        return Factors()
    line = max(1 + growth.linear * steps, math.exp(-_MOST))
    curve = math.exp(min(max(growth.exponential * steps, -_MOST), _MOST))
    error = min(growth.error * steps, 1.0)
    return Factors(curve if growth.compounds else line, min(line, curve), max(line, curve), error)
