"""Values and times that are in memory, as a feed."""

import datetime
from collections.abc import Iterator
from typing import Any

import numpy as np

from fou_stream.core.intake import inputs, origins
from fou_stream.core.native import Array
from fou_stream.core.settings import MAX_VALUE
from fou_stream.feeds.batch import Batch, Feed, Notes
from fou_stream.feeds.cells import zones
from fou_stream.feeds.times.sorting import Order
from fou_stream.feeds.times.steps import StepWatch, in_newest_tiers


class ArrayFeed(Feed):
    """One stream, with a copy of its ticks in order of time. Their lines are their positions."""

    def __init__(self, values: Any, times: Any, name: str | None = None) -> None:
        own = getattr(values, "name", None)
        name = name or ("value" if own is None or own == "" else str(own))
        values = inputs.to_sequence(values, "values")
        x, t = _exact_values(values), None
        if times is not None:
            times = inputs.to_sequence(times, "times")
            t, self.dated = _exact_times(times, len(x)), are_dates(times) or None
            first = next(iter(times), None)
            self.timezone = zones.named(getattr(first, "tzinfo", None))
        self.batch, self.notes = Batch(name, x, t, np.arange(len(x))), Notes()
        (order := Order()).see(self.batch)
        if t is not None and order.falling:
            way = -1 if order.backwards else 1
            self.batch = self.batch[::way][np.argsort(t[::way], kind="stable")]
        (steps := StepWatch(False, Notes())).see(self.batch)
        if starts := steps.newest_tiers():
            [self.batch] = in_newest_tiers([self.batch], starts, self.notes)
        self.name, self.streams = repr(name), [name]

    def __iter__(self) -> Iterator[list[Batch]]:
        yield [self.batch]

    def error(self, batch: Batch, index: int, reason: str) -> ValueError:
        return inputs.BadTick(reason, int(batch.lines[index]))


def are_dates(times: Any) -> bool:
    first: Any = next(iter(times), None)
    first = first.as_py() if hasattr(first, "as_py") else first
    return isinstance(first, datetime.date | np.datetime64) or hasattr(first, "start_time")


def _exact_values(values: Any) -> Array:
    x, _ = inputs.to_values(values, -MAX_VALUE)
    if np.fmax.reduce(np.abs(x), initial=0) < origins.EXACT:
        return x.copy()
    return np.array(list(map(inputs.exactly, inputs.elements(values))), np.longdouble)


def _exact_times(times: Any, count: int) -> Array:
    t = inputs.to_times(times, count)
    steps = np.abs(np.diff(t))
    if not ((steps > 0) & (steps < origins.FINE_STEP)).any():
        return t.copy()
    origin = origins.time_origin(t[0])
    return np.asarray(inputs.to_times(times, count, origin).astype(np.longdouble) + origin)
