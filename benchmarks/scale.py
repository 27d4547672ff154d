"""One default worker with 10,000 busy streams: its memory, scrapes and checkpoints."""

import threading
import time

import psutil

from benchmarks.common import machine, table
from benchmarks.throughput import DEFAULTS, local_broker, messages
from tests.servers import Worker, get, send

STREAMS = 10_000
RATE = 2000  # messages a second, of 100 ticks each
MINUTES = 5


def sample(worker):
    began = time.monotonic()
    text = get(worker.port, "/metrics")[1]
    took = time.monotonic() - began
    values = [
        line.rsplit(" ", 1)
        for line in text.splitlines()
        if "stream=" not in line and line[0] != "#"
    ]

    def total(name):
        return sum(float(value) for key, value in values if key.split("{")[0] == name)

    names = (
        "fou_streams",
        "fou_consumer_lag_records",
        "fou_checkpoint_duration_seconds",
        "fou_checkpoints_total",
    )
    return psutil.Process(worker.process.pid).memory_info().rss / 1e6, took, *map(total, names)


def main():
    with local_broker() as broker:
        topic = broker.topic(6)

        def feed():
            began = time.monotonic()
            with broker.producer() as producer:
                for i, message in enumerate(messages(RATE * 60 * MINUTES, STREAMS, 100)):
                    send(producer, topic, message)
                    if i % 200 == 0:
                        time.sleep(max(began + i / RATE - time.monotonic(), 0))

        worker = Worker(broker.folder, broker.address, topic, **DEFAULTS)
        try:
            worker.ready()
            feeding = threading.Thread(target=feed, daemon=True)
            feeding.start()
            rows, began = [], time.monotonic()
            for minute in range(1, MINUTES + 1):
                samples = []
                while time.monotonic() - began < 60 * minute:
                    samples.append(sample(worker))
                    time.sleep(max(15 - samples[-1][1], 0))
                memory, scrape, streams, lag, checkpoint, count = map(
                    max, zip(*samples, strict=True)
                )
                rows.append(
                    [
                        minute,
                        f"{streams:,.0f}",
                        f"{memory:.0f}",
                        f"{scrape:.1f}",
                        f"{lag:,.0f}",
                        f"{checkpoint:.1f}",
                        f"{count:.0f}",
                    ]
                )
            feeding.join()
            worker.stop()
            began = time.monotonic()
            worker = Worker(broker.folder, broker.address, topic, **DEFAULTS)
            worker.until(lambda: get(worker.port, "/readyz")[0] == 200, 600)
            restore, memory = time.monotonic() - began, sample(worker)[0]
        finally:
            worker.kill()
    print(machine())
    header = [
        "Minute",
        "Streams",
        "Memory, MB",
        "Scrape, s",
        "Lag, records",
        "Checkpoint, s",
        "Checkpoints so far",
    ]
    table("The most in each minute", header, rows)
    print(f"\nA new worker was ready after {restore:.0f} s, with {memory:.0f} MB.")


if __name__ == "__main__":
    main()
