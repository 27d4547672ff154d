"""State, outputs and offsets, written in one Kafka transaction while consumption goes on."""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures

from kafka import errors

from fou_stream.kafka.brokers import REFUSALS
from fou_stream.kafka.clients.interface import Output, Producer
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.member import Member
from fou_stream.kafka.partitions import Cut, Partitions
from fou_stream.live.background import in_background
from fou_stream.live.health import Health

log = logging.getLogger("fou_stream")

_IN_FLIGHT_BYTES = 8 << 20  # a producer's buffer has no limit of its own
_REST = 2  # times the work of the last one, so that saving takes a third of the time at most
_SLICE_SECONDS = 0.04  # that records wait for snapshots
_ABORT_SECONDS = 5.0  # after which the brokers are left to time the transaction out
# Of a record or its topic, so that sending it again would fail again.
_REFUSED = (
    errors.MessageSizeTooLargeError,
    errors.RecordListTooLargeError,
    errors.InvalidRecordError,
    errors.InvalidTimestampError,
    errors.TopicAuthorizationFailedError,
    errors.PolicyViolationError,
)


class Checkpoints:
    """One at a time: snapshots between polls, then a cut, which another thread writes."""

    def __init__(
        self,
        connect: Callable[[int], Producer],
        batch_bytes: Callable[[], int],
        config: Kafka,
        partitions: Partitions,
        health: Health,
    ) -> None:
        self._connect = connect
        self._config = config
        self._partitions = partitions
        self._health = health
        # By then the brokers have aborted it. A client may wait for ever all the same, as when a
        # coordinator dies while it is sent the offsets.
        self._patience = config.transaction_timeout_seconds + _ABORT_SECONDS
        self._find_batch_bytes = batch_bytes
        self._batch_bytes = batch_bytes()
        self._producer = connect(self._batch_bytes)
        self._ended = time.monotonic()
        self._work = 0.0  # seconds, without those in which it waited for polls between snapshots
        self._pause = 0.0
        self._began: float | None = None
        self._cuts: list[Cut] = []
        self._writing: futures.Future[bool] | None = None
        self._cut_at = math.inf  # when that writing began

    def join(self) -> None:
        self._producer.join()

    def close(self) -> None:
        if self._writing and futures.wait([self._writing], _ABORT_SECONDS).not_done:
            self._abort_quietly()
        self._producer.close()

    @property
    def under_way(self) -> bool:
        return self._began is not None

    def advance(self, member: Member) -> None:
        """Take the next short step.

        An exception leaves the outcome unknown; only the state topic can then tell it.
        """
        wanted = 0 if self._partitions.urgent else self._config.checkpoint_seconds
        if self._writing:
            if self._writing.done() or time.monotonic() > self._cut_at + self._patience:
                self._conclude(self._writing)
        elif self.under_way or time.monotonic() - self._ended >= max(wanted, _REST * self._work):
            self._prepare(member, _SLICE_SECONDS)

    def flush(self, member: Member) -> bool:
        """Save everything now. False if that has to be tried again."""
        if self._writing:
            self._conclude(self._writing)
        self._prepare(member, math.inf)
        if self._writing:
            self._conclude(self._writing)
        return not self._partitions.changed

    def _prepare(self, member: Member, seconds: float) -> None:
        now = time.monotonic()
        membership = member.membership()
        if membership is None or not self._partitions.changed:
            self._began = None
            return
        if self._began is None:
            self._began, self._work, self._pause = now, 0.0, 0.0
            self._partitions.renew_oldest()
        if self._partitions.take_snapshots(seconds):
            cuts = self._cuts = self._partitions.cut()
            self._writing = in_background(lambda: self._write(cuts, member, membership))
            self._cut_at = time.monotonic()
        spent = time.monotonic() - now
        self._work, self._pause = self._work + spent, max(self._pause, spent)

    def _conclude(self, writing: futures.Future[bool]) -> None:
        committed = False
        try:
            committed = writing.result(max(self._cut_at + self._patience - time.monotonic(), 0))
        except TimeoutError:
            raise errors.KafkaTimeoutError(
                f"a checkpoint has hung for {self._patience:g} s"
            ) from None
        finally:
            self._ended = time.monotonic()
            self._work += self._ended - self._cut_at
            took = self._ended - (self._began or self._ended)
            self._writing = self._began = None
            self._health.note_checkpoint(committed, took, self._pause)
        self._partitions.conclude(self._cuts, committed)
        self._cuts = []

    def _write(self, cuts: list[Cut], member: Member, membership: object) -> bool:
        """False if nothing was written, and it is worth trying again."""
        member.same_topics()
        try:
            self._producer.begin()
            return self._transact(cuts, membership)
        except Exception:
            # An open transaction would hold up the next owner, and every reader of the outputs.
            self._abort_quietly()
            raise

    def _transact(self, cuts: list[Cut], membership: object) -> bool:
        # 1. The records. After a crash here the broker aborts them, and no one has seen any.
        if not self._send_letters(cuts):
            return False
        outputs = (output for cut in cuts for output in self._partitions.outputs(cut))
        for batch in self._batches(outputs):
            for _, error in self._producer.send(batch):
                raise error
        # 2. The offsets, which the broker takes only from a member of the generation in which the
        #    cut was made. The records are in the log by now, so a later owner is sure to meet them,
        #    and to wait for the outcome.
        try:
            self._producer.send_offsets({cut.number: cut.place.offset for cut in cuts}, membership)
        except (*REFUSALS, errors.KafkaTimeoutError):
            raise
        except errors.KafkaError as error:
            log.info(
                "a checkpoint is put off, because the group is changing: %s", type(error).__name__
            )
            self._producer.abort(_ABORT_SECONDS)
            return False
        # 3. All of it becomes visible at once, or none.
        self._producer.commit()
        return True

    def _batches(self, outputs: Iterable[Output]) -> Iterator[list[Output]]:
        batch, size = [], 0
        for output in outputs:
            batch.append(output)
            own = len(output.key or b"") + len(output.value or b"")
            self._health.saved_bytes += own
            size += own + 200
            if size > _IN_FLIGHT_BYTES:
                yield batch
                batch, size = [], 0
        yield batch

    def _send_letters(self, cuts: list[Cut]) -> bool:
        """They go first and alone, so that those which their topic refuses can be given up."""
        batches = self._batches(letter for cut in cuts for letter in cut.letters)
        failed = next(filter(None, map(self._producer.send, batches)), [])
        if not failed:
            return True
        refused = {id(letter): error for letter, error in failed if isinstance(error, _REFUSED)}
        if not refused:
            raise failed[0][1]
        before, self._batch_bytes = self._batch_bytes, self._find_batch_bytes()
        if self._batch_bytes >= before:  # or else a limit has been lowered, and they may yet fit
            self._drop(cuts, refused)
        with contextlib.suppress(errors.KafkaError, OSError):
            self._producer.close()  # its sequence numbers now have a gap
        self._producer = self._connect(self._batch_bytes)
        self._producer.join()
        return False

    def _drop(self, cuts: list[Cut], refused: dict[int, Exception]) -> None:
        for cut in cuts:
            cut.letters[:] = [letter for letter in cut.letters if id(letter) not in refused]
        self._health.dropped_letters += len(refused)
        log.error(
            "%d dead letters are dropped, because %r refused them: %s",
            len(refused),
            self._config.dead_letter_topic,
            next(iter(refused.values())),
        )

    def _abort_quietly(self) -> None:
        with contextlib.suppress(errors.KafkaError):
            self._producer.abort(_ABORT_SECONDS)
