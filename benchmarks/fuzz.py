"""Random messages, snapshots and files. `python -m benchmarks.fuzz [SECONDS] [SEED]`.

The compiled code checks no bounds. Each input must be taken, or refused with ValueError; anything
else ends the run, as a warning or a crash of the interpreter would.
"""

import contextlib
import faulthandler
import json
import math
import sys
import tempfile
import time
import warnings
import zlib
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.common import table
from benchmarks.specimens import specimens
from fou_stream import FOU, HurstDrift, Pair
from fou_stream.feeds.batch import OutOfOrder
from fou_stream.feeds.files.feed import FileFeed
from fou_stream.feeds.messages.decoding import Decoder
from fou_stream.feeds.options import FeedError, ReadOptions
from fou_stream.kafka.state_topic import Page, Position, read_page
from fou_stream.live.stream import Stream
from fou_stream.survey.profile import Profile, with_auto

NUMBERS = [
    0,
    -0.0,
    1,
    -1,
    0.5,
    7,
    64,
    129,
    4097,
    1e6,
    -1e6,
    2**31,
    2**32,
    2**63,
    1.7e9,
    1.7e18,
    1e99,
]
NUMBERS += [-1e99, 5e-324, 1e308, math.inf, -math.inf, math.nan]
ODD = [
    None,
    True,
    "",
    "1.5",
    "abc",
    "NaN",
    "2024-02-30",
    "2024-01-01T00:00Z",
    "\ud800",
    '\0\n"',
    10**400,
]
ODD += [[], {}, [[1]], {"value": 1}]
SETTINGS = [
    {},
    {"window": 100, "spikes": 5.0},
    {"halflife": 64.0, "kind": "price", "period": 7.5},
    {"kind": "counter", "counter_bits": 32, "log": True, "period": 12.0},
    {"kind": "event", "period": 5000.0},
]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def messages(rng, count):
    """Most are nearly right, since those get furthest."""

    def cell(usual):
        return usual if rng.random() < 0.8 else pick(rng, NUMBERS + ODD)

    for i in range(count):
        size = int(rng.integers(6))
        message = {"stream": cell(pick(rng, "abc")), "value": cell(rng.random())}
        if rng.random() < 0.4:
            message = {"values": [cell(rng.random()) for _ in range(size)]}
        if rng.random() < 0.6:
            many = rng.random() < 0.2
            message["t"] = [cell(6 * i + k) for k in range(size)] if many else cell(6 * i)
        data = bytearray(json.dumps(cell([message] * 2 if i % 9 == 0 else message)).encode())
        if i % 7 == 0:
            data = bytearray(
                f"m,k={pick(rng, 'abc')} x={cell(1.5)},y=2i {cell(6 * i)}".encode(errors="replace")
            )
        if rng.random() < 0.2:
            at = rng.integers(len(data))
            data[at : at + rng.integers(4)] = rng.bytes(rng.integers(4))
        yield bytes(data)


