"""The worker's throughput, beside a bare loop of each client that only decodes the same JSON."""

import contextlib
import json
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import confluent_kafka
import msgspec
import numpy as np
from kafka import KafkaConsumer

from benchmarks.common import machine, table
from fou_stream import simulate
from tests.servers import CLIENTS, Broker, Worker

PATH = simulate(100_000, hurst=0.7, lam=0.01, mean=100, seed=1).round(4).tolist()
# Messages, streams, and ticks a message. Each of the older streams is first sent a history.
LOADS = {"single": (6_000_000, 100, 1), "many": (5_000_000, 1000, 1), "runs": (600_000, 100, 100)}
LOADS["older"] = LOADS["many"]
HISTORY = 5000  # ticks, after which a stream has found its settings
ROUNDS = 5  # in which the loads take turns
SCRAPE_SECONDS = 10  # as in the shipped configuration of Prometheus
DEFAULTS = dict.fromkeys(
    (
        "kafka__checkpoint_seconds",
        "kafka__session_timeout_seconds",
        "kafka__transaction_timeout_seconds",
        "service__refresh_seconds",
    )
)


@contextlib.contextmanager
def local_broker():
    with tempfile.TemporaryDirectory() as folder:
        broker = Broker(Path(folder))
        try:
            yield broker.start()
        finally:
            broker.kill()


def messages(count, streams, size, first=0):
    for i in range(first, first + count):
        start = i // streams * size
        # Each stream has its own stretch, or the journal would pack far better than a real one.
        place = (start + 331 * (i % streams)) % (len(PATH) - size)
        body = {"values": PATH[place : place + size]} if size > 1 else {"value": PATH[place]}
        yield {"stream": f"stream-{i % streams}", "t": 1_700_000_000.0 + start, **body}


def send_quickly(broker, topic, many, rate=None):
    """With librdkafka, which leaves the cores to the worker. `rate` is in messages a second."""
    settings = {"bootstrap.servers": broker.address, "linger.ms": 20, "log_level": 0}
    producer, began = confluent_kafka.Producer(settings), time.monotonic()
    for i, message in enumerate(many):
        producer.produce(topic, msgspec.json.encode(message), message["stream"])
        if i % 200 == 0:
            producer.poll(0)
            while len(producer) > 50_000:
                producer.poll(0.01)
            if rate:
                time.sleep(max(began + i / rate - time.monotonic(), 0))
    assert not producer.flush(120)


def values_from(client, broker, topic):
    """Batches of the records' values, by the quickest way that the client has."""
    if client == "kafka-python":
        consumer = KafkaConsumer(
            topic, bootstrap_servers=broker.address, auto_offset_reset="earliest"
        )
    else:
        consumer = confluent_kafka.Consumer(
            {
                "bootstrap.servers": broker.address,
                "group.id": f"bare{time.monotonic_ns()}",
                "auto.offset.reset": "earliest",
                "fetch.queue.backoff.ms": 10,
            }
        )
        consumer.subscribe([topic])
    with contextlib.closing(consumer):
        while True:
            if client == "kafka-python":
                yield [r.value for records in consumer.poll(100, 2000).values() for r in records]
            else:
                yield [message.value() for message in consumer.consume(2000, 0.1)]


def bare(client, broker, topic, count):
    """Records a second, from the first one on, for as long as a worker is timed."""
    seen, began = 0, None
    with contextlib.closing(values_from(client, broker, topic)) as batches:
        for values in batches:
            began = began or (values and time.monotonic())
            for value in values:
                json.loads(value)
            seen += len(values)
            if seen >= count or (began and time.monotonic() - began > SCRAPE_SECONDS):
                break
        return seen / (time.monotonic() - began)


def served(client, broker, topic, count):
    """Records a second between two scrapes, with default settings, once it has every stream."""
    settings = DEFAULTS | {"kafka__group": f"g{time.monotonic_ns()}", "kafka__client": client}
    worker = Worker(broker.folder, broker.address, topic, **settings)
    try:
        worker.until(lambda: worker.totals()["fou_records_total"] > 0.03 * count)
        before, began = worker.totals(), time.monotonic()
        time.sleep(SCRAPE_SECONDS)
        after, ended = worker.totals(), time.monotonic()
        assert after["fou_records_total"] < count, "the topic was too short for this machine"
        assert after["fou_checkpoints_total"] > before["fou_checkpoints_total"]
        return (after["fou_records_total"] - before["fou_records_total"]) / (ended - began)
    finally:
        worker.kill()


def rows_of(client, broker, topics):
    rates = defaultdict(list)
    for _ in range(ROUNDS):
        rates["bare"].append(bare(client, broker, topics["single"], LOADS["single"][0]))
        for name, (count, _, size) in LOADS.items():
            rates[name].append(size * served(client, broker, topics[name], count))
    for work, name, base, against in (
        ("Bare loop with `json.loads`", "bare", None, ""),
        ("`serve`, one tick a message, 100 streams", "single", "bare", "the bare loop"),
        ("1,000 new streams", "many", "single", "100 streams"),
        (f"1,000 streams that have had {HISTORY:,} ticks", "older", "single", "100 streams"),
        ("100 ticks a message", "runs", "single", "one a message"),
    ):
        ratio = spread = ""
        if base:
            low, middle, high = np.quantile(np.divide(rates[name], rates[base]), [0, 0.5, 1])
            ratio, spread = f"{middle:.2f} × {against}", f"{low:.2f} to {high:.2f}"
        yield [client, work, f"{np.median(rates[name]):,.0f}", ratio, spread]


def main(*clients):
    with local_broker() as broker:
        topics = {name: broker.topic(4) for name in LOADS}
        for name, load in LOADS.items():
            history = HISTORY * load[1] * (name == "older")
            send_quickly(broker, topics[name], messages(history // HISTORY, load[1], HISTORY))
            send_quickly(broker, topics[name], messages(*load, history))
        rows = [row for client in clients or CLIENTS for row in rows_of(client, broker, topics)]
    print(machine())
    table("Throughput", ["Client", "Work", "Ticks a second", "Ratio", "Range"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
