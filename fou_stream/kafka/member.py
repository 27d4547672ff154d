"""A worker as a member of its group: which partitions it is given, and where it reads them."""

import contextlib
import logging
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from kafka import ConsumerRebalanceListener, OffsetAndMetadata, TopicPartition, errors
from kafka.admin import OffsetSpec
from kafka.structs import MemberState

from fou_stream.kafka import topics
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.partitions import Partitions
from fou_stream.kafka.state_topic import Restorer
from fou_stream.live.health import Health

log = logging.getLogger("fou_stream")


class MadeAnew(Exception):
    """The input is another topic of the same name, and unsaved work may have mixed the two."""


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    """Runs on the client's IO thread, where it may not call the brokers. So it only takes notes."""

    def __init__(self, consumer: Any) -> None:
        self._consumer = consumer
        self.changes: deque[tuple[int, bool]] = deque()

    def on_partitions_assigned(self, assigned: Iterable[Any]) -> None:
        for where in assigned:
            self._consumer.pause(where)
            self._consumer.seek(where, 0)
            self.changes.append((where.partition, True))

    def on_partitions_revoked(self, revoked: Iterable[Any]) -> None:
        """Also called for lost partitions. Nothing is saved, since they may have a new owner."""
        self.changes.extend((where.partition, False) for where in revoked)


class Member:
    """`reader` is a second consumer, for the state topic."""

    def __init__(
        self,
        consumer: Any,
        reader: Any,
        admin: Any,
        config: Kafka,
        partitions: Partitions,
        health: Health,
    ) -> None:
        self._consumer = consumer
        self._admin = admin
        self._config = config
        self._partitions = partitions
        self._health = health
        self._restorer = Restorer(reader, admin, config.state)
        self._listener = _Listener(consumer)
        consumer.partitions_for_topic(config.topic)  # or the first assignment would be empty
        consumer.subscribe([config.topic], listener=self._listener)

    @property
    def restoring(self) -> bool:
        return bool(self._restorer)

    def membership(self) -> Any:
        """None while the group is changing."""
        # In this order: what we lost before this generation has been noted by now, and is let go.
        membership = self._consumer.group_metadata()
        self._follow_group()
        # Offsets that name no generation would be taken from anyone.
        settled = membership.state == MemberState.STABLE and membership.generation_id >= 0
        return membership if settled else None

    def lag(self) -> dict[int, int]:
        lag = {}
        for number in list(self._partitions.owned):
            where = TopicPartition(self._config.topic, number)
            with self._mending_positions({}), _unless_revoked():
                end, position = self._consumer.highwater(where), self._consumer.position(where, 0)
                if end is not None and position is not None:
                    lag[number] = max(end - position, 0)
        return lag

    def same_source(self) -> topics.Topic:
        """The input topic as it is now. Raises MadeAnew."""
        now = topics.describe(self._admin, self._config.topic)
        if now is None or now.id != self._partitions.source.id:
            raise MadeAnew
        return now

    def poll(self) -> bool:
        """Whether there were records."""
        hurry = self._restorer or self._health.awaiting_fit > 100
        wait = 5 if hurry else 100
        if self._consumer.group_metadata().state == MemberState.REBALANCING:
            # kafka-python finishes a join only inside a poll. It forgets one that new metadata set
            # off if that outlasts the poll, and would then wait for ever; there is no public cure.
            self._consumer._coordinator.request_rejoin()  # noqa: SLF001
            wait = 1000
        batches: dict[Any, Any] = {}
        # No offset: it has just been assigned, and the listener has yet to hear of it.
        with (
            self._mending_positions(batches),
            contextlib.suppress(errors.NoOffsetForPartitionError),
        ):
            batches.update(self._consumer.poll(wait))
            # A poll may fetch past a lost tail, and leave it to the next call to say so.
            for where in list(batches)[:1]:
                with _unless_revoked():
                    self._consumer.position(where, 0)
        self._follow_group()
        for where, records in batches.items():
            if records and where.partition in self._partitions.owned:
                self._partitions.process(where.partition, records)
        return bool(batches)

    @contextlib.contextmanager
    def _mending_positions(self, batches: dict[Any, Any]) -> Iterator[None]:
        """Move partitions whose log no longer holds their position, and drop their `batches`."""
        try:
            yield
        except errors.OffsetOutOfRangeError as error:
            lost = dict.fromkeys(error.args[0])
        except errors.LogTruncationError as error:
            lost = error.divergent_offsets
        else:
            return
        self.same_source()
        self._follow_group()
        for where, divergence in lost.items():
            batches.pop(where, None)
            if partition := self._partitions.owned.get(where.partition):
                offset = partition.offset or 0
                self._move_within_log(
                    where, min(offset, divergence.offset) if divergence else offset
                )

    def _follow_group(self) -> None:
        while self._listener.changes:
            number, assigned = self._listener.changes.popleft()
            self._restorer.cancel(number)
            self._partitions.release(number)
            self._health.lag = {n: lag for n, lag in self._health.lag.items() if n != number}
            if assigned and number < self._partitions.source.partitions:
                self._restorer.add(number)
            elif not assigned:
                log.info("partition %d has moved away", number)

    def restore(self) -> None:
        """Read on in the state topic, and resume the partitions that are then complete."""
        for number, saved in self._restorer.step():
            where = TopicPartition(self._config.topic, number)
            if self._partitions.restore(number, saved).offset is None:
                self._move_within_log(where, 0)
            else:
                self._seek(where)
            with _unless_revoked():
                self._consumer.resume(where)

    def _move_within_log(self, where: Any, offset: int) -> None:
        """To the nearest offset that it has. So nothing is read twice, if its tail was lost."""
        oldest, end = (
            self._admin.list_partition_offsets({where: spec})[where].offset
            for spec in (OffsetSpec.EARLIEST, OffsetSpec.LATEST)
        )
        self._partitions.move_to(where.partition, min(max(offset, oldest), end))
        self._seek(where)

    def _seek(self, where: Any) -> None:
        partition = self._partitions.owned[where.partition]
        with _unless_revoked():
            # The public `seek` takes no epoch, without which a lost tail can go unseen.
            position = OffsetAndMetadata(partition.offset, "", partition.epoch)
            self._consumer._subscription.seek(where, position)  # noqa: SLF001


def _unless_revoked() -> contextlib.suppress:
    """The IO thread may take a partition away at any moment; the listener then has a note of it."""
    return contextlib.suppress(errors.IllegalStateError, KeyError, ValueError)
