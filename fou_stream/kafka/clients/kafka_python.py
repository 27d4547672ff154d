"""The default client."""

import contextlib
import functools
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any

from kafka import ConsumerRebalanceListener, OffsetAndMetadata, TopicPartition, errors
from kafka.coordinator.assignors.cooperative_sticky import CooperativeStickyAssignor
from kafka.structs import MemberState

from fou_stream.kafka.brokers import Brokers
from fou_stream.kafka.clients import headers
from fou_stream.kafka.clients.interface import Output, Place, Polled, Records, no_records
from fou_stream.kafka.config import Kafka
from fou_stream.live.background import in_background

_FETCH_MS, _MOST_FETCHED = 15_000, 100_000


class Client:
    name = "kafka-python"

    def __init__(self, brokers: Brokers, config: Kafka) -> None:
        headers.read_loosely()
        self._brokers = brokers
        self._config = config

    def consumer(self) -> "_Consumer":
        timeout = round(1000 * self._config.session_timeout_seconds)
        consumer = self._brokers.consumer(
            group_id=self._config.group,
            partition_assignment_strategy=(CooperativeStickyAssignor,),
            auto_offset_reset="none",
            session_timeout_ms=timeout,
            heartbeat_interval_ms=min(timeout // 4, 1000),
            fetch_max_wait_ms=100,
            max_partition_fetch_bytes=1 << 18,
        )
        return _Consumer(consumer, self._config.topic)

    def fetch(self, partition: int, place: Place) -> Records | None:
        """The next few records of the input, read outside the group."""
        consumer = self._brokers.consumer(auto_offset_reset="none", max_partition_fetch_bytes=1)
        with contextlib.closing(consumer):
            where = TopicPartition(self._config.topic, partition)
            consumer.assign([where])
            consumer.seek(where, place.offset)
            return _columns(consumer.poll(_FETCH_MS, _MOST_FETCHED)).get(partition)

    def reader(self) -> "_Reader":
        consumer = self._brokers.consumer(auto_offset_reset="earliest", fetch_max_wait_ms=100)
        return _Reader(consumer, self._config.state)

    def producer(self, transactional_id: str, batch_bytes: int) -> "_Producer":
        seconds = self._config.transaction_timeout_seconds
        producer = self._brokers.producer(
            transactional_id=transactional_id,
            transaction_timeout_ms=round(1000 * seconds),
            batch_size=batch_bytes,
        )
        return _Producer(producer, self._config.topic, seconds)


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    """Runs on the client's IO thread, where it may not call the brokers. So it only takes notes."""

    def __init__(self, consumer: Any, changes: deque[tuple[int, bool]]) -> None:
        self._consumer = consumer
        self._changes = changes

    def on_partitions_assigned(self, assigned: Iterable[Any]) -> None:
        for where in assigned:
            self._consumer.pause(where)
            self._consumer.seek(where, 0)
            self._changes.append((where.partition, True))

    def on_partitions_revoked(self, revoked: Iterable[Any]) -> None:
        """Also called for lost partitions."""
        self._changes.extend((where.partition, False) for where in revoked)


class _Consumer:
    def __init__(self, consumer: Any, topic: str) -> None:
        self.changes: deque[tuple[int, bool]] = deque()
        self._consumer = consumer
        self._topic = topic
        self._lost: dict[int, int | None] = {}
        self._ends: dict[int, int] = {}  # of what has been handed on
        consumer.partitions_for_topic(topic)  # or the first assignment would be empty
        consumer.subscribe([topic], listener=_Listener(consumer, self.changes))

    def poll(self, seconds: float, most: int) -> Polled:
        if self._consumer.group_metadata().state == MemberState.REBALANCING:
            # kafka-python finishes a join only inside a poll. It forgets one that new metadata set
            # off if that outlasts the poll, and would then wait for ever; there is no public cure.
            self._consumer._coordinator.request_rejoin()  # noqa: SLF001
            seconds = 1
        batches = {}
        # No offset: it has just been assigned, and the listener has yet to hear of it.
        with self._noting_losses(), contextlib.suppress(errors.NoOffsetForPartitionError):
            batches = self._consumer.poll(1000 * seconds, most)
            # A poll may fetch past a lost tail, and leave it to the next call to say so.
            for where in list(batches)[:1]:
                with _unless_revoked():
                    self._consumer.position(where, 0)
        lost, self._lost = self._lost, {}
        records = _columns(batches) or self._passed_markers()
        self._ends.update((number, each.end.offset) for number, each in records.items())
        return Polled({n: found for n, found in records.items() if n not in lost}, lost)

    def _passed_markers(self) -> dict[int, Records]:
        """After a poll that gave nothing, the partitions whose position has moved all the same."""
        found = {}
        for number, end in list(self._ends.items()):
            with _unless_revoked():
                state = self._consumer._subscription.assignment[TopicPartition(self._topic, number)]  # noqa: SLF001
                if (position := state.position) and position.offset > end and not state.paused:
                    found[number] = no_records(Place(position.offset, position.leader_epoch))
        return found

    @contextlib.contextmanager
    def _noting_losses(self) -> Iterator[None]:
        try:
            yield
        except errors.OffsetOutOfRangeError as error:
            self._lost.update((where.partition, None) for where in error.args[0])
        except errors.LogTruncationError as error:
            for where, divergence in error.divergent_offsets.items():
                self._lost[where.partition] = divergence.offset if divergence else None

    def membership(self) -> object | None:
        found = self._consumer.group_metadata()
        return found if found.state == MemberState.STABLE and found.generation_id >= 0 else None

    def read_from(self, partition: int, place: Place) -> None:
        where, self._ends[partition] = TopicPartition(self._topic, partition), place.offset
        with _unless_revoked():
            # The public `seek` takes no epoch, without which a lost tail can go unseen.
            position = OffsetAndMetadata(place.offset, "", place.epoch)
            self._consumer._subscription.seek(where, position)  # noqa: SLF001
            self._consumer.resume(where)

    def lag(self, partition: int) -> int | None:
        where = TopicPartition(self._topic, partition)
        with self._noting_losses(), _unless_revoked():
            end, position = self._consumer.highwater(where), self._consumer.position(where, 0)
            if end is not None and position is not None:
                return max(int(end - position), 0)
        return None

    def close(self) -> None:
        self._consumer.close(timeout_ms=2000)


class _Reader:
    def __init__(self, consumer: Any, topic: str) -> None:
        self._consumer = consumer
        self._where = functools.partial(TopicPartition, topic)

    def start(self, partitions: Sequence[int]) -> None:
        wanted = [self._where(partition) for partition in partitions]
        self._consumer.assign(wanted)
        self._consumer.resume(*wanted)
        self._consumer.seek_to_beginning(*wanted)

    def poll(self) -> dict[int, Records]:
        return _columns(self._consumer.poll(50, 2000))

    def position(self, partition: int) -> int | None:
        position: int | None = self._consumer.position(self._where(partition), 1000)
        return position

    def stop(self, partition: int) -> None:
        self._consumer.pause(self._where(partition))

    def close(self) -> None:
        self._consumer.close()


class _Producer:
    def __init__(self, producer: Any, topic: str, seconds: float) -> None:
        self._producer = producer
        self._topic = topic
        self._seconds = seconds

    def join(self) -> None:
        _within(2 * self._seconds, self._producer.init_transactions)

    def begin(self) -> None:
        self._producer.begin_transaction()

    def send(self, outputs: Iterable[Output]) -> list[tuple[Output, Exception]]:
        sent = []
        try:
            for output in outputs:
                sent.append((output, self._producer.send(**output._asdict())))
            if sent:
                self._producer.flush(self._seconds)
            for _, future in sent:
                future.get(timeout=1)
        except (errors.KafkaError, RuntimeError) as error:
            if failed := [(output, f.exception) for output, f in sent if f.exception]:
                return failed
            if isinstance(error, RuntimeError):  # from a batch that was refused, and has been split
                raise errors.KafkaTimeoutError(f"records were not taken: {error}") from None
            raise
        return []

    def send_offsets(self, offsets: Mapping[int, int], membership: object) -> None:
        given = {TopicPartition(self._topic, n): OffsetAndMetadata(o) for n, o in offsets.items()}
        self._producer.send_offsets_to_transaction(given, membership)

    def commit(self) -> None:
        self._producer.commit_transaction()

    def abort(self, seconds: float) -> None:
        _within(seconds, self._producer.abort_transaction)

    def close(self) -> None:
        self._producer.close(timeout=0)


def _columns(batches: Mapping[Any, list[Any]]) -> dict[int, Records]:
    def of(records: list[Any]) -> Records:
        return Records(
            list(map(attrgetter("key"), records)),
            list(map(attrgetter("value"), records)),
            lambda i: (records[i].offset, records[i].timestamp),
            Place(records[-1].offset + 1, records[-1].leader_epoch),
        )

    return {where.partition: of(records) for where, records in batches.items() if records}


def _unless_revoked() -> contextlib.suppress:
    """The IO thread may take a partition away at any moment; the listener then has a note of it."""
    return contextlib.suppress(errors.IllegalStateError, KeyError, ValueError)


def _within(seconds: float, call: Callable[[], None]) -> None:
    """The calls on transactions have no timeout of their own, and can wait for ever."""
    try:
        in_background(call).result(seconds)
    except TimeoutError:
        raise errors.KafkaTimeoutError(f"a transaction has hung for {seconds:g} s") from None
