"""Feeds that need no file: a network interface's counters, and simulated ones."""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import DAY
from fou_stream.feeds.batch import Batch
from fou_stream.feeds.options import FeedError
from fou_stream.simulation import simulate

DEMO_RATE = 2000  # ticks a second, of each feed
_DEMO_SPELL = 16_000
_DEMO_BEAT = 0.1
_TRAFFIC_STEP = 300.0
PATHS = ("spread", "rough", "drifting")  # the demo's feeds that default settings suit
# The others: a spread that stops reverting in every other spell, requests with a daily cycle, and
# a price that bounces between bid and ask.
DEMO_SETTINGS: dict[str, dict[str, Any]] = {
    "breaking": {},
    "traffic": {"kind": "increment", "dt": _TRAFFIC_STEP, "period": DAY, "log": True},
    "price": {"kind": "price"},
}


def _batch(stream: str, values: Array, times: Array | None = None) -> Batch:
    return Batch(stream, values, times, np.zeros(len(values), np.int64))


def _beats(period: float) -> Iterator[None]:
    """Keeps to the clock, so that the time taken between beats does not add up."""
    due = time.monotonic()
    while True:
        yield
        now = time.monotonic()
        due += period * max(1, (now - due) // period + 1)
        time.sleep(due - now)


def interface_feed(name: str, dt: float) -> Iterator[list[Batch]]:
    """The bytes received and sent so far, every `dt` seconds."""
    import psutil

    known = psutil.net_io_counters(pernic=True)
    if name not in known:
        raise FeedError(f"there is no interface {name!r}; there are {', '.join(sorted(known))}")

    def sample() -> Iterator[list[Batch]]:
        epoch = time.time() - time.monotonic()
        for _ in _beats(dt):
            counters = psutil.net_io_counters(pernic=True).get(name)
            now = np.array([epoch + time.monotonic()])
            totals = (counters.bytes_recv, counters.bytes_sent) if counters else (np.nan, np.nan)
            yield [
                _batch(f"{name} {way}", np.array([total], dtype=np.float64), now)
                for way, total in zip(("received", "sent"), totals, strict=True)
            ]

    return sample()


def demo_feed(names: Sequence[str] = (*PATHS, *DEMO_SETTINGS)) -> Iterator[list[Batch]]:
    """Of these feeds. Only the H of `drifting` changes, back and forth between 0.7 and 0.4."""
    beats = _beats(_DEMO_BEAT)
    size = round(DEMO_RATE * _DEMO_BEAT)
    for paths in _demo_spells():
        for start, _ in zip(range(0, len(paths["spread"]), size), beats, strict=False):
            yield [_batch(name, paths[name][start : start + size]) for name in names]


def _demo_spells() -> Iterator[dict[str, Array]]:
    rng, other = np.random.default_rng(2), np.random.default_rng(3)
    ends = dict.fromkeys(PATHS, 0.0)
    elapsed, log_price, level = 0, math.log(100), 0.0
    for spell in itertools.count():
        length = _DEMO_SPELL if spell else _DEMO_SPELL // 2
        laws = {
            "spread": (0.6, 0.02),
            "rough": (0.15, 0.0),
            "drifting": (0.4 if spell % 2 else 0.7, 0.0),
        }
        paths = {
            name: simulate(length + 1, hurst=hurst, lam=lam, y0=ends[name], seed=rng)[1:]
            for name, (hurst, lam) in laws.items()
        }
        ends = {name: float(path[-1]) for name, path in paths.items()}
        hours = 2 * np.pi * (elapsed + np.arange(length)) * _TRAFFIC_STEP / DAY
        day = -0.6 * np.cos(hours - 1) - 0.2 * np.cos(2 * hours)
        memory = simulate(length, hurst=0.8, sigma=0.12, kind="increment", seed=other)
        fair = log_price + 2e-4 * other.standard_normal(length).cumsum()
        quotes = np.exp(fair + 2e-4 * other.choice([-1, 1], length))
        pull = 0.0 if spell % 2 else 0.02
        paths["breaking"] = simulate(length + 1, hurst=0.5, lam=pull, y0=level, seed=other)[1:]
        level = float(paths["breaking"][-1])
        yield paths | {"traffic": np.round(40_000 * np.exp(day + memory)), "price": quotes}
        elapsed, log_price = elapsed + length, float(fair[-1])
