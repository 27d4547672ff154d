"""The records of the state topic, and reading them back. docs/formats.md describes them.

Partition p of the state topic holds the state of partition p of the input: its streams, and the
offset that they have been brought up to.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import msgspec
from kafka import TopicPartition
from kafka.admin import OffsetSpec

from fou_stream.core import snapshot

PIECE_BYTES = 512 << 10  # well under a broker's default limit for a record
NO_EPOCH = -1
POSITION_KEY = b'["position"]'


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


def pieces(data: bytes) -> int:
    return -(-len(data) // PIECE_BYTES)


def stream_records(name: str, data: bytes, stored: int) -> Iterator[tuple[bytes, bytes | None]]:
    """Keys and values that replace a stream's `stored` pieces by `data`, which may be empty."""
    for i in range(max(pieces(data), stored)):
        yield (
            msgspec.json.encode(["stream", name, i]),
            data[i * PIECE_BYTES : (i + 1) * PIECE_BYTES] or None,
        )


@dataclass(slots=True)
class Saved:
    """The latest of everything in one partition of the state topic."""

    position: bytes | None = None
    streams: dict[str, dict[int, bytes]] = field(default_factory=lambda: defaultdict(dict))

    def apply(self, key: bytes | None, value: bytes | None) -> None:
        if key == POSITION_KEY:
            self.position = value
            return
        try:
            _, name, index = msgspec.json.decode(key or b"", type=tuple[str, str, int])
        except ValueError:
            raise ValueError(
                f"the state topic has a record with the key {key!r:.80}, which is not ours; "
                "choose another kafka.state_topic"
            ) from None
        if value is not None:
            self.streams[name][index] = value
        else:
            self.streams[name].pop(index, None)
            if not self.streams[name]:
                del self.streams[name]


class Restorer:
    """Reads partitions back a little at a time, so that the others go on meanwhile."""

    def __init__(self, consumer: Any, admin: Any, topic: str) -> None:
        self._consumer = consumer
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
            self._consumer.pause(TopicPartition(self._topic, partition))

    def step(self) -> Iterator[tuple[int, Saved]]:
        """Gives the partitions that are now complete."""
        if self._waiting and not self._reading:
            self._begin()
        for where, records in self._consumer.poll(50, 2000).items():
            if where.partition in self._reading:
                for record in records:
                    self._reading[where.partition][1].apply(record.key, record.value)
        for partition, (end, saved) in list(self._reading.items()):
            position = self._consumer.position(TopicPartition(self._topic, partition), 1000)
            if position is not None and position >= end:
                self.cancel(partition)
                yield partition, saved

    def _begin(self) -> None:
        # The very end, not the last stable offset: a transaction that the last owner left open may
        # yet commit, and reading up to here waits until the broker has decided.
        wanted = [TopicPartition(self._topic, partition) for partition in self._waiting]
        ends = self._admin.list_partition_offsets(dict.fromkeys(wanted, OffsetSpec.LATEST))
        self._consumer.assign(wanted)
        self._consumer.resume(*wanted)
        self._consumer.seek_to_beginning(*wanted)
        self._reading = {where.partition: (ends[where].offset, Saved()) for where in wanted}
        self._waiting = []
