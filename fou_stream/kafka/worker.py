"""The Kafka worker: joins the group, restores what it is given, consumes, and checkpoints."""

import contextlib
import logging
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from kafka import ConsumerRebalanceListener, TopicPartition, errors
from kafka.coordinator.assignors.cooperative_sticky import CooperativeStickyAssignor
from kafka.structs import MemberState

from fou_stream.feeds.messages import Decoder
from fou_stream.kafka import state_topic
from fou_stream.kafka.brokers import REFUSALS, Brokers, ensure_topic, partition_count
from fou_stream.kafka.checkpoint import Checkpoints
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.partitions import Partitions, repartitioned
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline

log = logging.getLogger("fou_stream")

_SURVEY_SECONDS = 0.5  # between looks at the lag; more often costs throughput
_LAST_CHECKPOINT_SECONDS = 15.0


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


class Worker:
    """After any trouble with the brokers it starts over from the state topic."""

    def __init__(
        self, config: Kafka, decoder: Decoder, pipeline: Pipeline, health: Health, reset: bool
    ) -> None:
        self._config = config
        self._brokers = Brokers(config)
        self._pipeline = pipeline
        self._health = health
        self._reset = reset
        self._partitions = Partitions(config, decoder, pipeline, health, reset)
        # Unique, since the group does the fencing. Kept, so starting over aborts what was open.
        self._transactional_id = f"{config.group}.{uuid.uuid4().hex}"

    def run(self, stop: threading.Event) -> None:
        """Until `stop` is set. Raises ValueError for what a person has to put right."""
        while not stop.is_set():
            try:
                with contextlib.ExitStack() as clients:
                    self._session(clients, stop)
            except REFUSALS as error:
                raise ValueError(
                    f"the brokers at {self._brokers.address} refused: {error}"
                ) from None
            except (errors.KafkaError, OSError) as error:
                self._wait_for(f"the brokers at {self._brokers.address}", f": {error}")
                stop.wait(1)
            finally:
                self._health.lag = {}
                for number in list(self._partitions.owned):
                    self._partitions.release(number)

    def _wait_for(self, what: str | None, detail: str = "") -> None:
        if what != self._health.waiting_for:
            if what:
                log.log(
                    logging.WARNING if detail else logging.INFO, "waiting for %s%s", what, detail
                )
            else:
                log.info("ready, with partitions %s", sorted(self._partitions.owned))
        self._health.waiting_for = what
        self._health.beat = time.monotonic()

    def _session(self, clients: contextlib.ExitStack, stop: threading.Event) -> None:
        config = self._config
        self._admin = self._brokers.admin()
        clients.callback(_quietly, self._admin.close)
        while not (count := partition_count(self._admin, config.topic)):
            self._wait_for(f"the topic {config.topic!r}", ", which does not exist")
            if stop.wait(1):
                return
        self._prepare_topics(count)

        timeout = round(1000 * config.transaction_timeout_seconds)
        producer = self._brokers.producer(
            transactional_id=self._transactional_id, transaction_timeout_ms=timeout
        )
        clients.callback(_quietly, lambda: producer.close(timeout=0))
        producer.init_transactions()
        reader = self._brokers.consumer(auto_offset_reset="earliest", fetch_max_wait_ms=100)
        clients.callback(_quietly, reader.close)
        timeout = round(1000 * config.session_timeout_seconds)
        self._consumer = self._brokers.consumer(
            group_id=config.group,
            partition_assignment_strategy=(CooperativeStickyAssignor,),
            auto_offset_reset="none",
            session_timeout_ms=timeout,
            heartbeat_interval_ms=min(timeout // 4, 1000),
            fetch_max_wait_ms=100,
            max_partition_fetch_bytes=1 << 18,
            max_poll_records=2000,
        )
        clients.callback(_quietly, lambda: self._consumer.close(timeout_ms=2000))
        self._listener = _Listener(self._consumer)
        self._consumer.partitions_for_topic(config.topic)  # or the first assignment would be empty
        self._stable_at = time.monotonic()
        self._consumer.subscribe([config.topic], listener=self._listener)
        self._restorer = state_topic.Restorer(reader, self._admin, config.state)
        self._checkpoints = Checkpoints(producer, config, self._partitions, self._health)
        self._consume(stop)

    def _prepare_topics(self, count: int) -> None:
        config = self._config
        self._partitions.count = count
        stored = ensure_topic(self._admin, config.state, count, state_topic.TOPIC_CONFIG)
        if stored < count:
            if not self._reset:
                raise ValueError(repartitioned(config.topic, stored, count))
            self._admin.create_partitions({config.state: count})
        for topic in filter(None, (config.alerts, config.output_topic, config.dead_letter_topic)):
            ensure_topic(self._admin, topic, count)

    def _consume(self, stop: threading.Event) -> None:
        surveyed = checked = time.monotonic()
        while not stop.is_set():
            busy = self._poll()
            if self._restorer:
                self._restore()
            self._partitions.refitted(self._pipeline.refresh(idle=not busy))
            if self._checkpoints.due:
                self._checkpoint()
            if time.monotonic() - surveyed > _SURVEY_SECONDS:
                self._survey()
                surveyed = time.monotonic()
            if surveyed - checked > 5:
                if partition_count(self._admin, self._config.topic) != self._partitions.count:
                    log.warning("the partitions of %r have changed", self._config.topic)
                    break
                checked = surveyed
        if self._config.output_topic:
            self._partitions.refitted(self._pipeline.refresh_all())
        deadline = time.monotonic() + _LAST_CHECKPOINT_SECONDS
        while not self._checkpoint():
            if time.monotonic() > deadline:
                log.warning(
                    "no last checkpoint; the next owner will redo the work since the one before"
                )
                return
            self._poll()

    def _poll(self) -> bool:
        """Whether there were records."""
        hurry = self._restorer or self._health.awaiting_fit > 100
        wait = 5 if hurry else 100
        if self._consumer.group_metadata().state == MemberState.REBALANCING:
            # kafka-python finishes a join only inside a poll. It forgets one that new metadata set
            # off if that outlasts the poll, and would then wait for ever; there is no public cure.
            self._consumer._coordinator.request_rejoin()  # noqa: SLF001
            wait = 1000
        batches = {}
        try:
            batches = self._consumer.poll(wait)
        except errors.NoOffsetForPartitionError:
            pass  # just assigned, and the listener has yet to hear of it
        except errors.OffsetOutOfRangeError as error:
            self._follow_group()
            for where in error.args[0]:
                if where.partition in self._partitions.owned:
                    self._start_at_oldest(where)
        self._follow_group()
        for where, records in batches.items():
            if records and where.partition in self._partitions.owned:
                self._partitions.process(where.partition, records)
        return bool(batches)

    def _follow_group(self) -> None:
        while self._listener.changes:
            number, assigned = self._listener.changes.popleft()
            self._restorer.cancel(number)
            self._partitions.release(number)
            self._health.lag = {n: lag for n, lag in self._health.lag.items() if n != number}
            if assigned and number < self._partitions.count:
                self._restorer.add(number)
            elif not assigned:
                log.info("partition %d has moved away", number)

    def _restore(self) -> None:
        for number, saved in self._restorer.step():
            offset = self._partitions.restore(number, saved).offset
            where = TopicPartition(self._config.topic, number)
            if offset is None:
                self._start_at_oldest(where)
            with _unless_revoked():
                self._consumer.seek(where, self._partitions.owned[number].offset)
                self._consumer.resume(where)

    def _start_at_oldest(self, where: Any) -> None:
        oldest = self._consumer.beginning_offsets([where])[where]
        self._partitions.skip_to(where.partition, oldest)
        with _unless_revoked():
            self._consumer.seek(where, oldest)

    def _checkpoint(self) -> bool:
        # In this order: what we lost before this generation has been noted by now, and is let go.
        membership = self._consumer.group_metadata()
        self._follow_group()
        if not self._partitions.owned:
            return True
        # Offsets that name no generation would be taken from anyone.
        if membership.state != MemberState.STABLE or membership.generation_id < 0:
            return False
        return self._checkpoints.write(membership)

    def _survey(self) -> None:
        lag = {}
        for number in self._partitions.owned:
            where = TopicPartition(self._config.topic, number)
            with _unless_revoked():
                end, position = self._consumer.highwater(where), self._consumer.position(where, 0)
                if end is not None and position is not None:
                    lag[number] = max(end - position, 0)
        self._health.lag = lag
        self._health.awaiting_fit = self._pipeline.awaiting_fit
        self._partitions.expire()
        stable = self._consumer.group_metadata().state == MemberState.STABLE
        if stable:
            self._stable_at = time.monotonic()
        # No real rebalance takes longer than a dead member and a checkpoint do.
        patience = self._config.session_timeout_seconds + self._config.transaction_timeout_seconds
        if time.monotonic() - self._stable_at > patience:
            raise errors.KafkaTimeoutError(f"the group has not settled in {patience:g} s")
        joined = stable or self._partitions.owned
        self._wait_for(
            "saved state to be read" if self._restorer else None if joined else "the group"
        )


def _unless_revoked() -> contextlib.suppress:
    """The IO thread may take a partition away at any moment; the listener then has a note of it."""
    return contextlib.suppress(errors.IllegalStateError, KeyError, ValueError)


def _quietly(close: Callable[[], None]) -> None:
    with contextlib.suppress(errors.KafkaError, OSError):
        close()
