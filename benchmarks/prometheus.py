"""Two weeks of history from a real Prometheus. `python -m benchmarks.prometheus [SERIES]`."""

import json
import os
import subprocess
import sys
import tempfile
import time
import urllib.parse
from pathlib import Path

import numpy as np
import urllib3

from benchmarks.common import machine, table
from benchmarks.feeds import day
from fou_stream import simulate
from tests.helpers import FOU_STREAM
from tests.prometheus.servers import Prometheus

N, PAGE = 14 * 1440, 1_000_000  # samples


def history(count):
    """Counters, half of which have a daily cycle."""
    times = (time.time() // 60 - 200 - np.arange(N)[::-1]) * 60
    for i in range(count):
        rises = 1e5 + 1e4 * simulate(N, hurst=0.8, kind="increment", seed=i)
        rises += 3e4 * (i % 2) * day(N, 1440)
        yield f'rx_bytes_total{{host="{i}"}}', (rises.round().cumsum(), times)


def fetch_alone(server, count):
    """In pages of the same size, and with the standard library's JSON."""
    began, seconds = time.monotonic(), 60 * PAGE // count
    for end in np.arange(time.time(), time.time() - 15 * 86_400, -seconds):
        query = urllib.parse.urlencode({"query": f"rx_bytes_total[{seconds}s]", "time": end})
        json.loads(urllib3.request("GET", f"{server.url}/api/v1/query?{query}", timeout=120).data)
    return time.monotonic() - began


def run(server, *arguments, until=None):
    """Its seconds and its peak memory in MB."""
    began, flags = time.monotonic(), ["--query", "rx_bytes_total", "--since", "15d"]
    command = [*FOU_STREAM, *arguments, "--prometheus", server.url, *flags]
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )
    for line in process.stderr:
        if until and until in line:
            process.terminate()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.monotonic() - began, usage.ru_maxrss / 1000


def measure(server, count):
    alone = fetch_alone(server, count)
    runs = {
        "estimate": run(server, "estimate"),
        "watch": run(server, "watch", "--listen", ":0", until="now followed"),
    }
    rows = [[f"`{name}`", f"{s / alone:.2f}", f"{mb:.0f}"] for name, (s, mb) in runs.items()]
    title = f"{count:,} series of 14 days, which take {alone:.0f} s to fetch and parse; {machine()}"
    table(title, ["Command", "Time over that", "Memory, MB"], rows)


def main(count=1000):
    with tempfile.TemporaryDirectory() as folder:
        server = Prometheus(Path(folder), dict(history(int(count))))
        try:
            measure(server, int(count))
        finally:
            server.kill()


if __name__ == "__main__":
    main(*sys.argv[1:])
