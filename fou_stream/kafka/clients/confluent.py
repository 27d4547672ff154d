"""The client of the extra `fast`: librdkafka, through confluent-kafka."""

import contextlib
import functools
import itertools
import logging
import ssl
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import confluent_kafka
from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition
from kafka import errors

from fou_stream.kafka.brokers import Brokers
from fou_stream.kafka.clients import kafka_python
from fou_stream.kafka.clients.interface import NO_EPOCH, Output, Place, Polled, Records, no_records
from fou_stream.kafka.config import Kafka

log = logging.getLogger("fou_stream")

WAITS_FOR_A_TOKEN = confluent_kafka.libversion()[1] >= 0x020D0000  # from 2.13 on
_Fetch = Callable[[int, Place], Records | None]

# librdkafka's own codes, which it names with an underscore.
_LOCAL = {name: getattr(KafkaError, name) for name in dir(KafkaError) if name.isupper()}
_LOST = {_LOCAL["_AUTO_OFFSET_RESET"], _LOCAL["_LOG_TRUNCATION"]}
_TIMEOUTS = {_LOCAL["_TIMED_OUT"], _LOCAL["_TIMED_OUT_QUEUE"], _LOCAL["_MSG_TIMED_OUT"]}
_OF_SECURITY = {_LOCAL["_SSL"], _LOCAL["_AUTHENTICATION"]}
# The worker learns of these in other ways: from the topic's description, or from the group.
_NOTICES = {
    _LOCAL["UNKNOWN_TOPIC_OR_PART"],
    _LOCAL["_UNKNOWN_PARTITION"],
    _LOCAL["_UNKNOWN_TOPIC"],
    _LOCAL["_MAX_POLL_EXCEEDED"],
}
# Where a partition stands until its state is restored. Fetching from here can only fail, which we
# hear of. OFFSET_END and its like will not do: librdkafka looks them up, and if we seek meanwhile,
# it looks again half a second later and jumps there.
_NOWHERE = 1 << 62
_CONSUMING = {
    "enable.auto.commit": False,
    "enable.auto.offset.store": False,
    "isolation.level": "read_committed",
    "check.crcs": True,
    "fetch.wait.max.ms": 100,
    "fetch.max.bytes": 8 << 20,
    "fetch.queue.backoff.ms": 10,  # or it sleeps for a second whenever its queue is full
    "queued.max.messages.kbytes": 16 << 10,
}


