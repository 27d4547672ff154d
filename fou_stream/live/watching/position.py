"""How far `watch` has come in its source, for each stream by itself."""

from collections import Counter

import numpy as np

from fou_stream.feeds.batch import Batch, Bookmark
from fou_stream.live.stream import Stream
from fou_stream.live.watching.late import Waiting
from fou_stream.survey.choice import choose
from fou_stream.survey.reading import SAMPLE


class Position:
    """After a restart it skips what was counted: by count in the same file, and otherwise by time.

    Attributes
    ----------
    read
        By stream, the ticks that were taken from the file; None if there is no file.
    clocks
        By stream, the time of the last tick.
    waiting
        By stream, the ticks that are counted here, and still wait for late ones.
    skip, resume_after
        What is left to be skipped, in either way.
    numbered
        The streams whose clock is not their input's.
    """

    def __init__(self, in_a_file: bool = False) -> None:
        self.read: Counter[str] | None = Counter() if in_a_file else None
        self.clocks: dict[str, float] = {}
        self.waiting: dict[str, Waiting] = {}
        self.bookmark = Bookmark()
        self.skip: Counter[str] = Counter()
        self.resume_after: dict[str, float] = {}
        self.numbered: set[str] = set()

    def unseen(self, batch: Batch, stream: Stream | None) -> Batch:
        name = batch.stream
        if stream and name in self.numbered and batch.times is not None:
            self.numbered.remove(name)
            _give_real_times(stream, batch)
        if skipped := min(self.skip[name], len(batch)):
            self.skip[name] -= skipped
            batch = batch[skipped:]
        if name in self.resume_after and batch.times is not None:
            old = np.count_nonzero(np.maximum.accumulate(batch.times) <= self.resume_after[name])
            if self.read is not None:
                self.read[name] += int(old)
            batch = batch[int(old) :]
        return batch

    def taken(self, batch: Batch, is_held: bool) -> None:
        if self.read is not None:
            self.read[batch.stream] += len(batch)
        if is_held and batch.times is not None:
            self.clocks[batch.stream] = float(batch.times[-1])

    def forget(self, name: str) -> None:
        """All but its count, so that a restart does not bring it back."""
        for table in (self.clocks, self.waiting, self.resume_after):
            table.pop(name, None)


def _give_real_times(stream: Stream, batch: Batch) -> None:
    """Up to format 3, the reader numbered consecutive rows, and counted dates in their own unit."""
    settings, first = stream.plan.settings, batch[:SAMPLE]
    if not (settings.consecutive or settings.time_unit):
        given = stream.given.but(kind=settings.kind).of_time()
        rules = choose(first.values, first.times, given, stream.context).found
        renumbered = "consecutive" in rules or "time_unit" in rules
        if renumbered and rules.get("dt", settings.dt) == settings.dt:
            stream.retime(rules)
