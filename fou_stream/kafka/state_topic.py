"""The records of the state topic, and reading them back. docs/formats.md describes them.

Partition p of the state topic holds the state of partition p of the input: its streams, and the
offset that they have been brought up to. `ledger` says how the streams are kept.
"""

import functools
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, SupportsBytes, TypeAlias

import msgspec
import numpy as np
import zstandard

from fou_stream.core.state import snapshot
from fou_stream.core.state.parts import require
from fou_stream.kafka import topics
from fou_stream.kafka.clients.interface import NO_EPOCH, Reader
from fou_stream.live.stream import Stream

log = logging.getLogger("fou_stream")

PIECE_BYTES = 512 << 10  # well under a broker's default limit for a record
PAGE_BYTES = 448 << 10  # at which a page is closed, so that it stays below that too
POSITION_KEY = b'["position"]'
_TICK_BYTES = 16
_ENTRY_BYTES = 20  # at most, beside its name and its ticks
_MOST_HELD = 8 << 10  # bytes of a stream's ticks, while its state is read
_MOST_UNPACKED = 64 << 20

Record: TypeAlias = tuple[bytes, SupportsBytes | None]  # a key, and a value or a deletion


class Position(msgspec.Struct, frozen=True):
    """The next offset to read, and the input as it was when that was saved.

    `epoch` is the leader's that wrote the last record read. By it the brokers can tell whether the
    log has since lost that record, even if others have taken its place.
    """

    offset: int
    topic: str
    partitions: int
    topic_id: str | None = None
    epoch: int = NO_EPOCH

    def to_bytes(self) -> bytes:
        return snapshot.seal(snapshot.POSITION, msgspec.json.encode(self), b"")

    @classmethod
    def from_bytes(cls, data: bytes) -> "Position":
        return msgspec.json.decode(snapshot.unseal(snapshot.POSITION, data).text, type=cls)


class _Columns(msgspec.Struct):
    names: list[str]
    arrivals: list[float]
    counts: list[int]
    ticks: bytes  # the first byte of each, then the second, and so on, which packs far better


