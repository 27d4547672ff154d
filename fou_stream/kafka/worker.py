"""The Kafka worker: joins the group, restores what it is given, consumes, and checkpoints."""

import contextlib
import functools
import logging
import threading
import time
import uuid
from collections.abc import Callable

from kafka import errors
from kafka.coordinator.assignors.cooperative_sticky import CooperativeStickyAssignor

from fou_stream.feeds.messages import Decoder
from fou_stream.kafka import headers, topics
from fou_stream.kafka.brokers import REFUSALS, Brokers
from fou_stream.kafka.checkpoint import Checkpoints
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.member import MadeAnew, Member
from fou_stream.kafka.partitions import Partitions
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline

log = logging.getLogger("fou_stream")

_SURVEY_SECONDS = 0.5  # between looks at the lag; more often costs throughput
_SOURCE_SECONDS = 5.0  # between looks at whether the input topic has changed
_LAST_CHECKPOINT_SECONDS = 15.0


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
        headers.read_loosely()
        while not stop.is_set():
            try:
                with contextlib.ExitStack() as clients:
                    self._session(clients, stop)
            except MadeAnew:
                self._wait_for(f"the topic {self._config.topic!r}", ", which has been deleted")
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
        admin = self._brokers.admin()
        clients.callback(_quietly, admin.close)
        topics.require_fencing(admin)
        while not (source := topics.describe(admin, config.topic)):
            self._wait_for(f"the topic {config.topic!r}", ", which does not exist")
            if stop.wait(1):
                return
        topics.prepare(admin, config, source, self._reset)
        self._partitions.source = source

        timeout = round(1000 * config.transaction_timeout_seconds)
        connect = functools.partial(
            self._brokers.producer,
            transactional_id=self._transactional_id,
            transaction_timeout_ms=timeout,
        )
        self._checkpoints = Checkpoints(connect, config, self._partitions, self._health)
        clients.callback(self._checkpoints.close)
        self._checkpoints.begin()
        reader = self._brokers.consumer(auto_offset_reset="earliest", fetch_max_wait_ms=100)
        clients.callback(_quietly, reader.close)
        timeout = round(1000 * config.session_timeout_seconds)
        consumer = self._brokers.consumer(
            group_id=config.group,
            partition_assignment_strategy=(CooperativeStickyAssignor,),
            auto_offset_reset="none",
            session_timeout_ms=timeout,
            heartbeat_interval_ms=min(timeout // 4, 1000),
            fetch_max_wait_ms=100,
            max_partition_fetch_bytes=1 << 18,
            max_poll_records=2000,
        )
        clients.callback(_quietly, lambda: consumer.close(timeout_ms=2000))
        self._member = Member(consumer, reader, admin, config, self._partitions, self._health)
        self._stable_at = self._unsaved_at = time.monotonic()
        self._consume(stop)

    def _consume(self, stop: threading.Event) -> None:
        surveyed = checked = time.monotonic()
        while not stop.is_set():
            busy = self._member.poll()
            if self._member.restoring:
                self._member.restore()
            self._partitions.refitted(self._pipeline.refresh(idle=not busy))
            if self._checkpoints.due:
                self._checkpoint()
            if time.monotonic() - surveyed > _SURVEY_SECONDS:
                self._survey()
                surveyed = time.monotonic()
            if surveyed - checked > _SOURCE_SECONDS:
                if self._member.same_source().partitions != self._partitions.source.partitions:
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
            self._member.poll()

    def _checkpoint(self) -> bool:
        membership = self._member.membership()
        if not self._partitions.changed:
            return True
        if membership is None:
            return False
        self._member.same_source()
        return self._checkpoints.write(membership)

    def _survey(self) -> None:
        stable = self._member.membership() is not None
        self._health.lag = self._member.lag()
        self._health.awaiting_fit = self._pipeline.awaiting_fit
        self._partitions.expire()
        if stable:
            self._stable_at = time.monotonic()
        # No real rebalance takes longer than a dead member and a checkpoint do.
        patience = self._config.session_timeout_seconds + self._config.transaction_timeout_seconds
        if time.monotonic() - self._stable_at > patience:
            raise errors.KafkaTimeoutError(f"the group has not settled in {patience:g} s")
        if self._partitions.changed or self._member.restoring:
            self._unsaved_at = time.monotonic()
        elif time.monotonic() - self._unsaved_at > patience:
            self._health.failures_in_a_row = 0  # what failed is by now someone else's to save
        joined = stable or self._partitions.owned
        self._wait_for(
            "saved state to be read" if self._member.restoring else None if joined else "the group"
        )


def _quietly(close: Callable[[], None]) -> None:
    with contextlib.suppress(errors.KafkaError, OSError):
        close()
