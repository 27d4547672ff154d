"""Either client hands on every record from the place that it was given, once and in order."""

import contextlib
import signal
import time
from collections import deque

import pytest

from fou_stream.kafka.brokers import Brokers
from fou_stream.kafka.clients import confluent, kafka_python
from fou_stream.kafka.clients.interface import Place
from fou_stream.kafka.config import Kafka
from tests.servers import until

# librdkafka repeats a lookup of an offset after half a second, if its answer came too late.
LONGER_THAN_A_RETRY = 1.5


def client_of(module, broker, topic):
    config = Kafka(brokers=broker.address, topic=topic, group=f"g{topic}", state_topic=topic)
    return module.Client(Brokers(config), config)


def offsets_read(poll, broker, topic):
    """Of partition 0, while records keep coming; and how many there then are."""
    offsets, deadline = [], time.monotonic() + LONGER_THAN_A_RETRY

    def read():
        if records := poll().get(0):
            offsets.extend(records.about(i)[0] for i in range(len(records.values)))

    with broker.producer() as producer:
        while time.monotonic() < deadline:
            last = producer.send(topic, b"1").get(60).offset
            read()
    until(lambda: read() or last in offsets, 10)
    return offsets, last + 1


@contextlib.contextmanager
def thawed_afterwards(broker):
    try:
        yield lambda: broker.server.signal(signal.SIGSTOP)
    finally:
        broker.server.signal(signal.SIGCONT)


def test_a_restore_that_is_quicker_than_the_broker_skips_nothing(broker):
    """The broker stalls from the moment that a partition is given, until after the seek."""
    topic = broker.topic()
    broker.send(topic, [b"1"] * 50)
    with contextlib.closing(client_of(confluent, broker, topic).consumer()) as consumer:
        with thawed_afterwards(broker) as freeze:

            class Changes(deque):
                def append(self, change):
                    freeze()
                    super().append(change)

            consumer.changes = Changes()
            until(lambda: consumer.poll(0.05, 100) and consumer.changes)
            consumer.changes = deque()
            consumer.read_from(0, Place(20))
            assert not consumer.poll(0.05, 100).records
        offsets, end = offsets_read(lambda: consumer.poll(0.05, 100).records, broker, topic)
    assert offsets == list(range(20, end))


@pytest.mark.parametrize("module", [kafka_python, confluent])
def test_a_restore_that_begins_again_reads_the_state_once(broker, module):
    topic = broker.topic()
    broker.send(topic, [b"1"] * 50)
    with contextlib.closing(client_of(module, broker, topic).reader()) as reader:
        reader.start([0])
        until(reader.poll)
        reader.stop(0)
        with thawed_afterwards(broker) as freeze:
            freeze()
            reader.start([0])
            reader.poll()
            reader.stop(0)
            reader.start([0])
            reader.poll()
        offsets, end = offsets_read(reader.poll, broker, topic)
    assert offsets == list(range(end))
