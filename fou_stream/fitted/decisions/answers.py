"""The questions that are asked of futures. Each function gives an answer for every row of them."""

import math

import numpy as np

from fou_stream.core.declaration import number
from fou_stream.core.native import Array
from fou_stream.core.settings import MAX_VALUE
from fou_stream.fitted.decisions.queue import backlogs, least_capacities
from fou_stream.inference.options import Options
from fou_stream.inference.results import Interval

NO_TRAFFIC = (
    "a capacity and a buffer are for amounts or rates, and not for a level that may be negative"
)


def band(answers: Array, confidence: float, by_mean: bool = False) -> Interval[float]:
    """About their median. An answer may be infinite."""
    tail = (1 - Options(confidence=confidence).confidence) / 2
    finite = bool(np.isfinite(answers).all())
    method = "linear" if finite else "inverted_cdf"
    low, middle, high = np.quantile(answers, [tail, 0.5, 1 - tail], method=method).tolist()  # type: ignore[call-overload]
    value = float(answers.mean()) if by_mean else middle
    return Interval(value, low, high, float(answers.std()) if finite else math.inf)


def percentiles(values: Array, q: float) -> Array:
    return np.asarray(np.percentile(values, number("q", q, 0, 100), axis=1))


def steps_to(values: Array, level: float, now: float) -> Array:
    """Infinite if it is never reached. A level below `now` is reached from above."""
    level = number("level", level, -MAX_VALUE, MAX_VALUE)
    there = values >= level if level >= now else values <= level
    return np.where(there.any(axis=1), there.argmax(axis=1) + 1.0, np.inf)


def buffers(values: Array, capacity: float, overflow: float) -> Array:
    """The least that the backlog exceeds in at most this share of the steps."""
    capacity, allowed = number("capacity", capacity, 0, MAX_VALUE), _allowed(values, overflow)
    return np.partition(backlogs(values, capacity), -1 - allowed, axis=1)[:, -1 - allowed]


def capacities(values: Array, buffer: float, overflow: float) -> Array:
    """The least amount served a step, for the same."""
    buffer, allowed = number("buffer", buffer, 0, MAX_VALUE), _allowed(values, overflow)
    return least_capacities(values, buffer, allowed)


def _allowed(values: Array, overflow: float) -> int:
    """Steps in which the backlog may exceed the buffer."""
    steps = values.shape[1]
    return min(int(number("overflow", overflow, 0, 1) * steps + 1e-9), steps - 1)
