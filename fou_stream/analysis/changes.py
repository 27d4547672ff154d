"""Where in a record H changed.

A fit tells of the last change alone, and in samples. So the ticks are taken again up to there,
which gives its place, and the fit just before it tells of the one before.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from fou_stream.analysis.prose.words import date_of
from fou_stream.analysis.result import Blocks, Change, Result
from fou_stream.core.native import pointer
from fou_stream.estimator import samples_of
from fou_stream.feeds.batch import Batch
from fou_stream.inference.estimation import reports
from fou_stream.inference.report import report_at
from fou_stream.inference.unpacking import sides_in

_PLACES = 1000  # in a stream, at which a change may be found


class _Search:
    """For the last change in what `taken` has had."""

    def __init__(self, result: Result, taken: Result) -> None:
        self._result, self._again = result, result.anew()
        self._earlier: _Search | None = None
        self._stride = 1 + taken.intake.counts["ticks"] // _PLACES
        [numbers] = reports([taken.sums()], result.profile.settings(), result.profile.options())
        report = report_at(pointer(numbers))
        self.is_open = not math.isnan(report.since)
        self._sample = samples_of(taken.intake) - report.since
        self._margin, self._sides = report.resolution, sides_in(numbers)

    def take(self, whole: Batch) -> "_Search | None":
        """Once it has found its change, it gives the search for the one before."""
        for batch in whole.split(self._stride, self._again.intake.counts["ticks"]):
            self._again.take(batch)
            samples = samples_of(self._again.intake)
            if self._earlier is None and samples >= self._sample - self._margin:
                self._earlier = _Search(self._result, self._again)
            if samples >= self._sample:
                self._add(None if batch.times is None else float(batch.times[-1]))
                return self._earlier
        return None

    def _add(self, t: float | None) -> None:
        changes, (before, after) = self._result.changes, self._sides
        if changes:  # whose earlier side has so far been a mix
            changes[0] = replace(changes[0], before=after)
        time = date_of(t) if t is not None and self._result.clock.dated else t
        changes.insert(0, Change(self._again.intake.counts["ticks"], t, before, after, time))


def locate(results: Iterable[Result], blocks: Blocks) -> None:
    """Fill in their `changes`, with a pass for each of the most that any has."""
    searches = {r.name: _Search(r, r) for r in results if r.estimate and r.estimate.since}
    while searches:
        earlier = {}
        for batch in (batch for block in blocks() for batch in block):
            if batch.stream in searches and (search := searches[batch.stream].take(batch)):
                del searches[batch.stream]
                earlier[batch.stream] = search
            if not searches:
                break
        searches = {name: search for name, search in earlier.items() if search.is_open}
