"""The input partitions that a worker owns: what it has done with them, and has yet to save."""

import logging
import time
from collections import ChainMap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgspec

from fou_stream.core.state.snapshot import NewerFormat
from fou_stream.detection.alert import Alert
from fou_stream.feeds.messages.decoding import Decoder, Rejected
from fou_stream.kafka import state_topic
from fou_stream.kafka.clients.interface import Output, Place, Records
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.ledger import Ledger, take_snapshots
from fou_stream.kafka.state_topic import Position, Record, Saved
from fou_stream.kafka.topics import Topic, repartitioned
from fou_stream.live.alerting.announcing import json_of
from fou_stream.live.health import Health
from fou_stream.live.monitor import SettingsChanged
from fou_stream.live.pipeline import Pipeline
from fou_stream.live.stream import Stream

log = logging.getLogger("fou_stream")

_LETTER_BYTES = 400 << 10


@dataclass(slots=True)
class Partition:
    """`place` is None until it is known where the oldest record is."""

    ledger: Ledger
    place: Place | None = None
    saved_place: Place | None = None
    alerts: list[Output] = field(default_factory=list)
    letters: list[Output] = field(default_factory=list)
    refitted: dict[str, Stream] = field(default_factory=dict)
    # Streams that another of our partitions has too, and that wait for it to leave.
    shadowed: dict[str, Stream] = field(default_factory=dict)

    @property
    def changed(self) -> bool:
        waiting = self.ledger.changed or self.alerts or self.letters or self.refitted
        return bool(waiting or self.place != self.saved_place)


