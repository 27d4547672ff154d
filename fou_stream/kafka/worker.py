"""The Kafka worker: joins the group, restores what it is given, consumes, and checkpoints."""

import contextlib
import functools
import importlib.util
import logging
import threading
import time
import uuid
from collections.abc import Callable

from kafka import errors

from fou_stream.feeds.messages.decoding import Decoder
from fou_stream.kafka import topics
from fou_stream.kafka.brokers import REFUSALS, Brokers
from fou_stream.kafka.checkpoint import Checkpoints
from fou_stream.kafka.clients import kafka_python
from fou_stream.kafka.clients.interface import Client
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.member import MadeAnew, Member
from fou_stream.kafka.partitions import Partitions
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline

log = logging.getLogger("fou_stream")

_SURVEY_SECONDS = 0.5  # between looks at the lag; more often costs throughput
_SOURCE_SECONDS = 5.0  # between looks for a change of the topics, and for idle streams
_LAST_POSTS_SECONDS, _LAST_CHECKPOINT_SECONDS = 3.0, 15.0


class Worker:
    """After any trouble with the brokers it starts over from the state topic."""

    def __init__(
        self, config: Kafka, decoder: Decoder, pipeline: Pipeline, health: Health, reset: bool
    ) -> None:
        self._config = config
        self._brokers = Brokers(config)
        self._client = _choose_client(self._brokers, config)
        self._pipeline = pipeline
        self._health = health
        self._reset = reset
        self._partitions = Partitions(config, decoder, pipeline, health, reset)
        # Unique, since the group does the fencing. Kept, so starting over aborts what was open.
        self._transactional_id = f"{config.group}.{uuid.uuid4().hex}"

    def run(self, stop: threading.Event) -> None:
        """Until `stop` is set. Raises ValueError for what a person has to put right."""
        log.info("consuming with %s", self._client.name)
        while not stop.is_set():
            try:
                with contextlib.ExitStack() as clients:
                    self._session(clients, stop)
            except MadeAnew as name:
                self._wait_for(f"the topic {str(name)!r}", ", which has been deleted")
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
        state = topics.prepare(admin, config, source, self._reset)
        self._partitions.source = source

        connect = functools.partial(self._client.producer, self._transactional_id)
        batch_bytes = functools.partial(topics.batch_bytes, admin, config)
        self._checkpoints = Checkpoints(
            connect, batch_bytes, config, self._partitions, self._health
        )
        clients.callback(_quietly, self._checkpoints.close)
        self._checkpoints.join()
        reader = self._client.reader()
        clients.callback(_quietly, reader.close)
        consumer = self._client.consumer()
        clients.callback(_quietly, consumer.close)
        self._member = Member(
            consumer, reader, admin, config, state, self._partitions, self._health
        )
        self._stable_at = self._unsaved_at = time.monotonic()
        try:
            self._consume(stop)
        except Exception:
            self._health.note_restart()
            raise

    def _consume(self, stop: threading.Event) -> None:
        refits, outbox = self._pipeline.refits, self._pipeline.outbox
        surveyed = checked = time.monotonic()
        while not stop.is_set():
            busy = self._member.poll(hurry=refits.working or self._checkpoints.under_way)
            if self._member.restoring:
                self._member.restore()
            self._partitions.refitted(refits.advance(idle=not busy))
            if outbox:
                self._partitions.amended(outbox.advance())
            self._checkpoints.advance(self._member)
            if time.monotonic() - surveyed > _SURVEY_SECONDS:
                self._survey()
                surveyed = time.monotonic()
            if surveyed - checked > _SOURCE_SECONDS:
                if self._member.same_topics().partitions != self._partitions.source.partitions:
                    log.warning("the partitions of %r have changed", self._config.topic)
                    break
                self._partitions.find_silent()
                self._partitions.expire()
                checked = surveyed
        if self._config.output_topic:
            self._partitions.refitted(refits.finish())
        if outbox:
            self._partitions.amended(outbox.flush(_LAST_POSTS_SECONDS))
        deadline = time.monotonic() + _LAST_CHECKPOINT_SECONDS
        while not self._checkpoints.flush(self._member):
            if time.monotonic() > deadline:
                log.warning(
                    "no last checkpoint; the next owner will redo the work since the one before"
                )
                return
            self._member.poll(hurry=False)

    def _survey(self) -> None:
        stable = self._member.membership() is not None
        self._health.lag = self._member.lag()
        self._health.awaiting_fit, self._health.oldest_fit_age = self._pipeline.refits.backlog()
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


def _choose_client(brokers: Brokers, config: Kafka) -> Client:
    installed = importlib.util.find_spec("confluent_kafka") is not None
    if config.client == "kafka-python" or (config.client == "auto" and not installed):
        return kafka_python.Client(brokers, config)
    if not installed:
        raise ValueError(
            "[kafka]: the client confluent-kafka is not installed; install fou-stream[fast]"
        )
    from fou_stream.kafka.clients import confluent

    if config.token_function and not confluent.WAITS_FOR_A_TOKEN:
        if config.client == "auto":
            return kafka_python.Client(brokers, config)
        raise ValueError("[kafka]: OAUTHBEARER needs confluent-kafka 2.13 or later")
    return confluent.Client(brokers, config)


def _quietly(close: Callable[[], None]) -> None:
    with contextlib.suppress(errors.KafkaError, OSError):
        close()
