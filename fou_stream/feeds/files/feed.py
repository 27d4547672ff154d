"""Opens files of any supported form as one feed of ticks."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from fou_stream.feeds.batch import Batch, Notes
from fou_stream.feeds.cells.stamps import check_format
from fou_stream.feeds.files import opening
from fou_stream.feeds.options import MAX_STREAMS, FeedError, NoData, ReadOptions
from fou_stream.feeds.sources.source import Source
from fou_stream.feeds.times.sorting import Order, Sorter, refuse_overlaps
from fou_stream.feeds.times.timeline import Timeline
from fou_stream.feeds.times.timelines import StepWatch, Timelines

_OF_SOME_FORMATS = ("delimiter", "decimal", "dates", "time_format", "encoding", "header", "sheet")
_LINES = 1 << 40  # of one part; a line's number has its part's above that
_APART = "\0"  # between a part's number and a stream's name, until it is known what to call it
_EARLIEST_DATE = 1e8


class OutOfOrder(Exception):
    """Rows that had been taken for sorted are not. `FileFeed.again` will sort them."""


class FileFeed:
    """Reads the start of `paths` (`-` is standard input) at once, and the rest on iteration.

    A `live` feed of a pipe gives its ticks as they come. So does any feed of one file whose start
    is in order, unless it is to be `kept`. All others are read whole, and sorted.

    Attributes
    ----------
    kind
        What the values are: as given, or as their format says. Otherwise each timeline finds it.
    timeline
        That of the first stream.
    """

    def __init__(
        self, paths: str | Sequence[str], options: ReadOptions, kept: bool = False
    ) -> None:
        check_format(options.time_format)
        self._paths = [paths] if isinstance(paths, str) else list(paths)
        if options.follow and len(self._paths) > 1:
            raise FeedError("--follow takes one file")
        self._given = options
        self.notes = Notes()
        self._sources: list[str] = []
        self._streams: dict[str, None] = {}
        self._order = Order()
        self._sorter: Sorter | None = None
        try:
            self._blocks = self._open(kept)
            first = next((block for block in self._blocks if block), None)
            if first is None or self._timelines.first is None:
                raise NoData(f"{self.name} has no data")
        except FeedError as error:
            raise type(error)("; ".join([str(error), *self.notes.hints])) from None
        self._blocks = itertools.chain([first], self._blocks)
        self.timeline = self._timelines.first
        self._name_unheeded_flags()

    @property
    def name(self) -> str:
        return self.source.name if len(self._paths) == 1 else f"{len(self._paths)} files"

    def _parts(self) -> Iterator[opening.Part]:
        for path in self._paths:
            self.source = Source(path, self._given)
            said = len(self.notes.inferred)
            for part in opening.parts(self.source, self._given, self.notes):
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

    def _open(self, kept: bool) -> Iterator[list[Batch]]:
        parts = self._parts()
        part = next(parts, None)
        if part is None:
            raise NoData(f"{self.name} has no data")
        blocks = self._checked(part)
        first = next((block for block in blocks if any(map(len, block))), [])
        blocks = itertools.chain([first], blocks)
        self.kind = self._given.kind or part.kind
        self._dated = part.dated or (
            part.dated is None
            and any(
                b.times is not None and abs(b.times).max(initial=0) > _EARLIEST_DATE for b in first
            )
        )
        options = dataclasses.replace(self._given, kind=self.kind)
        self._timelines = Timelines(self._dated, options, self.notes)
        source, live = self.source, self._given.live
        alone = len(self._paths) == 1 and part.source is source
        if alone and live and (source.followed or (source.piped and not self._order.backwards)):
            return self._decided(blocks, hold=False)
        if alone and not (
            kept or live or source.piped or self._paths == ["-"] or self._order.falling
        ):
            return self._decided(self._while_in_order(blocks), hold=True)
        self._keep(itertools.chain([blocks], map(self._checked, parts)))
        return iter(self._sorter or ())

    def _decided(self, blocks: Iterable[list[Batch]], hold: bool) -> Iterator[list[Batch]]:
        try:
            yield from self._timelines.decided(blocks, hold)
        except FeedError as error:
            named = str(error).startswith(tuple(self._sources))
            raise (error if named else FeedError(f"{self.name}: {error}")) from None

    def _checked(self, part: opening.Part) -> Iterator[list[Batch]]:
        """Its blocks, with the streams counted and the steps of their times."""
        self._sources.append(part.source.name)
        self._order.forget()
        for block in part.blocks:
            for batch in block:
                self._order.see(batch)
                self._streams[batch.stream] = None
            if len(self._streams) > MAX_STREAMS:
                raise FeedError(
                    f"{part.source.name} has over {MAX_STREAMS:,} streams, which is the limit; "
                    "is --key the right column?"
                )
            yield block

    def _while_in_order(self, blocks: Iterable[list[Batch]]) -> Iterator[list[Batch]]:
        for block in blocks:
            if self._order.falling:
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
        streams = len(set(sorter.streams))
        for _ in self._decided(sorter, hold=True):
            if len(self._timelines.by_stream) == streams:
                break

    def _name_unheeded_flags(self) -> None:
        given = [name for name in _OF_SOME_FORMATS if getattr(self._given, name) is not None]
        idle = [name for name in given if name not in self.notes.heeded]
        idle += ["max_gap"] * (self._given.max_gap is not None and not self.timeline.timed)
        for name in idle:
            self.notes.inferred.append(f"--{name.replace('_', '-')} has no bearing on this input")

    def again(self, sort: bool = False) -> "FileFeed":
        """To go through the ticks once more, which cannot be done if they come live."""
        if self._sorter:
            self._blocks = iter(self._sorter)
            return self
        pa.default_memory_pool().release_unused()  # what the last pass's thread has left behind
        return FileFeed(self._paths, self._given, kept=sort)

    @property
    def streams(self) -> list[str]:
        """Those read so far, as they first came in the input."""
        return list(dict.fromkeys(self._sorter.streams if self._sorter else self._streams))

    def timeline_of(self, stream: str) -> Timeline:
        return self._timelines.by_stream.get(stream, self.timeline)

    def __iter__(self) -> Iterator[list[Batch]]:
        """Block by block, a batch for each stream in it. Raises OutOfOrder."""
        # Each pass finds the same again.
        self.notes.found.pop("changes of step", None)
        for why in (Timeline.CLOSED_DAY, Timeline.NO_SIZE):
            self.notes.skipped.pop(why, None)
        steps, cursors = StepWatch(self._dated, self.notes), Timeline.new_cursors()
        for block in self._blocks:
            for batch in block:
                if self.timeline_of(batch.stream).kind != "event":
                    steps.see(batch)
            yield [self.timeline_of(b.stream).place(b, cursors, self.notes) for b in block]

    def error(self, batch: Batch, index: int, reason: str) -> FeedError:
        """For a tick that the estimator refused."""
        reason = reason.replace("use kind 'level'", "use --kind level")
        reason = reason.replace("turn log off", "leave --log out")
        part, line = divmod(int(batch.lines[index]), _LINES)
        return FeedError(f"{self._sources[part]} line {line:,}: in {batch.stream!r}, {reason}")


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
