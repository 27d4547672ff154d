"""A worker as a member of its group: which partitions it is given, and where it reads them."""

import logging
import time
from typing import Any

from fou_stream.kafka import topics
from fou_stream.kafka.clients.interface import NO_EPOCH, Consumer, Place, Reader
from fou_stream.kafka.config import Kafka
from fou_stream.kafka.partitions import Partitions
from fou_stream.kafka.state_topic import Restorer
from fou_stream.live.health import Health

log = logging.getLogger("fou_stream")

# A poll asks for as many records as take this long. More spread its cost, and keep others waiting.
_WORK_SECONDS = 0.05
_FEWEST_RECORDS, _MOST_RECORDS = 100, 20_000


class MadeAnew(Exception):
    """The topic that it names is gone, or is another of the same name. Unsaved work is void."""


class Member:
    def __init__(
        self,
        consumer: Consumer,
        reader: Reader,
        admin: Any,
        config: Kafka,
        state: topics.Topic,
        partitions: Partitions,
        health: Health,
    ) -> None:
        self._consumer = consumer
        self._admin = admin
        self._config = config
        self._state = state
        self._partitions = partitions
        self._health = health
        self._restorer = Restorer(reader, admin, config.state, partitions.new_stream)
        self._most = _FEWEST_RECORDS

    @property
    def restoring(self) -> bool:
        return bool(self._restorer)

    def membership(self) -> object | None:
        """None while the group is changing."""
        # In this order: what we lost before this generation has been noted by now, and is let go.
        membership = self._consumer.membership()
        self._follow_group()
        return membership

    def lag(self) -> dict[int, int]:
        found = {number: self._consumer.lag(number) for number in self._partitions.owned}
        return {number: lag for number, lag in found.items() if lag is not None}

    def same_topics(self) -> topics.Topic:
        """The input topic as it is now. Raises MadeAnew for that or the state topic."""
        self._same(self._config.state, self._state)
        return self._same(self._config.topic, self._partitions.source)

    def _same(self, name: str, before: topics.Topic) -> topics.Topic:
        now = topics.describe(self._admin, name)
        if now is None or now.id != before.id:
            raise MadeAnew(name)
        return now

    def poll(self, hurry: bool) -> bool:
        """Whether there were records."""
        polled = self._consumer.poll(0.005 if hurry or self._restorer else 0.1, self._most)
        if polled.lost:
            self.same_topics()
        self._follow_group()
        began, count = time.monotonic(), 0
        for number, records in polled.records.items():
            if number in self._partitions.owned:
                self._partitions.process(number, records)
                count += len(records.values)
        if count:
            fitting = int(count * _WORK_SECONDS / max(time.monotonic() - began, 1e-6))
            self._most = max(_FEWEST_RECORDS, min(fitting, 2 * self._most, _MOST_RECORDS))
        for number, divergence in polled.lost.items():
            if partition := self._partitions.owned.get(number):
                offset = partition.place.offset if partition.place else 0
                self._move_within_log(
                    number, offset if divergence is None else min(offset, divergence)
                )
        return bool(count)

    def _follow_group(self) -> None:
        """Nothing is saved of a partition that has gone, since it may have a new owner."""
        while self._consumer.changes:
            number, assigned = self._consumer.changes.popleft()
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
            place = self._partitions.restore(number, saved).place
            if place and (kept := self._kept_of(number, place)) == place.offset:
                self._consumer.read_from(number, place)
            else:
                self._move_within_log(number, kept if place else 0)

    def _kept_of(self, number: int, place: Place) -> int:
        """How far the log is still the one that we read. librdkafka does not always ask."""
        if place.epoch == NO_EPOCH:
            return place.offset
        end = topics.end_of_epoch(self._admin, self._config.topic, number, place.epoch)
        return place.offset if end is None else min(end, place.offset)

    def _move_within_log(self, number: int, offset: int) -> None:
        """To the nearest offset that it has. So nothing is read twice, if its tail was lost."""
        oldest = topics.offsets(self._admin, self._config.topic, [number], end=False)[number]
        end = topics.offsets(self._admin, self._config.topic, [number], end=True)[number]
        place = Place(min(max(offset, oldest), end))
        self._partitions.move_to(number, place)
        self._consumer.read_from(number, place)