class Cut(NamedTuple):
    """All that one partition had to save at one moment. It no longer changes with the streams."""

    number: int
    partition: Partition
    place: Place
    records: list[Record]
    alerts: list[Output]
    letters: list[Output]
    refitted: dict[str, Stream]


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
        self.new_stream = pipeline.new_stream
        pipeline.journalled = True
        self._health = health
        self._reset = reset
        self._written_kinds = pipeline.service.kinds(default=("drift",))

    @property
    def changed(self) -> dict[int, Partition]:
        return {number: each for number, each in self.owned.items() if each.changed}

    def restore(self, number: int, saved: Saved) -> Partition:
        position, count = self._position(number, saved), self.source.partitions
        moved = position is not None and position.partitions != count
        if moved and position and not self._reset:
            raise ValueError(repartitioned(self._config.topic, position.partitions, count))
        partition = self.owned[number] = Partition(Ledger(saved))
        kept = 0
        for name in reversed(list(saved.streams)):
            stream = None if moved or not position else self._load(name, number, saved)
            del saved.streams[name]
            if stream is None:
                self._health.discarded_states += 1
                partition.ledger.delete(name)
                continue
            kept += 1
            if name in saved.doubtful:
                stream.monitor.journal.void()
                self._interrupt(stream)
            if name in self._pipeline.streams:
                partition.shadowed[name] = stream
            else:
                self._pipeline.adopt(stream)
        if position and position.topic_id and self.source.id not in (None, position.topic_id):
            log.error(
                "the topic was made anew; the streams of partition %d go on from its oldest "
                "record, with a gap",
                number,
            )
            for stream in self._streams(number):
                self._interrupt(stream)
        elif position:
            partition.place = Place(position.offset, position.epoch)
            if not moved and position.topic_id == self.source.id:
                partition.saved_place = partition.place
        offset = partition.place.offset if partition.place else 0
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

    def _load(self, name: str, number: int, saved: Saved) -> Stream | None:
        try:
            stream = saved.stream(name)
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
                number,
                name.encode(),
                saved.snapshot(name),
                {"reason": "damaged_state", "detail": error},
            )
            return None
        stream.monitor.journal.turn()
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
            for name in [name for name in partition.shadowed if name not in self._pipeline.streams]:
                self._pipeline.adopt(partition.shadowed.pop(name))

    def process(self, number: int, records: Records) -> None:
        decode, take = self._decode, self._pipeline.take
        for i, (data, key) in enumerate(zip(records.values, records.keys, strict=True)):
            try:
                if data is None:
                    raise Rejected("tombstone", "it has no value")
                ticks = decode(data, key)
            except Exception as error:  # whatever a record holds, the next must be reached
                self._reject(number, records, i, _rejection(error, "malformed"))
                continue
            refusal = None
            for name, value, t in ticks:  # one bad tick does not cost a message its others
                try:
                    if alerts := take(name, value, t, number):
                        stream = self._pipeline.streams[name]
                        self._announce(stream, alerts, records.about(i)[1] / 1000)
                except Exception as error:
                    refusal = _rejection(error, "bad_value")
            if refusal:
                self._reject(number, records, i, refusal)
        self.owned[number].place = records.end
        self.owned[number].ledger.touched.update(self._pipeline.settle())
        self._health.records += len(records.values)

    def _announce(self, stream: Stream, alerts: list[Alert], sent: float | None) -> None:
        """`sent` is the record's timestamp, which is negative if it has none."""
        if sent is not None and sent < 0:
            sent = time.time()
        if sent is not None and any(alert.kind == "drift" and not alert.ended for alert in alerts):
            stream.date_drift(sent)
        for alert in self._pipeline.announce(stream, alerts, sent):
            if alert.ended:
                continue
            record = json_of(stream, alert)
            log.warning("%s", record["text"])
            if alert.slopes and alert.slopes.t is None:
                record["t"] = sent
            if alert.kind in self._written_kinds:
                key, value = stream.name.encode(), msgspec.json.encode(record)
                self.owned[stream.source].alerts.append(Output(self._config.alerts, key, value))
                self.urgent = True

    def find_silent(self) -> None:
        """Only where there is no lag, as for `expire`."""
        read, now = self._read(), time.monotonic()
        for stream in self._pipeline.streams.values():
            waited = now - stream.active_at
            if stream.source in read and (alerts := stream.test_silence(waited=waited)):
                self._announce(stream, alerts, None)
                self.amended([stream])

    def amended(self, streams: Iterable[Stream]) -> None:
        """They have changed without a tick."""
        for stream in streams:
            if self._pipeline.streams.get(stream.name) is stream:
                self.owned[stream.source].ledger.touched[stream.name] = stream

    def _read(self) -> set[int]:
        return {number for number, lag in self._health.lag.items() if not lag}

    def _reject(self, number: int, records: Records, i: int, error: Rejected) -> None:
        topic, (offset, _) = self._config.topic, records.about(i)
        where = f"partition {number} offset {offset}"
        self._pipeline.rejected.add(error.reason, f"rejected {where}: {error}")
        about = {"reason": error.reason, "detail": error, "topic": topic, "offset": offset}
        # A compacted topic takes no record without a key.
        key = records.keys[i] or f"{topic}/{number}/{offset}".encode()
        self._dead_letter(number, key, records.values[i], about)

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

    def move_to(self, number: int, place: Place) -> None:
        """Forward, past records that are gone; or back, to where the log lost its tail."""
        partition = self.owned[number]
        if partition.place and (skipped := place.offset - partition.place.offset):
            self._health.lost_records += max(skipped, 0)
            log.error(
                "partition %d no longer has offset %d, because %s; its streams go on from "
                "offset %d, with a gap",
                number,
                partition.place.offset,
                "retention removed it" if skipped > 0 else "the log lost its tail",
                place.offset,
            )
            for stream in self._streams(number):
                self._interrupt(stream)
        partition.place = place

    def _interrupt(self, stream: Stream) -> None:
        stream.interrupt()
        self._pipeline.refits.want([stream.name])
        self.owned[stream.source].ledger.touched[stream.name] = stream

    def refitted(self, streams: Iterable[Stream]) -> None:
        if self._config.output_topic:
            for stream in streams:
                self.owned[stream.source].refitted[stream.name] = stream

    def expire(self) -> None:
        """Only where there is no lag: a stream whose ticks are still waiting is not idle."""
        for stream in self._pipeline.expire(self._read()):
            log.info("%r has expired", stream.name)
            self.owned[stream.source].ledger.delete(stream.name)
        self._promote()

    def renew_oldest(self) -> None:
        for partition in self.changed.values():
            partition.ledger.renew_oldest(ChainMap(partition.shadowed, self._pipeline.streams))

    def take_snapshots(self, seconds: float) -> bool:
        return take_snapshots([each.ledger for each in self.owned.values()], seconds)

    def cut(self) -> list[Cut]:
        """Right after `take_snapshots` has finished."""
        cuts = []
        for number, each in self.changed.items():
            place, records = each.place or Place(0), each.ledger.cut()
            cuts.append(Cut(number, each, place, records, each.alerts, each.letters, each.refitted))
            each.alerts, each.letters, each.refitted = [], [], {}
        self.urgent = False
        return cuts

    def outputs(self, cut: Cut) -> Iterator[Output]:
        """What a cut writes besides letters, made as it is needed. Another thread may call this."""
        config, source = self._config, self.source
        for key, value in cut.records:
            yield Output(
                config.state, key, None if value is None else bytes(value), None, cut.number
            )
        offset, epoch = cut.place
        position = Position(offset, config.topic, source.partitions, source.id, epoch).to_bytes()
        yield Output(config.state, state_topic.POSITION_KEY, position, partition=cut.number)
        yield from cut.alerts
        for name, stream in cut.refitted.items():
            row = stream.as_json()
            if row["n"] is not None and config.output_topic:
                yield Output(config.output_topic, name.encode(), msgspec.json.encode(row))

    def conclude(self, cuts: list[Cut], committed: bool) -> None:
        """What was not committed goes into the next checkpoint, ahead of what is newer."""
        for cut in cuts:
            partition = cut.partition
            if committed:
                partition.saved_place = cut.place
            else:
                partition.ledger.put_back(cut.records)
                partition.alerts[:0], partition.letters[:0] = cut.alerts, cut.letters
                partition.refitted = cut.refitted | partition.refitted
                self.urgent |= bool(cut.alerts or cut.letters)


def _rejection(error: Exception, reason: str) -> Rejected:
    if isinstance(error, Rejected):
        return error
    return Rejected(reason, str(error) if isinstance(error, ValueError) else repr(error))