def damaged(rng, data):
    """With numbers or bytes replaced, under a checksum that is right."""
    data = bytearray(data[:-4])
    for _ in range(rng.integers(1, 4)):
        if rng.random() < 0.85 and len(data) > 400:  # a double; they end where the data does
            at = len(data) - 8 * rng.integers(1, (len(data) - 300) // 8)
            data[at : at + 8] = np.float64(pick(rng, NUMBERS)).tobytes()
        else:
            data[rng.integers(len(data))] = rng.integers(256)
    return bytes(data) + zlib.crc32(data).to_bytes(4, "little")


def feed(rng, count, start=0):
    times = start + np.cumsum(rng.choice([1, 2, 5000], count, p=[0.98, 0.015, 0.005]))
    return np.cumsum(rng.random(count)) + 1, times.astype(float)


def profile(rng, settings):
    return Profile(**with_auto(settings) if rng.random() < 0.5 else settings)


def try_messages(rng, outcomes):
    stream, decode = Stream("a", profile(rng, pick(rng, SETTINGS))), Decoder()
    for message in messages(rng, 200):
        try:
            for _, value, t in decode(message):
                stream.take(value, t)
        except ValueError:
            outcomes["Messages", "refused"] += 1
        else:
            outcomes["Messages", "taken"] += 1
    stream.monitor.estimate()
    Stream("a", stream.given).load(stream.to_bytes())


def try_snapshots(rng, outcomes):
    settings = pick(rng, SETTINGS)
    values, times = feed(rng, int(rng.integers(1, 3000)))
    estimator, stream = FOU(**settings), Stream("a", profile(rng, settings))
    detector = HurstDrift(**{k: v for k, v in settings.items() if k not in ("window", "halflife")})
    for part in (estimator, detector):
        part.update_many(values, times)
    estimator.zscore()  # so that it has a fit to save
    stream.take(values, times)
    page = Page()
    page.add("a", 0.0, np.c_[values, times][:20].tobytes())
    more = feed(rng, 400, times[-1])

    def go_on(kind, data):
        part = kind.from_bytes(data)
        part.update_many(*more)
        part.update(1.0)
        part.to_bytes()
        if kind is FOU:
            part.two_scale()
            with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError):
                part.estimate()
                part.forecast(3)

    def hedge_on(data):
        part = Pair.from_bytes(data)
        part.update_many(more[0] ** 2, *more)
        with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError):
            part.estimate(), part.ratio(), part.zscore(), part.forecast(2)

    def stream_on(data):
        (part := Stream("a", stream.given)).load(data)
        with np.errstate(all="ignore"), contextlib.suppress(ArithmeticError):
            part.take(*more)
        part.monitor.outline()

    pair = Pair(**{k: v for k, v in settings.items() if k in ("window", "halflife")})
    pair.update_many(values + rng.random(len(values)), values, times)
    pair.zscore()
    loaders = {
        pair.to_bytes(): hedge_on,
        estimator.to_bytes(): lambda data: go_on(FOU, data),
        detector.to_bytes(): lambda data: go_on(HurstDrift, data),
        stream.to_bytes(): stream_on,
        bytes(page): lambda data: list(read_page(data)),
        Position(7, "ticks", 3, "id", 2).to_bytes(): Position.from_bytes,
    }
    for data, load in list(loaders.items()) * 25:
        try:
            load(damaged(rng, data))
        except ValueError:
            outcomes["Snapshots", "refused"] += 1
        else:
            outcomes["Snapshots", "taken"] += 1


def garbled(rng, data):
    """With runs of bytes cut out, repeated, or replaced by what a cell might hold."""
    data = bytearray(data)
    for _ in range(rng.integers(1, 4)):
        at = int(len(data) * rng.random() ** 2)  # the start says most about the rest
        end, elsewhere = at + rng.integers(12), rng.integers(len(data) + 1)
        cell = json.dumps(pick(rng, NUMBERS + ODD)).encode()
        data[at:end] = pick(rng, [b"", cell, data[elsewhere : elsewhere + 40], rng.bytes(1), b"\n"])
    return bytes(data[: rng.integers(len(data))] if rng.random() < 0.1 else data)


def try_files(rng, outcomes, path):
    for data in specimens():
        path.write_bytes(garbled(rng, data))
        try:
            try:
                list(FileFeed(str(path), ReadOptions()))
            except OutOfOrder:
                list(FileFeed(str(path), ReadOptions(), kept=True))
        except FeedError:
            outcomes["Files", "refused"] += 1
        else:
            outcomes["Files", "taken"] += 1


def main(seconds=120, seed=0):
    faulthandler.enable()
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", ResourceWarning)  # a file is closed when its feed is dropped
    warnings.filterwarnings("ignore", "the ticks are about")  # as they may be, for a damaged dt
    rng, outcomes = np.random.default_rng(int(seed)), Counter()
    deadline = time.monotonic() + float(seconds)
    while time.monotonic() < deadline:
        faulthandler.dump_traceback_later(60, exit=True)  # a hang is a failure too
        try_messages(rng, outcomes)
        try_snapshots(rng, outcomes)
        with tempfile.TemporaryDirectory() as folder:
            try_files(rng, outcomes, Path(folder, "ticks"))
    faulthandler.cancel_dump_traceback_later()
    rows = [
        [what, *(f"{outcomes[what, outcome]:,}" for outcome in ("taken", "refused"))]
        for what in ("Messages", "Snapshots", "Files")
    ]
    table(f"{seconds} seconds with no crash", ["Input", "Taken", "Refused"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
