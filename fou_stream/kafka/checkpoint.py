"""State, outputs and offsets, written in one Kafka transaction."""

import logging
import time
from typing import Any

from kafka import OffsetAndMetadata, TopicPartition, errors

from fou_stream.kafka.brokers import REFUSALS
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.partitions import Partitions
from fou_stream.live.health import Health

log = logging.getLogger("fou_stream")

_IN_FLIGHT_BYTES = 8 << 20  # the producer's buffer has no limit of its own
_REST = 4  # times the last checkpoint's duration, so that saving takes at most a fifth of the time


class Checkpoints:
    def __init__(
        self, producer: Any, config: Kafka, partitions: Partitions, health: Health
    ) -> None:
        self._producer = producer
        self._config = config
        self._partitions = partitions
        self._health = health
        self._ended = time.monotonic()
        self._took = 0.0

    @property
    def due(self) -> bool:
        wanted = 0 if self._partitions.urgent else self._config.checkpoint_seconds
        return time.monotonic() - self._ended >= max(wanted, _REST * self._took)

    def write(self, membership: Any) -> bool:
        """False if the group has moved on, and nothing was written.

        An exception leaves the outcome unknown; only the state topic can then tell it.
        """
        changed = [
            number for number, partition in self._partitions.owned.items() if partition.changed
        ]
        if not changed:
            return True
        began = time.monotonic()
        committed = False
        try:
            committed = self._transact(changed, membership)
        finally:
            self._ended = time.monotonic()
            self._took = self._ended - began
            self._health.failed_checkpoints += not committed
        if committed:
            for number in changed:
                self._partitions.saved(number)
            self._partitions.urgent = False
            self._health.checkpoints += 1
            self._health.checkpoint_seconds, self._health.checkpoint_at = self._took, time.time()
        return committed

    def _transact(self, changed: list[int], membership: Any) -> bool:
        producer = self._producer
        producer.begin_transaction()
        # 1. The records. After a crash here the broker aborts them, and no one has seen any.
        sent, size = [], 0
        for number in changed:
            for output in self._partitions.records(number):
                sent.append(producer.send(**output._asdict()))
                size += len(output.value or b"") + 200
                if size > _IN_FLIGHT_BYTES:
                    self._flush(sent)
                    size = 0
        self._flush(sent)
        # 2. The offsets, which the broker takes only from a current member of the group. The
        #    records are in the log by now, so a later owner is sure to meet them,
        #    and to wait for the outcome.
        offsets = {
            TopicPartition(self._config.topic, number): OffsetAndMetadata(
                self._partitions.owned[number].offset or 0
            )
            for number in changed
        }
        try:
            producer.send_offsets_to_transaction(offsets, membership)
        except REFUSALS:
            raise
        except errors.KafkaError as error:
            log.info(
                "a checkpoint is put off, because the group is changing: %s", type(error).__name__
            )
            producer.abort_transaction()
            return False
        # 3. All of it becomes visible at once, or none.
        producer.commit_transaction()
        return True

    def _flush(self, sent: list[Any]) -> None:
        self._producer.flush(self._config.transaction_timeout_seconds)
        while sent:
            sent.pop().get(timeout=1)
