"""`watch --prometheus --state` on churning series, with bad samples, failing replies and kills.

A real Prometheus has the history, and scrapes an exporter whose pods come and go. One process reads
it directly. Another reads it through a gateway that fails, and is killed at random.
"""

import json
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass

import msgspec
import numpy as np
import psutil

from fou_stream import simulate
from fou_stream.core.state import snapshot
from fou_stream.live.saved import SavedStream
from tests.helpers import FOU_STREAM
from tests.prometheus.gateway import answering, failure, passed_on
from tests.prometheus.servers import Prometheus3
from tests.servers import Process, free_port, get, totals_in

LINKS, POD_SAMPLES, STEP = 6, 50, 60
FAILURES = [
    failure(503, "unavailable"),
    failure(429, "rate limit exceeded", **{"Retry-After": "1"}),
    (504, {}, b"<html></html>"),
    failure(422, "a bad moment"),
    None,
]


@dataclass
class Outcome:
    """`memory` has the unbroken run's megabytes and streams held, through the history."""

    series: int
    compared: int
    unequal: list[str]
    kills: int
    failures: int
    memory: list[tuple[float, float]]


def history(samples, pods, seed):
    """Links that last, of which half have bad samples; and so many pods at a time."""
    rng, found = np.random.default_rng(seed), {}
    times = (time.time() // STEP - np.arange(samples)[::-1] - 1) * STEP
    for i in range(LINKS):
        totals = (
            1e5 + 1e4 * simulate(samples, hurst=0.8, kind="increment", seed=seed + i)
        ).cumsum()
        totals[rng.integers(samples, size=i % 2 * 5)] = rng.choice(
            [1.7e308, np.inf, np.nan], i % 2 * 5
        )
        found[f'bytes_total{{link="{i}"}}'] = totals.round(), times
    for slot in range(pods):
        for start in range(slot % POD_SAMPLES, samples, POD_SAMPLES):
            own = times[start : start + POD_SAMPLES]
            found[f'bytes_total{{pod="{slot}-{start}"}}'] = rng.poisson(900, len(own)).cumsum(), own
    return found


def exporting(_):
    now = time.time()
    lines = [f'bytes_total{{link="live"}} {now * 1000 + now * 1e6 % 900:.0f}']
    lines += [
        f'bytes_total{{pod="live-{now // 5:.0f}"}} {now % 5:.3f}',
        'bytes_total{link="huge"} 1e300',
    ]
    return 200, {"Content-Type": "text/plain; version=0.0.4"}, "\n".join([*lines, ""]).encode()


def saved(path):
    streams = msgspec.msgpack.decode(snapshot.unseal(snapshot.WATCH, path.read_bytes()).body)[
        "streams"
    ]
    found = map(SavedStream.from_bytes, streams.values())
    return {each.name: (each.estimator, each.detector, each.drifts) for each in found}


class Watcher:
    def __init__(self, folder, url, name):
        self.state, self.port, self._log = folder / name, free_port(), folder / f"{name}.log"
        self._flags = ["--prometheus", url, "--query", "bytes_total", "--since", "20d"]
        self.start()

    def start(self):
        flags = [*self._flags, "--state", self.state, f"--listen=:{self.port}"]
        self.process = Process([*FOU_STREAM, "watch", *flags], self._log)

    def has(self, name, ticks):
        rows = json.loads(get(self.port, "/estimates?stream=" + name.replace(",", "%2C"))[1])
        return bool(rows) and rows[0]["ticks"] >= ticks

    def load(self):
        megabytes = psutil.Process(self.process.process.pid).memory_info().rss / 1e6
        return megabytes, totals_in(get(self.port, "/metrics")[1])["fou_streams"]


def run(folder, samples, pods, kills, seed=0, longest_life=12.0):
    rng, lock, failed = np.random.default_rng(seed), threading.Lock(), []
    past, is_exporting = history(samples, pods, seed), True

    def unreliable(request):
        with lock:
            draw = int(rng.integers(5 * len(FAILURES)))
        failed.append(draw <= len(FAILURES))
        if draw < len(FAILURES):
            return FAILURES[draw]
        status, headers, body = passed_on(request, server)
        if draw == len(FAILURES) and request.route == "query" and status == 200:
            body |= {"isPartial": True, "data": {"result": body["data"]["result"][::2]}}
        return status, headers, body

    with ExitStack() as stack:
        exporter, _ = stack.enter_context(answering(lambda r: is_exporting and exporting(r)))
        port = int(exporter.rpartition(":")[2])
        server = Prometheus3(
            folder, past, f"--query.max-samples={200 * (pods + LINKS)}", target=port
        )
        stack.callback(server.kill)
        gateway, _ = stack.enter_context(answering(unreliable))
        steady, memory = Watcher(folder, server.url, "steady"), []
        stack.callback(lambda: steady.process.kill())
        steady.process.until(
            lambda: memory.append(steady.load()) or steady.has('bytes_total{link="0"}', samples),
            1800,
        )
        broken = Watcher(folder, gateway, "broken")
        stack.callback(lambda: broken.process.kill())
        for life in np.random.default_rng(seed).uniform(longest_life / 3, longest_life, kills):
            time.sleep(life)
            assert broken.process.process.poll() is None, broken.process.log()
            broken.process.kill()
            broken.start()
        is_exporting = False
        time.sleep(2)
        live = f'bytes_total{{instance="127.0.0.1:{port}",job="node",link="live"}}'
        ticks = server.samples(live).shape[1]
        for each in (steady, broken):
            each.process.until(lambda each=each: each.has(live, ticks), 1800)
            assert each.process.stop() == 0, each.process.log()
    one, other = saved(steady.state), saved(broken.state)
    # A pod that died hours ago may be on its way out of one, and be gone from the other.
    names = [
        name
        for name in one | other
        if name not in past or past[name][1][-1] > time.time() - 6 * 3600
    ]
    unequal = [name for name in names if one.get(name) != other.get(name)]
    return Outcome(len(past), len(names), unequal, kills, sum(failed), memory)
