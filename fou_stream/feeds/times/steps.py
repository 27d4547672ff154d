"""Says where a stream's regular step changes, and finds the tiers of a round-robin archive."""

from collections import Counter

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import JITTER
from fou_stream.feeds.batch import Batch, Notes

_STRETCH = 32  # steps, most of which must agree for it to have a step of its own
_AGREEING = 0.8
_CHANGE = 1.4  # times longer or shorter
_FEWEST_TIERS = 3
TIERS = "means over longer steps, as a round-robin archive keeps them; just its finest tier is read"


class StepWatch:
    def __init__(self, dated: bool, notes: Notes) -> None:
        self._unit = " s" if dated else ""
        self._notes = notes
        self._steps: dict[str, float] = {}
        self._lead = Counter[str]()  # stretches with a step of their own, less those without
        self._rest: dict[str, Array] = {}
        self._changes: dict[str, list[tuple[float, float]]] = {}  # the step's ratio, and its time

    def newest_tiers(self) -> dict[str, float]:
        """Where each begins, for streams whose steps only ever fell to a whole part of the last."""
        return {
            name: changes[-1][1]
            for name, changes in self._changes.items()
            if len(changes) >= _FEWEST_TIERS - 1
            and all(ratio > 1 and abs(ratio / round(ratio) - 1) < 0.01 for ratio, _ in changes)
        }

    def see(self, batch: Batch) -> None:
        if batch.times is None:
            return
        name, times = batch.stream, batch.times
        if name in self._rest:
            times = np.append(self._rest[name], times)
        count = (len(times) - 1) // _STRETCH
        self._rest[name] = times[count * _STRETCH :].copy()
        means = np.diff(times[: count * _STRETCH + 1 : _STRETCH]) / _STRETCH
        self._lead[name] += count
        if not _differs(means, self._steps.get(name, 0.0)).any():
            return
        steps = np.diff(times[: count * _STRETCH + 1]).reshape(count, _STRETCH)
        usual = np.sort(steps, axis=1)[:, _STRETCH // 2]
        agreeing = (np.abs(steps - usual[:, None]) < JITTER * usual[:, None]).mean(axis=1)
        steady = np.flatnonzero(agreeing >= _AGREEING)
        self._lead[name] -= 2 * (count - len(steady))
        if not len(steady) or self._lead[name] < 0:  # events may come evenly for a while
            return
        before = np.append(self._steps.get(name, usual[steady[0]]), usual[steady[:-1]])
        self._steps[name] = float(usual[steady[-1]])
        for i in np.flatnonzero(_differs(usual[steady], before)).tolist():
            start = int(steady[i]) * _STRETCH
            while start and not _differs(
                times[start : start + 1] - times[start - 1], usual[steady[i]]
            ):
                start -= 1
            change = float(before[i] / usual[steady[i]]), float(times[start])
            self._changes.setdefault(name, []).append(change)
            line = batch.lines[max(steady[i] * _STRETCH - len(times) + len(batch), 0)]
            self._notes.remark(
                "changes of step",
                f"{name}: the step changes from {before[i]:.3g} to {usual[steady[i]]:.3g}"
                f"{self._unit} near line {line:,}; one step serves the whole stream, so estimate "
                "the parts apart, or give the longer as --dt",
            )


def in_newest_tiers(block: list[Batch], starts: dict[str, float], notes: Notes) -> list[Batch]:
    kept, older = [], [np.empty(0, np.int64)]
    for batch in block:
        if batch.stream in starts and batch.times is not None:
            older.append(batch.lines[early := batch.times < starts[batch.stream]])
            batch = batch[~early]
        kept += [batch] * (len(batch) > 0)
    notes.skip(TIERS, np.unique(np.concatenate(older)))
    return kept


def _differs(steps: Array, other: Array | float) -> Array:
    return np.asarray((steps > _CHANGE * other) | (_CHANGE * steps < other))
