"""The worker's throughput, beside a bare kafka-python loop that only decodes the same JSON."""

import contextlib
import json
import tempfile
import time
from pathlib import Path

from kafka import KafkaConsumer

from benchmarks.common import machine, table
from fou_stream import simulate
from tests.servers import Broker, Worker, until

PATH = simulate(100_000, hurst=0.7, lam=0.01, mean=100, seed=1).round(4).tolist()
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
        run = PATH[start % len(PATH) : start % len(PATH) + size] if size > 1 else None
        body = {"values": run} if run else {"value": PATH[start % len(PATH)]}
        yield {"stream": f"stream-{i % streams}", "t": 1_700_000_000.0 + start, **body}


def bare(broker, topic, count):
    """Records a second, from the first one on."""
    consumer = KafkaConsumer(topic, bootstrap_servers=broker.address, auto_offset_reset="earliest")
    seen, began = 0, None
    while seen < count:
        for records in consumer.poll(100, 2000).values():
            began = began or time.monotonic()
            for record in records:
                json.loads(record.value)
            seen += len(records)
    took = time.monotonic() - began
    consumer.close()
    return count / took


def served(broker, topic, count, workers=1):
    """Records a second, with default settings, once every worker is consuming."""
    group = f"g{time.monotonic_ns()}"
    running = [
        Worker(broker.folder, broker.address, topic, kafka__group=group, **DEFAULTS)
        for _ in range(workers)
    ]
    try:
        until(lambda: all(worker.metric("fou_records_total") for worker in running), 120)
        marks = []
        while not marks or marks[-1][1] < count:
            marks.append(
                (time.monotonic(), sum(worker.metric("fou_records_total") for worker in running))
            )
            time.sleep(0.5)
        until(lambda: sum(worker.metric("fou_checkpoints_total") for worker in running))
        (began, first), (ended, last) = (
            marks[0],
            [mark for mark in marks if mark[1] < 0.9 * count][-1],
        )
        return (last - first) / (ended - began)
    finally:
        for worker in running:
            worker.kill()


def main():
    with local_broker() as broker:
        rates = {}
        for name, count, streams, size in (
            ("single", 800_000, 100, 1),
            ("runs", 250_000, 100, 100),
            ("many", 500_000, 1000, 1),
        ):
            topic = broker.topic(4)
            broker.send(topic, messages(count, streams, size))
            rates[name] = size * served(broker, topic, count)
            if name == "single":
                rates["bare"] = bare(broker, topic, count)
                rates["two"] = served(broker, topic, count, 2)
    rows = [
        [
            work,
            f"{rates[name]:,.0f}",
            f"{rates[name] / rates[base]:.2f} × {against}" if base else "",
            target,
        ]
        for work, name, base, against, target in (
            ("Bare loop with `json.loads`", "bare", None, "", ""),
            ("`serve`, one tick a message, 100 streams", "single", "bare", "the bare loop", "0.6"),
            ("100 ticks a message", "runs", "single", "one a message", "20"),
            ("1,000 streams", "many", "single", "100 streams", ""),
            ("Two workers", "two", "single", "one worker", ""),
        )
    ]
    print(machine())
    table("Throughput", ["Work", "Ticks a second", "Ratio", "Target"], rows)


if __name__ == "__main__":
    main()
