"""The input partitions that a worker owns: what it has done with them, and has yet to save."""

import logging
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import msgspec

from fou_stream.core.snapshot import NewerFormat
from fou_stream.feeds.messages import Decoder, Rejected
from fou_stream.kafka import state_topic
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.state_topic import NO_EPOCH, Position, Saved
from fou_stream.kafka.topics import Topic, repartitioned
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline
from fou_stream.live.stream import Alert, SettingsChanged, Stream

log = logging.getLogger("fou_stream")

_LOG_EVERY = 10.0  # seconds between lines about one reason for rejecting
_LETTER_BYTES = 400 << 10


class Output(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None
    headers: list[tuple[str, bytes]] | None = None
    partition: int | None = None


@dataclass(slots=True)
class Partition:
    """`unsaved` has None for a stream that is to be deleted; `stored` counts each one's records."""

    offset: int | None
    saved_offset: int | None
    epoch: int = NO_EPOCH
    unsaved: dict[str, Stream | None] = field(default_factory=dict)
    stored: dict[str, int] = field(default_factory=dict)
    alerts: list[Output] = field(default_factory=list)
    letters: list[Output] = field(default_factory=list)
    refitted: dict[str, Stream] = field(default_factory=dict)
    # Streams that another of our partitions has too, and that wait for it to leave.
    shadowed: list[Stream] = field(default_factory=list)

    @property
    def changed(self) -> bool:
        waiting = self.unsaved or self.alerts or self.letters or self.refitted
        return bool(waiting or self.offset != self.saved_offset)


class Partitions:
    def __init__(
        self, config: Kafka, decoder: Decoder, pipeline: Pipeline, health: Health, reset: bool
    ) -> None:
        self.owned: dict[int, Partition] = {}
        self.source = Topic(None, 0, 0)  # the input, as this session found it
        self.urgent = False  # whether something should not wait for the next regular checkpoint
        self._config = config
        self._decode = decoder
        self._pipeline = pipeline
        self._health = health
        self._reset = reset
        self._logged: dict[str, tuple[float, int]] = {}

    @property
    def changed(self) -> list[int]:
        return [number for number, partition in self.owned.items() if partition.changed]

    def restore(self, number: int, saved: Saved) -> Partition:
        """Its offset is None if it is to start at the oldest record."""
        position, count = self._position(number, saved), self.source.partitions
        moved = position is not None and position.partitions != count
        if moved and position and not self._reset:
            raise ValueError(repartitioned(self._config.topic, position.partitions, count))
        partition = self.owned[number] = Partition(None, None)
        while saved.streams:
            name, parts = saved.streams.popitem()
            partition.stored[name] = max(parts) + 1
            data = b"".join(parts[i] for i in sorted(parts))
            stream = None if moved or not position else self._load(name, number, data)
            if stream is None:
                self._health.discarded_states += 1
                partition.unsaved[name] = None
            elif name in self._pipeline.streams:
                partition.shadowed.append(stream)
            else:
                self._pipeline.adopt(stream)
        kept = len(partition.stored) - len(partition.unsaved)
        if position and position.topic_id and self.source.id not in (None, position.topic_id):
            log.error(
                "the topic was made anew; the streams of partition %d go on from its oldest "
                "record, with a gap",
                number,
            )
            self._interrupt(number)
        elif position:
            partition.offset, partition.epoch = position.offset, position.epoch
            if not moved and position.topic_id == self.source.id:
                partition.saved_offset = position.offset
        offset = partition.offset or 0
        log.info("partition %d: restored %d streams, at offset %s", number, kept, offset)
        return partition

    def _position(self, number: int, saved: Saved) -> Position | None:
        """Without it the streams are of no use, and are rebuilt from what the input still holds."""
        try:
            position = None if saved.position is None else Position.from_bytes(saved.position)
        except NewerFormat:
            raise
        except ValueError as error:
            log.error(
                "partition %d starts anew; its saved position is unreadable: %s", number, error
            )
            return None
        if position and position.topic != self._config.topic:
            raise ValueError(
                f"{self._config.state!r} holds the state of topic {position.topic!r}; "
                "choose another kafka.state_topic"
            )
        return position

    def _load(self, name: str, number: int, data: bytes) -> Stream | None:
        stream = self._pipeline.new_stream(name, number)
        try:
            stream.load(data)
        except NewerFormat:
            raise
        except SettingsChanged:
            if not self._reset:
                raise
            log.warning("%r starts anew, because its settings have changed", name)
            return None
        except ValueError as error:
            log.error("%r starts anew, because %s", name, error)
            self._dead_letter(
                number, name.encode(), data, {"reason": "damaged_state", "detail": error}
            )
            return None
        return stream

    def release(self, number: int) -> None:
        """Forget it, with whatever is unsaved: its next owner does that work again."""
        if self.owned.pop(number, None) is None:
            return
        for stream in self._streams(number):
            self._pipeline.drop(stream.name)
        self._promote()

    def _streams(self, number: int) -> list[Stream]:
        return [stream for stream in self._pipeline.streams.values() if stream.source == number]

    def _promote(self) -> None:
        for partition in self.owned.values():
            for stream in [s for s in partition.shadowed if s.name not in self._pipeline.streams]:
                partition.shadowed.remove(stream)
                self._pipeline.adopt(stream)

    def process(self, number: int, records: list[Any]) -> None:
        partition = self.owned[number]
        decode, take = self._decode, self._pipeline.take
        for record in records:
            try:
                if record.value is None:
                    raise Rejected("tombstone", "it has no value")
                ticks = decode(record.value, record.key)
            except Exception as error:  # whatever a record holds, the next must be reached
                self._reject(record, _rejection(error, "malformed"))
                continue
            refusal = None
            for name, value, t in ticks:  # one bad tick does not cost a message its others
                try:
                    alerts = take(name, value, t, number)
                except Exception as error:
                    refusal = _rejection(error, "bad_value")
                    continue
                for alert in alerts or ():
                    self._alert(record, alert)
            if refusal:
                self._reject(record, refusal)
        partition.offset, partition.epoch = records[-1].offset + 1, records[-1].leader_epoch
        self._health.records += len(records)
        for stream in self._pipeline.settle():
            partition.unsaved[stream.name] = stream

    def _alert(self, record: Any, alert: Alert) -> None:
        if record.timestamp >= 0:
            sent = record.timestamp / 1000
            self._pipeline.streams[alert.stream].date_drift(alert, sent)
            if alert.t is None:
                alert = replace(alert, t=sent)
        log.warning("%s", alert)
        output = Output(self._config.alerts, alert.stream.encode(), msgspec.json.encode(alert))
        self.owned[record.partition].alerts.append(output)
        self.urgent = True

    def _reject(self, record: Any, error: Rejected) -> None:
        total = self._pipeline.rejected[error.reason] = self._pipeline.rejected[error.reason] + 1
        logged_at, logged = self._logged.get(error.reason, (-_LOG_EVERY, 0))
        if time.monotonic() - logged_at >= _LOG_EVERY:
            others = f" (and {total - logged - 1:,} more like it)" * (total - logged > 1)
            where = f"partition {record.partition} offset {record.offset}"
            log.warning("rejected %s, %s: %s%s", where, error.reason, error, others)
            self._logged[error.reason] = time.monotonic(), total
        about = {
            "reason": error.reason,
            "detail": error,
            "topic": record.topic,
            "offset": record.offset,
        }
        # A compacted topic takes no record without a key.
        key = record.key or f"{record.topic}/{record.partition}/{record.offset}".encode()
        self._dead_letter(record.partition, key, record.value, about)

    def _dead_letter(
        self, number: int, key: bytes, value: bytes | None, about: dict[str, Any]
    ) -> None:
        if self._config.dead_letter_topic:
            about["partition"] = number
            if max(len(key), len(value or b"")) > _LETTER_BYTES:
                about["truncated"] = "true"
            headers = [
                (name, str(text).encode(errors="backslashreplace")[:4096])
                for name, text in about.items()
            ]
            key, value = key[:_LETTER_BYTES], value and value[:_LETTER_BYTES]
            letters = self.owned[number].letters
            letters.append(Output(self._config.dead_letter_topic, key, value, headers))
            self.urgent |= len(letters) >= 1000 or len(value or b"") > 1 << 14

    def move_to(self, number: int, offset: int) -> None:
        """Forward, past records that are gone; or back, to where the log lost its tail."""
        partition = self.owned[number]
        if partition.offset is not None and offset != partition.offset:
            self._health.lost_records += max(offset - partition.offset, 0)
            log.error(
                "partition %d no longer has offset %d, because %s; its streams go on from "
                "offset %d, with a gap",
                number,
                partition.offset,
                "retention removed it" if offset > partition.offset else "the log lost its tail",
                offset,
            )
            self._interrupt(number)
        partition.offset, partition.epoch = offset, NO_EPOCH

    def _interrupt(self, number: int) -> None:
        for stream in self._streams(number):
            stream.interrupt()
            self._pipeline.adopt(stream)  # so that it is fitted again
            self.owned[number].unsaved[stream.name] = stream

    def refitted(self, streams: Iterable[Stream]) -> None:
        if self._config.output_topic:
            for stream in streams:
                self.owned[stream.source].refitted[stream.name] = stream

    def expire(self) -> None:
        """Only where there is no lag: a stream whose ticks are still waiting is not idle."""
        for stream in self._pipeline.expire({n for n, lag in self._health.lag.items() if not lag}):
            log.info("%r has expired", stream.name)
            self.owned[stream.source].unsaved[stream.name] = None
        self._promote()

    def records(self, number: int) -> Iterator[Output]:
        """What a checkpoint of this partition writes besides letters, made as it is needed."""
        partition, config = self.owned[number], self._config
        for name, stream in partition.unsaved.items():
            data = stream.to_bytes() if stream else b""
            stored = partition.stored.get(name, 0)
            # The larger, in case this checkpoint fails and the old records stay.
            partition.stored[name] = max(stored, state_topic.pieces(data))
            for key, value in state_topic.stream_records(name, data, stored):
                yield Output(config.state, key, value, partition=number)
        source = self.source
        position = Position(
            partition.offset or 0, config.topic, source.partitions, source.id, partition.epoch
        )
        yield Output(config.state, state_topic.POSITION_KEY, position.to_bytes(), partition=number)
        yield from partition.alerts
        for name, stream in partition.refitted.items():
            if stream.estimate and config.output_topic:
                yield Output(
                    config.output_topic, name.encode(), msgspec.json.encode(stream.as_json())
                )

    def saved(self, number: int) -> None:
        partition = self.owned[number]
        for name, stream in partition.unsaved.items():
            if stream is None:
                partition.stored.pop(name, None)
        partition.unsaved, partition.refitted, partition.alerts, partition.letters = {}, {}, [], []
        partition.saved_offset = partition.offset


def _rejection(error: Exception, reason: str) -> Rejected:
    if isinstance(error, Rejected):
        return error
    return Rejected(reason, str(error) if isinstance(error, ValueError) else repr(error))