class Client:
    name = "confluent-kafka"

    def __init__(self, brokers: Brokers, config: Kafka) -> None:
        self._config = config
        self._unpacker = kafka_python.Client(brokers, config)
        self._said: set[int] = set()
        self._common: dict[str, Any] = {
            "bootstrap.servers": brokers.address,
            "client.id": "fou-stream",
            "allow.auto.create.topics": False,
            "reconnect.backoff.max.ms": 1000,
            "log_level": 0,  # it reports every retry, and its errors reach our log
            "error_cb": self._say,
            "security.protocol": brokers.security.protocol,
        }
        optional = {
            **(_authorities(config.ca_file) if config.tls else {}),
            "ssl.certificate.location": config.cert_file,
            "ssl.key.location": config.key_file or config.cert_file,
            "sasl.mechanism": config.sasl_mechanism,
            "sasl.username": config.username,
            "sasl.password": brokers.security.password,
            "oauth_cb": (tokens := brokers.security.tokens) and (lambda _: tokens.with_expiry()),
        }
        self._common |= {name: value for name, value in optional.items() if value}

    def _say(self, error: Any) -> None:
        """The cause of a failure to connect, which would otherwise show only as a timeout."""
        if error.code() in _OF_SECURITY - self._said:
            log.warning("cannot connect to the brokers: %s", error.str())
        self._said = {error.code()} if error.code() in _OF_SECURITY else self._said

    def consumer(self) -> "_Consumer":
        timeout = round(1000 * self._config.session_timeout_seconds)
        settings = {
            "partition.assignment.strategy": "cooperative-sticky",
            "auto.offset.reset": "error",
            "enable.partition.eof": True,  # which tells of markers at the end
            "session.timeout.ms": timeout,
            "heartbeat.interval.ms": min(timeout // 4, 1000),
            "max.poll.interval.ms": max(timeout, 300_000),
        }
        return _Consumer(self._consumer(settings), self._config.topic, self._unpacker.fetch)

    def reader(self) -> "_Reader":
        settings = {"auto.offset.reset": "earliest", "enable.partition.eof": True}
        return _Reader(self._consumer(settings), self._config.state)

    def _consumer(self, settings: Mapping[str, object]) -> Any:
        with _translated():
            group = {"group.id": self._config.group}
            return confluent_kafka.Consumer({**self._common, **_CONSUMING, **group, **settings})

    def producer(self, transactional_id: str, batch_bytes: int) -> "_Producer":
        seconds = self._config.transaction_timeout_seconds
        settings = {
            "transactional.id": transactional_id,
            "transaction.timeout.ms": max(round(1000 * seconds), 1000),
            "partitioner": "murmur2_random",  # as kafka-python has it, so that keys stay put
            "linger.ms": 5,
            "batch.size": batch_bytes,
        }
        with _translated():
            producer = confluent_kafka.Producer(self._common | settings)
        return _Producer(producer, self._config.topic, seconds)


class _Consumer:
    """librdkafka drops what it has fetched when the group changes, and may not fetch it again.

    So each partition is then sought anew, at the place after the last record that was handed on.
    """

    def __init__(self, consumer: Any, topic: str, fetch: _Fetch) -> None:
        self.changes: deque[tuple[int, bool]] = deque()
        self._fetch = fetch
        self._packed: set[int] = set()  # partitions whose next batch it will not unpack
        self._consumer = consumer
        self._topic = topic
        self._membership: object | None = None
        self._places: dict[int, Place] = {}
        self._unsought: set[int] = set()
        self._halted: set[int] = set()  # by a lost place, after which it takes no seek
        consumer.subscribe([topic], on_assign=self._assigned, on_revoke=self._revoked)

    def _assigned(self, consumer: Any, given: list[Any]) -> None:
        for where in given:
            where.offset = _NOWHERE
            self.changes.append((where.partition, True))
        # Taken only here, since it has no generation once the group has dropped us.
        membership = consumer.consumer_group_metadata()
        self._membership = membership if consumer.memberid() else None
        consumer.incremental_assign(given)
        consumer.pause(given)
        self._unsought = set(self._places)

    def _revoked(self, _: Any, taken: list[Any]) -> None:
        """Also called for lost partitions."""
        self._membership = None
        for where in taken:
            self._places.pop(where.partition, None)
            self._halted.discard(where.partition)
            self._packed.discard(where.partition)
            self.changes.append((where.partition, False))
        self._unsought = set(self._places)

    def poll(self, seconds: float, most: int) -> Polled:
        if self._packed:
            return self._unpack(self._packed.pop())
        with _translated():
            while self._unsought:
                self._seek(self._unsought.pop())
            found, events = _sorted_out(self._consumer.consume(most, seconds))
        active = self._places.keys() - self._unsought
        records = {partition: found[partition] for partition in found.keys() & active}
        lost: dict[int, int | None] = {}
        for event in events:
            code, partition, offset = event.error().code(), event.partition(), event.offset()
            if code in _LOST:
                self._halted.add(partition)
                if partition in active:
                    lost[partition] = offset if offset is not None and offset >= 0 else None
            elif code == _LOCAL["_BAD_COMPRESSION"]:
                self._packed |= {partition} & active
            elif code != _LOCAL["_PARTITION_EOF"]:
                _raise_unless_a_notice(event.error())
            elif partition in active - self._packed - lost.keys():
                known = records.get(partition) or no_records(self._places[partition])
                if offset > known.end.offset:
                    records[partition] = known._replace(end=Place(offset))
        self._places.update((partition, each.end) for partition, each in records.items())
        return Polled(records, lost)

    def _unpack(self, partition: int) -> Polled:
        """librdkafka refuses a batch that unpacks to over 100 MB, so the other client reads it."""
        records = self._fetch(partition, self._places[partition])
        self.read_from(partition, records.end if records else self._places[partition])
        return Polled({partition: records} if records else {}, {})

    def _seek(self, partition: int) -> None:
        """A partition that the client has halted, or has yet to start on, is assigned anew."""
        offset, epoch = self._places[partition]
        where = TopicPartition(self._topic, partition, offset, leader_epoch=epoch)
        if partition not in self._halted:
            try:
                self._consumer.seek(where)
            except KafkaException as error:
                if error.args[0].code() not in (_LOCAL["_STATE"], _LOCAL["_UNKNOWN_PARTITION"]):
                    raise
                self._halted.add(partition)
        if partition in self._halted:
            self._halted.remove(partition)
            self._consumer.incremental_unassign([where])
            self._consumer.incremental_assign([where])
        self._consumer.resume([where])

    def membership(self) -> object | None:
        return self._membership

    def read_from(self, partition: int, place: Place) -> None:
        self._places[partition] = place
        self._unsought.add(partition)

    def lag(self, partition: int) -> int | None:
        if partition not in self._places:
            return None
        where = TopicPartition(self._topic, partition)
        with _translated():
            _, end = self._consumer.get_watermark_offsets(where, cached=True)
            [position] = self._consumer.position([where])  # which has passed the markers too
        return (
            max(end - max(position.offset, self._places[partition].offset), 0) if end >= 0 else None
        )

    def close(self) -> None:
        with _translated():
            self._consumer.close()


class _Reader:
    def __init__(self, consumer: Any, topic: str) -> None:
        self._consumer = consumer
        self._topic = topic
        self._positions: dict[int, int] = {}

    def start(self, partitions: Sequence[int]) -> None:
        self._positions = {}
        with _translated():
            self._consumer.assign([TopicPartition(self._topic, n, 0) for n in partitions])

    def poll(self) -> dict[int, Records]:
        with _translated():
            found, events = _sorted_out(self._consumer.consume(2000, 0.05))
        self._positions.update((partition, each.end.offset) for partition, each in found.items())
        for event in events:
            if event.error().code() == _LOCAL["_PARTITION_EOF"]:
                known = self._positions.get(event.partition(), 0)
                self._positions[event.partition()] = max(known, event.offset())
            else:
                raise _as_ours(event.error())
        return found

    def position(self, partition: int) -> int | None:
        return self._positions.get(partition)

    def stop(self, partition: int) -> None:
        with _translated():
            self._consumer.incremental_unassign([TopicPartition(self._topic, partition)])

    def close(self) -> None:
        with _translated():
            self._consumer.close()


class _Producer:
    def __init__(self, producer: Any, topic: str, seconds: float) -> None:
        self._producer = producer
        self._topic = topic
        self._seconds = seconds

    def join(self) -> None:
        with _translated():
            try:
                self._producer.init_transactions(2 * self._seconds)
            finally:
                self._producer.poll(0)  # which tells of failures to connect

    def begin(self) -> None:
        with _translated():
            self._producer.poll(0)  # which renews a token
            self._producer.begin_transaction()

    def send(self, outputs: Iterable[Output]) -> list[tuple[Output, Exception]]:
        failed: list[tuple[Output, Exception]] = []

        def delivered(output: Output, error: Any, _: Any) -> None:
            if error is not None:
                failed.append((output, _as_ours(error)))

        for output in outputs:
            try:
                self._producer.produce(
                    output.topic,
                    output.value,
                    output.key,
                    -1 if output.partition is None else output.partition,
                    on_delivery=functools.partial(delivered, output),
                    headers=output.headers,
                )
            except KafkaException as error:
                delivered(output, error.args[0], None)
                break
        if self._producer.flush(self._seconds) and not failed:
            raise errors.KafkaTimeoutError(f"records were not taken in {self._seconds:g} s")
        return failed

    def send_offsets(self, offsets: Mapping[int, int], membership: object) -> None:
        given = [TopicPartition(self._topic, number, offset) for number, offset in offsets.items()]
        with _translated():
            self._producer.send_offsets_to_transaction(given, membership, self._seconds)

    def commit(self) -> None:
        with _translated():
            self._producer.commit_transaction(self._seconds)

    def abort(self, seconds: float) -> None:
        with _translated():
            self._producer.abort_transaction(seconds)

    def close(self) -> None:
        """It ends when it is let go of, and must then have nothing left to wait for."""
        with _translated():
            self._producer.purge()


def _authorities(ca_file: str | None) -> dict[str, str | None]:
    """Those that Python trusts, which heeds SSL_CERT_FILE and SSL_CERT_DIR."""
    if ca_file:
        return {"ssl.ca.location": ca_file}
    paths = ssl.get_default_verify_paths()
    bundle = paths.cafile and Path(paths.cafile).read_text("ascii", "ignore")
    return {"ssl.ca.location": paths.capath or paths.cafile or "probe", "ssl.ca.pem": bundle}


def _sorted_out(messages: list[Any]) -> tuple[dict[int, Records], list[Any]]:
    """The records by partition, and the events."""
    events = list(filter(Message.error, messages))
    for refusal in (each for each in events if each.error().code() == _LOCAL["_BAD_COMPRESSION"]):
        if refusal in messages:  # what follows it in its partition has passed over a batch
            place = messages.index(refusal) + 1
            messages[place:] = [m for m in messages[place:] if m.partition() != refusal.partition()]
    by_partition: dict[int, list[Any]] = defaultdict(list)
    records = itertools.filterfalse(Message.error, messages) if events else messages
    for partition, run in itertools.groupby(records, Message.partition):
        by_partition[partition or 0].extend(run)
    return {partition: _columns(run) for partition, run in by_partition.items()}, events


def _columns(messages: list[Any]) -> Records:
    epoch = messages[-1].leader_epoch()
    return Records(
        list(map(Message.key, messages)),
        list(map(Message.value, messages)),
        lambda i: (messages[i].offset(), messages[i].timestamp()[1]),
        Place(messages[-1].offset() + 1, NO_EPOCH if epoch is None else epoch),
    )


def _raise_unless_a_notice(error: Any) -> None:
    if error.code() not in _NOTICES:
        raise _as_ours(error)


def _as_ours(error: Any) -> Exception:
    if error.code() > 0:  # the protocol's own
        kind = errors.for_code(error.code())
    elif error.code() == _LOCAL["_INVALID_ARG"]:
        kind = errors.KafkaConfigurationError
    else:
        kind = (
            errors.KafkaTimeoutError if error.code() in _TIMEOUTS else errors.KafkaConnectionError
        )
    ours: Exception = kind(error.str())
    return ours


@contextlib.contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except KafkaException as error:
        raise _as_ours(error.args[0]) from None
