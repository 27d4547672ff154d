"""One worker with many streams. `python -m benchmarks.scale [busy|many|mature] [CLIENT] [MINUTES]`.

It has default settings, but for `max_streams`.
"""

import gzip
import multiprocessing
import sys
import time
import urllib.request
from typing import NamedTuple

import psutil

from benchmarks.common import machine, table
from benchmarks.throughput import DEFAULTS, SCRAPE_SECONDS, local_broker, messages, send_quickly
from tests.servers import CLIENTS, Worker, direct, get, totals_in


class Load(NamedTuple):
    """`rate` is in messages a second, of `size` ticks. `history` is sent to each stream first."""

    streams: int
    rate: int
    size: int
    history: int = 0


LOADS = {
    "busy": Load(10_000, 2000, 100),
    "many": Load(100_000, 10_000, 1),
    "mature": Load(100_000, 10_000, 1, history=1000),
}
PEAKS = {
    "Lag, records": ("fou_consumer_lag_records", ",.0f"),
    "Oldest fit, s": ("fou_oldest_fit_age_seconds", ".1f"),
    "Checkpoint, s": ("fou_checkpoint_duration_seconds", ".1f"),
    "Its pause, s": ("fou_checkpoint_pause_seconds", ".2f"),
    "Scrape, s": ("scrape", ".2f"),
    "Memory, MB": ("memory", ",.0f"),
}


def scrape(worker):
    """As Prometheus asks for it."""
    url, began = f"http://127.0.0.1:{worker.port}/metrics", time.monotonic()
    with direct.open(urllib.request.Request(url, headers={"Accept-Encoding": "gzip"})) as answer:
        body = answer.read()
    took = time.monotonic() - began
    process = psutil.Process(worker.process.pid)
    found = totals_in(gzip.decompress(body).decode())
    found.update(scrape=took, memory=process.memory_info().rss / 1e6)
    return found


def minute_of(worker, load):
    samples, began = [scrape(worker)], time.monotonic()
    while (elapsed := time.monotonic() - began) < 60:
        time.sleep(SCRAPE_SECONDS - elapsed % SCRAPE_SECONDS)
        samples.append(scrape(worker))

    def rise(name):
        return samples[-1][name] - samples[0][name]

    written = rise("fou_checkpoint_bytes_total") / load.streams
    return [
        f"{rise('fou_checkpoints_total'):.0f}",
        *(format(max(each[name] for each in samples), spec) for name, spec in PEAKS.values()),
        f"{written / max(rise('fou_checkpoints_total'), 1):,.0f}",
        f"{written / elapsed:,.0f}",
        f"{rise('process_cpu_seconds_total') / elapsed:.2f}",
    ]


def run(broker, load, client, minutes):
    topic = broker.topic(6)
    settings = DEFAULTS | {"kafka__client": client, "service__max_streams": load.streams}
    worker = Worker(broker.folder, broker.address, topic, **settings)
    ticks = messages(load.rate * 60 * minutes, load.streams, load.size, load.history * load.streams)
    feed = multiprocessing.get_context("fork").Process(
        target=send_quickly, args=(broker, topic, ticks, load.rate), daemon=True
    )
    try:
        worker.ready()
        if load.history:
            began = time.monotonic()
            send_quickly(broker, topic, messages(load.streams, load.streams, load.history))
            worker.until(
                lambda: not time.sleep(5) and not scrape(worker)["fou_streams_awaiting_fit"], 900
            )
            print(f"\nThe history was taken and fitted in {time.monotonic() - began:.0f} s.")
        feed.start()
        rows = [[minute + 1, *minute_of(worker, load)] for minute in range(minutes)]
        sums = ["Bytes a stream and checkpoint", "and second", "Cores"]
        header = ["Minute", "Checkpoints", *PEAKS, *sums]
        table(f"{load}, {client}: the most in each minute", header, rows)
        print(f"\n{scrape(worker)['fou_failed_checkpoints_total']:.0f} checkpoints failed.")
        feed.join()
        assert worker.stop() == 0, worker.log()[-3000:]
        began = time.monotonic()
        worker = Worker(broker.folder, broker.address, topic, **settings)
        worker.until(lambda: get(worker.port, "/readyz")[0] == 200, 600)
        restore, after = time.monotonic() - began, scrape(worker)
    finally:
        worker.kill()
        if feed.is_alive():
            feed.kill()
    assert after["fou_streams"] == load.streams
    print(f"\nA new worker was ready after {restore:.0f} s, with {after['memory']:,.0f} MB.")


def main(name=None, client=None, minutes=5):
    print(machine())
    for load in [LOADS[name]] if name else LOADS.values():
        for each in [client] if client else CLIENTS:
            with local_broker() as broker:
                run(broker, load, each, int(minutes))


if __name__ == "__main__":
    main(*sys.argv[1:])