class Page:
    """A record of the journal: for each of some streams, its ticks since the last checkpoint."""

    def __init__(self) -> None:
        self.size = 0
        self._entries: list[tuple[str, float, bytes]] = []

    def add(self, name: str, arrived_at: float, ticks: bytes) -> None:
        self._entries.append((name, arrived_at, ticks))
        self.size += _ENTRY_BYTES + 4 * len(name) + len(ticks)

    def __bytes__(self) -> bytes:
        names, arrivals, runs = map(list, zip(*self._entries, strict=True))
        planes = np.frombuffer(b"".join(runs), np.uint8).reshape(-1, _TICK_BYTES).T.tobytes()
        columns = _Columns(names, arrivals, [len(run) // _TICK_BYTES for run in runs], planes)
        packed = zstandard.compress(msgspec.msgpack.encode(columns), 1)
        return snapshot.seal(snapshot.JOURNAL, b"", packed)


def read_page(data: bytes) -> Iterator[tuple[str, float, bytes]]:
    """What was added to it. Raises ValueError before it gives anything, or not at all."""
    packed = snapshot.unseal(snapshot.JOURNAL, data).body
    try:
        require(0 <= zstandard.frame_content_size(packed) <= _MOST_UNPACKED)
        columns = msgspec.msgpack.decode(zstandard.decompress(packed), type=_Columns)
    except zstandard.ZstdError as error:
        raise ValueError(f"the page is damaged: {error}") from None
    require(len(columns.names) == len(columns.arrivals) == len(columns.counts))
    require(min(columns.counts, default=0) >= 0)
    require(sum(columns.counts) * _TICK_BYTES == len(columns.ticks))
    ticks = np.frombuffer(columns.ticks, np.uint8).reshape(_TICK_BYTES, -1).T.tobytes()
    end = 0
    for name, arrived_at, count in zip(
        columns.names, columns.arrivals, columns.counts, strict=True
    ):
        start, end = end, end + count * _TICK_BYTES
        yield name, arrived_at, ticks[start:end]


def page_key(number: int) -> bytes:
    return msgspec.json.encode(["journal", "", number])


def stream_key(name: str, piece: int) -> bytes:
    return msgspec.json.encode(["stream", name, piece])


def pieces(data: bytes) -> int:
    return -(-len(data) // PIECE_BYTES)


def stream_records(name: str, data: bytes, stored: int) -> Iterator[Record]:
    """Keys and values that replace a stream's `stored` pieces by `data`, which may be empty."""
    for i in range(max(pieces(data), stored)):
        yield (stream_key(name, i), data[i * PIECE_BYTES : (i + 1) * PIECE_BYTES] or None)


@dataclass(slots=True)
class Backlog:
    """A stream's ticks since its snapshot, and the first page that has any.

    Once they take as much room as the stream, it is loaded and takes them. `loaded` has it then,
    or the error that this gave, which counts only if no later snapshot comes.
    """

    page: int
    arrived_at: float = 0.0
    ticks: bytearray = field(default_factory=bytearray)
    loaded: Stream | ValueError | None = None


@dataclass(slots=True)
class Saved:
    """The latest of everything in one partition of the state topic.

    A page counts for a stream if it comes after that stream's snapshot. Compaction keeps the order.
    `doubtful` are the streams that may have had ticks on a page that is damaged.
    """

    new_stream: Callable[[str], Stream]
    position: bytes | None = None
    streams: dict[str, dict[int, bytes]] = field(default_factory=lambda: defaultdict(dict))
    backlogs: dict[str, Backlog] = field(default_factory=dict)
    pages: set[int] = field(default_factory=set)
    doubtful: set[str] = field(default_factory=set)

    def apply(self, key: bytes | None, value: bytes | None) -> None:
        if key == POSITION_KEY:
            self.position = value
            return
        try:
            kind, name, index = msgspec.json.decode(key or b"", type=tuple[str, str, int])
        except ValueError:
            raise ValueError(
                f"the state topic has a record with the key {key!r:.80}, which is not ours; "
                "choose another kafka.state_topic"
            ) from None
        if kind == "journal":
            self._apply_page(index, value)
            return
        self.backlogs.pop(name, None)
        self.doubtful.discard(name)
        if value is not None:
            self.streams[name][index] = value
        else:
            self.streams[name].pop(index, None)
            if not self.streams[name]:
                del self.streams[name]

    def _apply_page(self, number: int, value: bytes | None) -> None:
        if value is None:
            self.pages.discard(number)
            return
        self.pages.add(number)
        try:
            for name, arrived_at, ticks in read_page(value):
                if name in self.streams:
                    backlog = self.backlogs.get(name) or self.backlogs.setdefault(
                        name, Backlog(number)
                    )
                    backlog.arrived_at = arrived_at
                    backlog.ticks += ticks
                    if len(backlog.ticks) > _MOST_HELD:
                        self._catch_up(name, backlog)
        except snapshot.NewerFormat:
            raise
        except ValueError as error:
            log.error("page %d of the saved ticks is unreadable: %s", number, error)
            self.doubtful.update(self.streams)

    def snapshot(self, name: str) -> bytes:
        return b"".join(piece for _, piece in sorted(self.streams[name].items()))

    def _catch_up(self, name: str, backlog: Backlog) -> None:
        if backlog.loaded is None:
            try:
                backlog.loaded = self._loaded(name)
            except ValueError as error:
                backlog.loaded = error
            else:
                self.streams[name] = dict.fromkeys(self.streams[name], b"")
        if isinstance(backlog.loaded, Stream):
            backlog.loaded.replay(bytes(backlog.ticks))
            backlog.loaded.arrived_at = backlog.arrived_at
        backlog.ticks = bytearray()

    def _loaded(self, name: str) -> Stream:
        stream = self.new_stream(name)
        stream.load(self.snapshot(name))
        return stream

    def stream(self, name: str) -> Stream:
        """With all its ticks. Raises ValueError if its snapshot cannot be used."""
        if (backlog := self.backlogs.pop(name, None)) is None:
            return self._loaded(name)
        self._catch_up(name, backlog)
        if not isinstance(backlog.loaded, Stream):
            raise backlog.loaded or ValueError
        return backlog.loaded


class Restorer:
    """Reads partitions back a little at a time, so that the others go on meanwhile."""

    def __init__(
        self, reader: Reader, admin: Any, topic: str, new_stream: Callable[..., Stream]
    ) -> None:
        self._new_stream = new_stream
        self._reader = reader
        self._admin = admin
        self._topic = topic
        self._waiting: list[int] = []
        self._reading: dict[int, tuple[int, Saved]] = {}

    def __bool__(self) -> bool:
        return bool(self._waiting or self._reading)

    def add(self, partition: int) -> None:
        self._waiting.append(partition)

    def cancel(self, partition: int) -> None:
        self._waiting = [other for other in self._waiting if other != partition]
        if self._reading.pop(partition, None):
            self._reader.stop(partition)

    def step(self) -> Iterator[tuple[int, Saved]]:
        """Gives the partitions that are now complete."""
        if self._waiting and not self._reading:
            self._begin()
        for partition, records in self._reader.poll().items():
            if partition in self._reading:
                for key, value in zip(records.keys, records.values, strict=True):
                    self._reading[partition][1].apply(key, value)
        for partition, (end, saved) in list(self._reading.items()):
            position = self._reader.position(partition)
            if position is not None and position >= end:
                self.cancel(partition)
                yield partition, saved

    def _begin(self) -> None:
        # The very end, not the last stable offset: a transaction that the last owner left open may
        # yet commit, and reading up to here waits until the broker has decided.
        ends = topics.offsets(self._admin, self._topic, self._waiting, end=True)
        self._reader.start(self._waiting)
        self._reading = {
            partition: (end, Saved(functools.partial(self._new_stream, source=partition)))
            for partition, end in ends.items()
        }
        self._waiting = []
