"""This code's costs over those of earlier releases, which are built from git. They take turns.

Each timing is a process of its own, which runs this file with one of the packages on its path.
So the jobs use only what both offer.
"""

import gc
import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import fou_stream
from fou_stream import FOU, HurstDrift, rolling, simulate

COMMITS = {"1.1": "e46120f", "1.2": "5fd485e"}
LAST = "1.2"
ROOT = Path(__file__).parents[1]
ROUNDS = 3
PATH = simulate(10**6, hurst=0.7, lam=0.01, seed=1)


def ticks(make, then=None, *arguments):
    target, values = make(), PATH[:100_000].tolist()
    call = then and getattr(target, then)

    def job():
        for x in values:
            target.update(x)
            if call:
                call(*arguments)

    return job


def fits(length, kind="level", noise=0.0, **settings):
    """Of many paths, since the work depends on what the search meets."""
    estimators = [FOU(kind=kind, **settings) for _ in range(30)]
    for seed, estimator in enumerate(estimators):
        values = simulate(length, hurst=0.7, lam=0.01 * (kind == "level"), kind=kind, seed=seed)
        estimator.update_many(values + noise * np.random.default_rng(seed).normal(size=length))
    return lambda: [estimator.estimate() for estimator in estimators]


def backtest(**settings):
    return lambda: rolling(PATH[:40_000], method="multiscale", every=20, **settings)


def command(streams, length, *flags, keyed=False):
    """`estimate` as a program, with the settings given. A stream has a column, or else a key."""
    import pandas as pd

    paths = {f"s{i}": simulate(length, hurst=0.7, lam=0.01, seed=i) for i in range(streams)}
    frame = pd.DataFrame(paths, pd.Index(1_700_000_000 + np.arange(length), name="time"))
    if keyed:
        frame = frame.rename_axis(columns="host").stack().rename("value")
    frame.to_csv("ticks.csv", float_format="%.4f")
    line = [sys.executable, "-m", "fou_stream", "estimate", "ticks.csv", "--kind", "level"]
    line += ["--period", "none", *flags]
    return lambda: subprocess.run(line, check=True, capture_output=True)


def live(streams, length, run=100, values=PATH):
    """A worker's work but for Kafka's, on streams that find their settings."""
    from fou_stream.kafka.config import load
    from fou_stream.live.pipeline import Pipeline

    config = load(None, {}, {"kafka": {"brokers": "127.0.0.1:1", "topic": "ticks"}})
    pipeline = Pipeline(config.profile, config.service)
    for start in range(0, length, run):
        for i in range(streams):
            pipeline.take(f"s{i}", values[331 * i + start :][:run], 1.7e9 + start)
    pipeline.settle()
    pipeline.refits.finish()
    return pipeline


def bytes_a_stream(skewed):
    """After 100,000 ticks at one a second."""
    values = np.exp(np.diff(PATH) / np.diff(PATH).std()) if skewed else PATH
    live(3, 100_000, 1000, values)  # for what all streams share
    tracemalloc.start()
    pipeline = live(30, 100_000, 1000, values)
    gc.collect()
    return tracemalloc.get_traced_memory()[0] / len(pipeline.streams)


