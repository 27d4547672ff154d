"""Gives each stream its own timeline, and says when its step changes."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import replace

import numpy as np

from fou_stream.core.native import Array
from fou_stream.feeds.batch import Batch, Notes, joined
from fou_stream.feeds.options import FeedError, ReadOptions
from fou_stream.feeds.times.timeline import Timeline
from fou_stream.survey.steps import JITTER

_ENOUGH = 4000  # ticks of a stream to tell its kind and its step by; they are held back until then
_FEWEST = 20  # with fewer, it takes the step of the first stream
_STRETCH = 32  # steps, most of which must agree for it to have a step of its own
_AGREEING = 0.8
_CHANGE = 1.4  # times longer or shorter


class Timelines:
    """`counters` are the streams that their source has as such."""

    def __init__(
        self, dated: bool, options: ReadOptions, notes: Notes, counters: Container[str] = ()
    ) -> None:
        self._counters = counters
        self.by_stream: dict[str, Timeline] = {}
        self.first: Timeline | None = None
        self._dated = dated
        self._options = options
        self._notes = notes

    def decide(self, batches: list[Batch]) -> None:
        """From a stream's first ticks. The very first decision may have those of several."""
        name = batches[0].stream
        if (
            self.first
            and len(batches[0]) < _FEWEST
            and self.first.timed == (batches[0].times is not None)
        ):
            self.by_stream[name] = self.first.without_findings()
            return
        declared = name in self._counters and not self._options.kind
        options = replace(self._options, kind="counter") if declared else self._options
        try:
            timeline = Timeline(batches, self._dated, options)
            timeline.reasons[:0] = ["read as a counter, as its source has it"] * declared
        except FeedError as error:
            raise FeedError(f"{f'for {name!r}, ' * bool(self.first)}{error}") from None
        if self.first is None:
            self.first = timeline
            self._notes.inferred.append(timeline.plan)
        elif timeline.plan != self.first.plan:
            self._notes.remark("streams with a step of their own", f"{name}: {timeline.plan}")
        self.by_stream[name] = timeline

    def decided(self, blocks: Iterable[list[Batch]], hold: bool) -> Iterator[list[Batch]]:
        """The same ticks, each once its stream has a timeline."""
        held: dict[str, list[Batch]] = {}
        for block in blocks:
            ready, due = [], []
            for batch in filter(len, block):
                if batch.stream in self.by_stream:
                    ready.append(batch)
                    continue
                held[batch.stream] = [joined([*held.get(batch.stream, ()), batch])]
                if not hold or len(held[batch.stream][0]) >= _ENOUGH:
                    due.append(batch.stream)
            yield ready + self._release([held.pop(name)[0] for name in dict.fromkeys(due)])
        if held:
            yield self._release([batches[0] for batches in held.values()])

    def _release(self, batches: list[Batch]) -> list[Batch]:
        if self.first is None and batches:
            ample = [batch for batch in batches if len(batch) >= _FEWEST]
            self.decide(ample[:1] or batches)
        for batch in batches:
            if batch.stream not in self.by_stream:
                self.decide([batch])
        return batches


class StepWatch:
    """Says where a stream's regular step changes."""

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
