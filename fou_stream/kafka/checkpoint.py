"""State, outputs and offsets, written in one Kafka transaction."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from kafka import OffsetAndMetadata, TopicPartition, errors

from fou_stream.kafka.brokers import REFUSALS
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.partitions import Partitions
from fou_stream.live.health import Health

log = logging.getLogger("fou_stream")

_IN_FLIGHT_BYTES = 8 << 20  # the producer's buffer has no limit of its own
_REST = 4  # times the last checkpoint's duration, so that saving takes at most a fifth of the time
_ABORT_SECONDS = 5.0  # after which the brokers are left to time the transaction out


class Checkpoints:
    def __init__(
        self, connect: Callable[[], Any], config: Kafka, partitions: Partitions, health: Health
    ) -> None:
        self._connect = connect
        self._config = config
        self._partitions = partitions
        self._health = health
        self._ended = time.monotonic()
        self._took = 0.0
        self._producer: Any = None

    def begin(self) -> None:
        """With a new producer, which also aborts whatever this worker's last one left open."""
        self.close()
        self._producer = self._connect()
        _within(2 * self._config.transaction_timeout_seconds, self._producer.init_transactions)

    def close(self) -> None:
        if self._producer is not None:
            with contextlib.suppress(errors.KafkaError, OSError):
                self._producer.close(timeout=0)

    @property
    def due(self) -> bool:
        wanted = 0 if self._partitions.urgent else self._config.checkpoint_seconds
        return time.monotonic() - self._ended >= max(wanted, _REST * self._took)

    def write(self, membership: Any) -> bool:
        """False if nothing was written, and it is worth trying again.

        An exception leaves the outcome unknown; only the state topic can then tell it.
        """
        changed = self._partitions.changed
        began = time.monotonic()
        committed = False
        try:
            self._producer.begin_transaction()
            committed = self._transact(changed, membership)
        except BaseException:
            # An open transaction would hold up the next owner, and every reader of the outputs.
            with contextlib.suppress(errors.KafkaError):
                self._abort()
            raise
        finally:
            self._ended = time.monotonic()
            self._took = self._ended - began
            self._health.note_checkpoint(committed, self._took)
        if committed:
            for number in changed:
                self._partitions.saved(number)
            self._partitions.urgent = False
        return committed

    def _transact(self, changed: list[int], membership: Any) -> bool:
        producer, seconds = self._producer, self._config.transaction_timeout_seconds
        # 1. The records. After a crash here the broker aborts them, and no one has seen any.
        if not self._send_letters(changed):
            return False
        sent, size = [], 0
        for number in changed:
            for output in self._partitions.records(number):
                sent.append(producer.send(**output._asdict()))
                size += len(output.value or b"") + 200
                if size > _IN_FLIGHT_BYTES:
                    self._flush(sent)
                    sent, size = [], 0
        self._flush(sent)
        # 2. The offsets, which the broker takes only from a current member of the group. The
        #    records are in the log by now, so a later owner is sure to meet them, and to wait for
        #    the outcome.
        offsets = {
            TopicPartition(self._config.topic, number): OffsetAndMetadata(
                self._partitions.owned[number].offset or 0
            )
            for number in changed
        }
        try:
            _within(seconds, lambda: producer.send_offsets_to_transaction(offsets, membership))
        except (*REFUSALS, errors.KafkaTimeoutError):
            raise
        except errors.KafkaError as error:
            log.info(
                "a checkpoint is put off, because the group is changing: %s", type(error).__name__
            )
            self._abort()
            return False
        # 3. All of it becomes visible at once, or none.
        _within(seconds, producer.commit_transaction)
        return True

    def _send_letters(self, changed: list[int]) -> bool:
        """They go first and alone, so that those which their topic refuses can be given up."""
        owned = [self._partitions.owned[number] for number in changed]
        sent: list[tuple[Any, Any, Any]] = []
        try:
            for partition in owned:
                for letter in partition.letters:
                    sent.append((partition, letter, self._producer.send(**letter._asdict())))
            self._flush([future for *_, future in sent])
        except errors.KafkaError:
            refused = [entry for entry in sent if _is_refusal(entry[2].exception)]
            if not refused:
                raise
            for partition, letter, _ in refused:
                partition.letters.remove(letter)
            self._health.dropped_letters += len(refused)
            log.error(
                "%d dead letters are dropped, because %r refused them: %s",
                len(refused),
                self._config.dead_letter_topic,
                refused[0][2].exception,
            )
            self.begin()  # the old one's sequence numbers now have a gap
            self._partitions.urgent = True
            return False
        return True

    def _flush(self, sent: list[Any]) -> None:
        if sent:
            self._producer.flush(self._config.transaction_timeout_seconds)
        for future in sent:
            future.get(timeout=1)

    def _abort(self) -> None:
        _within(_ABORT_SECONDS, self._producer.abort_transaction)


def _is_refusal(error: BaseException | None) -> bool:
    """Whether it is about the record or its topic, so that sending it again would fail again."""
    return isinstance(
        error,
        errors.MessageSizeTooLargeError
        | errors.RecordListTooLargeError
        | errors.InvalidRecordError
        | errors.InvalidTimestampError
        | errors.TopicAuthorizationFailedError
        | errors.PolicyViolationError,
    )


def _within(seconds: float, call: Callable[[], None]) -> None:
    """The client's calls on transactions have no timeout of their own, and can wait for ever."""
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            call()
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    threading.Thread(target=run, daemon=True).start()
    try:
        outcome.result(seconds)
    except TimeoutError:
        raise errors.KafkaTimeoutError(f"a transaction has hung for {seconds:g} s") from None
