"""What `scenarios` gives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fou_stream.core.declaration import number
from fou_stream.core.native import Array
from fou_stream.fitted.decisions import answers
from fou_stream.fitted.decisions.futures import LONGEST, Futures
from fou_stream.inference.results import Interval

MOST_VALUES = 100_000_000  # paths times steps, which take 800 MB


class Scenarios:
    """Futures drawn from a fit. Each answer is an `Interval` over them, about their median.

    Attributes
    ----------
    values
        A row for each path and a column for each step, in the units of the feed.
    """

    def __init__(self, values: Array, dt: float, now: float, is_traffic: bool) -> None:
        self.values, self._dt, self._now, self._is_traffic = values, dt, now, is_traffic

    def total(self, confidence: float = 0.95) -> Interval[float]:
        """The sum over all steps. Its value is the mean."""
        return answers.band(self.values.sum(axis=1), confidence, by_mean=True)

    def peak(self, confidence: float = 0.95) -> Interval[float]:
        """The highest value."""
        return answers.band(self.values.max(axis=1), confidence)

    def percentile(self, q: float, confidence: float = 0.95) -> Interval[float]:
        """The value that q in 100 steps stay below."""
        return answers.band(answers.percentiles(self.values, q), confidence)

    def time_to(self, level: float, confidence: float = 0.95) -> Interval[float]:
        """Until this level is first reached, in the unit of `dt`; infinite beyond the last step.

        One below the present level, which for amounts is their mean, is reached from above.
        """
        return answers.band(self._dt * answers.steps_to(self.values, level, self._now), confidence)

    def chance(self, level: float) -> float:
        """The share of the paths that reach this level."""
        return float(np.isfinite(answers.steps_to(self.values, level, self._now)).mean())

    def capacity(
        self, buffer: float, overflow: float = 0.01, confidence: float = 0.95
    ) -> Interval[float]:
        """The least amount served a step, for the backlog to exceed `buffer` seldom enough.

        That is in at most the share `overflow` of the steps. The queue starts empty.
        """
        return self._of_a_queue(answers.capacities, buffer, overflow, confidence)

    def buffer(
        self, capacity: float, overflow: float = 0.01, confidence: float = 0.95
    ) -> Interval[float]:
        """The least buffer for the same, if `capacity` is served a step."""
        return self._of_a_queue(answers.buffers, capacity, overflow, confidence)

    def _of_a_queue(
        self, answer: Callable[..., Array], given: float, overflow: float, confidence: float
    ) -> Interval[float]:
        if not self._is_traffic:
            raise ValueError(answers.NO_TRAFFIC)
        return answers.band(answer(self.values, given, overflow), confidence)

    def __repr__(self) -> str:
        return "Scenarios({:,} paths of {:,} steps)".format(*self.values.shape)


def whole_number(name: str, value: Any, most: int) -> int:
    if number(name, value, 1, most) % 1:
        raise ValueError(f"{name} must be a whole number, not {value}")
    return int(value)


def draw(
    futures_of: Callable[[int], Futures | None], steps: Any, paths: Any, seed: Any
) -> Scenarios | None:
    """None if there is no fit."""
    steps, paths = whole_number("steps", steps, LONGEST), whole_number("paths", paths, MOST_VALUES)
    if steps * paths > MOST_VALUES:
        raise ValueError(
            f"paths times steps may be at most {MOST_VALUES:,}, not {steps * paths:,}; ask for "
            "fewer paths, or use `fou-stream plan`, which does not keep them"
        )
    rng = generator(seed)
    if (futures := futures_of(steps)) is None:
        return None
    values, first = np.empty((paths, steps)), 0
    for batch in futures.batches(paths, rng):
        values[first : first + len(batch)] = batch
        first += len(batch)
    return Scenarios(values, futures.predictor.settings.dt, futures.now, futures.is_traffic)


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(f"seed must be a whole number of at least 0, not {seed!r}") from None
