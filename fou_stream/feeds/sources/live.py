"""Feeds that need no file: a network interface's counters, and simulated ones."""

import itertools
import time
from collections.abc import Iterator

import numpy as np

from fou_stream.core.native import Array
from fou_stream.feeds.batch import Batch
from fou_stream.feeds.options import FeedError
from fou_stream.simulation import simulate

_RATE, _SPELL = 2000, 16_000  # ticks of each simulated path: a second, and between changes
_BEAT = 0.1


def _batch(stream: str, values: Array, times: Array | None = None) -> Batch:
    return Batch(stream, values, times, np.zeros(len(values), np.int64))


def beats(period: float) -> Iterator[None]:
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
        for _ in beats(dt):
            counters = psutil.net_io_counters(pernic=True).get(name)
            now = np.array([epoch + time.monotonic()])
            totals = (counters.bytes_recv, counters.bytes_sent) if counters else (np.nan, np.nan)
            yield [
                _batch(f"{name} {way}", np.array([total], dtype=np.float64), now)
                for way, total in zip(("received", "sent"), totals, strict=True)
            ]

    return sample()


def paths_feed() -> Iterator[list[Batch]]:
    """Without times or an end. H of `drifting` goes back and forth between 0.7 and 0.4."""
    rng, pace, size = np.random.default_rng(2), beats(_BEAT), round(_RATE * _BEAT)
    ends = {"spread": 0.0, "rough": 0.0, "drifting": 0.0}
    for spell in itertools.count():
        length = _SPELL if spell else _SPELL // 2
        laws = (0.6, 0.02), (0.15, 0.0), (0.4 if spell % 2 else 0.7, 0.0)
        paths = {
            name: simulate(length + 1, hurst=hurst, lam=lam, y0=end, seed=rng)[1:]
            for (name, end), (hurst, lam) in zip(ends.items(), laws, strict=True)
        }
        ends = {name: float(path[-1]) for name, path in paths.items()}
        for start, _ in zip(range(0, length, size), pace, strict=False):
            yield [_batch(name, path[start : start + size]) for name, path in paths.items()]