# What makes each job, and the most that its ratio should be.
JOBS = {
    "`update`": (partial(ticks, FOU), 1.1),
    "`update`, period": (partial(ticks, partial(FOU, period=288)), 1.1),
    "`update` + `two_scale`": (partial(ticks, FOU, "two_scale"), 1.1),
    "`update` + `zscore`": (partial(ticks, FOU, "zscore"), 1.1),
    "`update` + `forecast`": (partial(ticks, FOU, "forecast", 10), 1.1),
    "`update` + `forecast`, window": (
        partial(ticks, partial(FOU, window=4096), "forecast", 10),
        1.1,
    ),
    "`update_many`, 10⁶": (lambda: lambda: FOU().update_many(PATH), 1.1),
    "`HurstDrift.update`": (partial(ticks, HurstDrift), 1.1),
    "`estimate`, 4,096 samples": (partial(fits, 4096), 1.25),
    "`estimate`, 200,000 samples": (partial(fits, 200_000), 1.25),
    "`estimate`, window 4,096": (partial(fits, 20_000, window=4096), 1.25),
    "`estimate`, amounts": (partial(fits, 4096, "increment"), 1.25),
    "`estimate`, with noise": (partial(fits, 20_000, noise=1.0), 1.25),
    "`rolling`, 10⁶": (lambda: partial(rolling, PATH), 1.1),
    "A banded `rolling`": (backtest, 1.1),
    "A banded `rolling`, window 4,096": (partial(backtest, window=4096), 1.1),
    "The command, 1,000 columns": (partial(command, 1000, 2000, "--json"), 1.1),
    "The command, 1,000 keys": (partial(command, 1000, 2000, "--json", keyed=True), 1.1),
    "The command, `--every 20`": (partial(command, 1, 100_000, "--every", "20"), 1.1),
    "The command, 2 million rows": (partial(command, 1, 2_000_000), 1.1),
    "A live stream's first 1,000 ticks": (lambda: partial(live, 100, 1000), 1.1),
    "A live stream's first 200,000 ticks": (lambda: partial(live, 3, 200_000), 1.1),
    "A live level's memory": (partial(bytes_a_stream, False), 1.25),
    "Live skewed amounts' memory": (partial(bytes_a_stream, True), 1.25),
}


def run_job(name, package):
    """Print its seconds, unless it is made as a figure already."""
    assert Path(fou_stream.__file__).is_relative_to(package)
    job, began, times = JOBS[name][0](), time.monotonic(), []
    while callable(job) and time.monotonic() - began < 0.5:
        times.append(timeit.timeit(job, gc.enable, number=1))
    print(min(times, default=job))


def build_release(release):
    target = ROOT / ".cache" / f"release-{release}"
    if not target.exists():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
        subprocess.run([*install, target, f"git+{ROOT.as_uri()}@{COMMITS[release]}"], check=True)
    return target


def cost(name, package):
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-P", __file__, name, package]
        environment = os.environ | {"PYTHONPATH": str(package)}
        return float(subprocess.check_output(line, cwd=folder, env=environment))


def first_fits(streams=10_000):
    """By release, a new worker's seconds until it has fitted so many streams of 1,000 ticks."""
    from benchmarks.throughput import DEFAULTS, local_broker, messages, send_quickly
    from tests.servers import Worker

    def seconds(package):
        program = ["env", f"PYTHONPATH={package}", sys.executable, "-P", "-m", "fou_stream"]
        settings = DEFAULTS | {"kafka__group": f"g{time.monotonic_ns()}"}
        worker = Worker(broker.folder, broker.address, topic, program=program, **settings)

        def is_done():
            time.sleep(2)  # a scrape takes its time too
            totals = worker.totals()
            return totals["fou_records_total"] == streams and not totals["fou_streams_awaiting_fit"]

        try:
            worker.ready()
            began = time.monotonic()
            worker.until(is_done, 600)
            return time.monotonic() - began
        finally:
            worker.kill()

    packages = {"This code": ROOT} | {release: build_release(release) for release in COMMITS}
    with local_broker() as broker:
        send_quickly(broker, topic := broker.topic(6), messages(streams, streams, 1000))
        return {name: seconds(package) for name, package in packages.items()}


def main(*words):
    """Words pick the jobs whose names have one, and `worker` the first fits."""
    from benchmarks.common import machine, table

    packages = ROOT, build_release(LAST)
    subprocess.run([sys.executable, "-m", "compileall", "-q", ROOT / "fou_stream"], check=True)

    def row(name):
        times = [[cost(name, package) for package in packages] for _ in range(ROUNDS)]
        ours, theirs = np.min(times, axis=0)
        limit = JOBS[name][1]
        return [name, f"{ours / theirs:.2f}{', missed' * bool(ours / theirs > limit)}", limit]

    names = [name for name in JOBS if not words or any(word in name for word in words)]
    print(machine())
    table(f"Over release {LAST}", ["Work", "Ratio", "Target"], map(row, names))
    if not words or "worker" in words:
        times = first_fits()
        rows = [[name, f"{s:.0f}", f"{s / times['1.1']:.1f}"] for name, s in times.items()]
        table("The first fits of 10,000 streams", ["Release", "Seconds", "Over 1.1"], rows)


if __name__ == "__main__":
    (main if __package__ else run_job)(*sys.argv[1:])
