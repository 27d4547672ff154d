"""Opens files of any supported form as one feed of ticks."""

import dataclasses
import io
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from fou_stream.core.settings import EARLIEST_DATE
from fou_stream.feeds.batch import Batch, Feed, Notes, OutOfOrder
from fou_stream.feeds.cells.stamps import check_format
from fou_stream.feeds.cells.zones import zone_with
from fou_stream.feeds.files import opening
from fou_stream.feeds.formats.frames import FrameTable
from fou_stream.feeds.options import MAX_STREAMS, FeedError, NoData, ReadOptions, UnusableTick
from fou_stream.feeds.sources.source import Source
from fou_stream.feeds.times.sorting import Order, Sorter, refuse_overlaps
from fou_stream.feeds.times.steps import TIERS, StepWatch, in_newest_tiers

_OF_SOME_FORMATS = ("delimiter", "decimal", "dates", "time_format", "encoding", "header", "sheet")
_LINES = 1 << 40  # of one part; a line's number has its part's above that
_MOSTLY = 4  # falls of the time for each rise; a log of connections has about one
_APART = "\0"  # between a part's number and a stream's name, until it is known what to call it
_NO_SIZE = "an event without a size, which adds nothing"


class FileFeed(Feed):
    """Reads the start of `paths` (`-` is standard input) at once, and the rest on iteration.

    A `live` feed of a pipe gives its ticks as they come. So does any feed of one file whose start
    is in order, unless it is to be `kept`. All others are read whole, and sorted. In place of the
    paths there may be a table that is in memory. `unordered` says that live ticks may come late.
    """

    def __init__(
        self, paths: str | Sequence[str] | FrameTable, options: ReadOptions, kept: bool = False
    ) -> None:
        check_format(options.time_format)
        self._paths: Sequence[str | FrameTable] = (
            [paths] if isinstance(paths, str | FrameTable) else paths
        )
        if options.follow and len(self._paths) > 1:
            raise FeedError("--follow takes one file")
        self._given, self._kept = options, kept
        self._tiers: dict[str, float] = {}
        self._begin()

    def _begin(self) -> None:
        self.notes = Notes()
        self._sources: list[str] = []
        self.streams, self._known = [], set[str]()
        self._order, self.is_live = Order(), False
        self._sorter: Sorter | None = None
        try:
            blocks = self._open()
            first = next((block for block in blocks if any(map(len, block))), None)
            if first is None:
                raise NoData(f"{self.name} has no data")
            self.timed = any(batch.times is not None for batch in first)
            if self.kind == "event" and not self.timed:
                raise FeedError(
                    f"{self.name}: events need a time column; see --time, or use --kind increment"
                )
        except FeedError as error:
            raise type(error)("; ".join([str(error), *self.notes.hints])) from None
        self._unread: Iterator[list[Batch]] | None = itertools.chain([first], blocks)
        self.timezone = self.timezone or self.notes.zone
        self._name_unheeded_flags()

    def _parts(self) -> Iterator[opening.Part]:
        for path in self._paths:
            said = len(self.notes.inferred)
            if isinstance(path, str):
                self.source = Source(path, self._given)
                parts = opening.parts(self.source, self._given, self.notes)
            else:
                self.source = Source(path.label, self._given, io.BufferedReader(io.BytesIO()))
                parts = iter([opening.of_table(path, self.source, self._given, self.notes)])
            self.name = self.source.name if len(self._paths) == 1 else f"{len(self._paths)} files"
            for part in parts:
                yield part
                if len(self._sources) > 1:
                    self._set_apart(part.source.name, said)
                said = len(self.notes.inferred)

    def _set_apart(self, name: str, start: int) -> None:
        """Of a further part, say only what the first did not have."""
        own = self.notes.inferred[start:]
        del self.notes.inferred[start:]
        if own := [line for line in own if line not in self.notes.inferred]:
            self.notes.remark("files that are read otherwise", f"{name}: {'; '.join(own)}")

    def _open(self) -> Iterator[list[Batch]]:
        parts = self._parts()
        part = next(parts, None)
        if part is None:
            raise NoData(f"{self.name} has no data")
        blocks = self._checked(part)
        first = next((block for block in blocks if any(map(len, block))), [])
        blocks = itertools.chain([first], blocks)
        self.kind, self.dated = self._given.kind or part.kind, part.dated
        if self.dated is None:
            times = (batch.times for batch in first if batch.times is not None)
            self.dated = any(abs(each).max(initial=0) > EARLIEST_DATE for each in times)
        source, live = self.source, self._given.live
        alone = len(self._paths) == 1 and part.source is source
        newest_first = self._order.falling > _MOSTLY * self._order.rising
        arriving = source.followed or (source.piped and not newest_first)
        self.is_live = alone and live and arriving
        self.unordered = self.is_live and part.unordered
        if self.is_live:
            return blocks
        if alone and not (
            self._kept or live or source.piped or "-" in self._paths or self._order.falling
        ):
            return self._while_in_order(blocks)
        self._keep(itertools.chain([blocks], map(self._checked, parts)))
        return iter(self._sorter or ())

    def _checked(self, part: opening.Part) -> Iterator[list[Batch]]:
        """Its blocks, with the streams counted and the steps of their times."""
        self._sources.append(part.source.name)
        self._order.forget()
        for block in part.blocks:
            for batch in block:
                self._order.see(batch)
                if batch.stream not in self._known and not self.is_live:
                    self._known.add(batch.stream)
                    self.streams.append(batch.stream)
            if len(self.streams) > MAX_STREAMS:
                raise FeedError(
                    f"{part.source.name} has over {MAX_STREAMS:,} streams, which is the limit; "
                    "is --key the right column?"
                )
            yield block

    def _while_in_order(self, blocks: Iterable[list[Batch]]) -> Iterator[list[Batch]]:
        for block in blocks:
            if self._order.falling:
                self._kept = True
                raise OutOfOrder
            yield block

    def _keep(self, parts: Iterable[Iterable[list[Batch]]]) -> None:
        sorter = self._sorter = Sorter()
        spans: dict[str, dict[int, list[float]]] = defaultdict(dict)
        for number, blocks in enumerate(parts):
            for block in blocks:
                block = list(filter(len, block))
                for batch in block:
                    span = spans[batch.stream].setdefault(number, [])
                    if batch.times is not None:
                        span[:] = (
                            min(batch.times.min(), *span, 1e300),
                            max(batch.times.max(), *span, -1e300),
                        )
                sorter.add([_tagged(batch, number) for batch in block])
        apart = {name for name, found in spans.items() if not _follow_each_other(found.values())}
        labels = _labels(self._sources)
        for i, tagged in enumerate(sorter.streams):
            part, name = tagged.split(_APART, 1)
            sorter.streams[i] = f"{labels[int(part)]}/{name}" if name in apart else name
        if any(len(found) > 1 and name not in apart for name, found in spans.items()):
            self.notes.inferred.append("streams of one name that follow each other are joined")
        if apart:
            self.notes.inferred.append("streams of one name that overlap are named by their file")
        order = self._order
        if order.falling or len(self._sources) > 1:
            sorter.sort(order.backwards)
        if order.falling and order.rising:
            if not self._given.key or self._given.key.lower() != "none":
                refuse_overlaps(sorter, order, self.name)
            self.notes.inferred.append("the rows are out of order, and are sorted by time")
        elif order.falling:
            self.notes.inferred.append("the newest row comes first")
        self.streams = list(dict.fromkeys(sorter.streams))

    def _name_unheeded_flags(self) -> None:
        given = [name for name in _OF_SOME_FORMATS if getattr(self._given, name) is not None]
        idle = [name for name in given if name not in self.notes.heeded]
        idle += ["max_gap"] * (self._given.max_gap is not None and not self.timed)
        for name in idle:
            self.notes.inferred.append(f"--{name.replace('_', '-')} has no bearing on this input")

    def __iter__(self) -> Iterator[list[Batch]]:
        """Raises OutOfOrder."""
        if self._unread is None and not self._sorter:
            pa.default_memory_pool().release_unused()  # what the last pass's thread has left behind
            self._begin()
        blocks, self._unread = self._unread or iter(self._sorter or ()), None
        # Each pass finds the same again.
        self.notes.found.pop("changes of step", None)
        self.notes.skipped.pop(_NO_SIZE, None)
        self.notes.skipped.pop(TIERS, None)
        steps = self._steps = StepWatch(bool(self.dated), self.notes)
        for block in blocks:
            if self._tiers:
                block = in_newest_tiers(block, self._tiers, self.notes)
            if self.kind == "event":
                block = list(map(self._sized, block))
            else:
                for batch in block:
                    steps.see(batch)
            yield block

    def learn(self, cyclic: bool) -> bool:
        tiers = {} if self._given.dt else self._steps.newest_tiers()
        zone = (
            self.timezone or self.notes.zone or (zone_with(self.notes.offsets) if cyclic else None)
        )
        is_news = bool(tiers) or (cyclic and zone != self.timezone)
        self._tiers, self.timezone = self._tiers | tiers, zone
        return is_news

    def _sized(self, batch: Batch) -> Batch:
        self.notes.skip(_NO_SIZE, batch.lines[sizeless := np.isnan(batch.values)])
        return dataclasses.replace(batch, values=np.where(sizeless, 0.0, batch.values))

    def error(self, batch: Batch, index: int, reason: str) -> FeedError:
        reason = reason.replace("use kind 'level'", "use --kind level")
        reason = reason.replace("turn log off", "leave --log out")
        part, line = divmod(int(batch.lines[index]), _LINES)
        return UnusableTick(f"{self._sources[part]} line {line:,}: in {batch.stream!r}, {reason}")


def _tagged(batch: Batch, part: int) -> Batch:
    return Batch(
        f"{part}{_APART}{batch.stream}", batch.values, batch.times, batch.lines + part * _LINES
    )


def _follow_each_other(spans: Iterable[list[float]]) -> bool:
    """Whether stretches of time meet at their ends at most. An empty one is unknown."""
    ordered = sorted(spans)
    return all(first and first[1] <= then[0] for first, then in itertools.pairwise(ordered))


def _labels(names: list[str]) -> list[str]:
    """The files' own names, or their paths if those are needed to tell them apart."""
    short = [Path(name).name for name in names]
    return short if len(set(short)) == len(set(names)) else names
