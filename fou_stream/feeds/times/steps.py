"""Says where a stream's regular step changes."""

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import JITTER
from fou_stream.feeds.batch import Batch, Notes

_STRETCH = 32  # steps, most of which must agree for it to have a step of its own
_AGREEING = 0.8
_CHANGE = 1.4  # times longer or shorter


class StepWatch:
    def __init__(self, dated: bool, notes: Notes) -> None:
        self._unit = " s" if dated else ""
        self._notes = notes
        self._steps: dict[str, float] = {}
        self._rest: dict[str, Array] = {}

    def see(self, batch: Batch) -> None:
        if batch.times is None:
            return
        name, times = batch.stream, batch.times
        if name in self._rest:
            times = np.append(self._rest[name], times)
        count = (len(times) - 1) // _STRETCH
        self._rest[name] = times[count * _STRETCH :].copy()
        means = np.diff(times[: count * _STRETCH + 1 : _STRETCH]) / _STRETCH
        if not _differs(means, self._steps.get(name, 0.0)).any():
            return
        steps = np.diff(times[: count * _STRETCH + 1]).reshape(count, _STRETCH)
        usual = np.sort(steps, axis=1)[:, _STRETCH // 2]
        agreeing = (np.abs(steps - usual[:, None]) < JITTER * usual[:, None]).mean(axis=1)
        steady = np.flatnonzero(agreeing >= _AGREEING)
        if not len(steady):
            return
        before = np.append(self._steps.get(name, usual[steady[0]]), usual[steady[:-1]])
        self._steps[name] = float(usual[steady[-1]])
        for i in np.flatnonzero(_differs(usual[steady], before)).tolist():
            line = batch.lines[max(steady[i] * _STRETCH - len(times) + len(batch), 0)]
            self._notes.remark(
                "changes of step",
                f"{name}: the step changes from {before[i]:.3g} to {usual[steady[i]]:.3g}"
                f"{self._unit} near line {line:,}; one step serves the whole stream, so estimate "
                "the parts apart, or give the longer as --dt",
            )


def _differs(steps: Array, other: Array | float) -> Array:
    return np.asarray((steps > _CHANGE * other) | (_CHANGE * steps < other))
