"""False alarms and delays of HurstDrift, beside river's detectors fed with the H of each block."""

import os
from pathlib import Path

import numpy as np
from river import drift

from benchmarks.common import in_parallel, table
from benchmarks.real import PRICES, filtered_from, read, read_file, signed_returns
from benchmarks.scenarios import CYCLIC, buried, changing, steady
from fou_stream import HurstDrift

MILLIONS = 40
HISTORY = 20_000
BLOCK = 128
HURSTS = (0.1, 0.3, 0.5, 0.7, 0.9)
TEXTURES = {
    "gaussian": "fBm", "reverting": "fOU, λΔ = 0.05", "clustered": "Clustered volatility",
    "student": "Student-t(3)", "sigma": "σ doubles or halves", "jumps": "Jumps of 100 sds",
}  # fmt: skip
CHANGES = {
    "0.7 → 0.6": [(12_000, 0.6)],
    "0.7 → 0.5": [(12_000, 0.5)],
    "0.7 → 0.8": [(12_000, 0.8)],
    "0.7 → 0.6 over 100,000 ticks": [(1000, h) for h in np.linspace(0.7, 0.6, 100)],
}
PERIODS = (288, 1440, 8640, 30_000, 86_400)
CYCLIC_RUNS = 8  # of three million steady ticks, and then a change
WEEK = 7 * 86_400
# Each with the period that the command finds.
TRAFFIC = {
    "isp_transatlantic_5min.csv": 594_900,
    "elb_request_count_8c0756.csv": 86_400,
    "ec2_network_in_257a54.csv": 28_800,
}


def ours(path, times=None, **settings):
    detector = HurstDrift(**settings)
    detector.update_many(path, times)
    return [alarm.at for alarm in detector.alarms]


def block_hursts(path):
    """The slope of the four finest octaves: far better than the two-scale H of a block."""
    logs = []
    for level, lag in ((0, 1), (0, 2), (1, 2), (2, 2)):
        means = path[: len(path) >> level << level].reshape(-1, 1 << level).mean(axis=1)
        bends = np.append(
            np.zeros(2 * lag), means[2 * lag :] - 2 * means[lag:-lag] + means[: -2 * lag]
        )
        size = BLOCK >> level
        logs.append(
            np.log((bends[: len(path) // BLOCK * size] ** 2).reshape(-1, size).mean(axis=1))
        )
    return np.polyfit(np.arange(4) * np.log(4), logs, 1, w=np.sqrt([4, 4, 2, 1]))[0]


def peer(name, knob, hursts):
    """A smaller `knob` is more sensitive."""
    if name == "ADWIN":
        # Its bound has a term for values that span 0 to 1, which would swamp changes of 0.1.
        detector, hursts = drift.ADWIN(delta=min(0.002 / knob, 1), clock=1), 1000 * hursts
    else:
        detector = drift.PageHinkley(min_instances=12, delta=0.05, threshold=knob)
    found = []
    for i, h in enumerate(hursts.tolist(), 1):
        detector.update(h)
        if detector.drift_detected:
            found.append(i * BLOCK)
    return found


def tuned(name):
    """The most sensitive setting with at most one false alarm in a million ticks at H = 0.7."""
    rng = np.random.default_rng(1)
    feeds = [block_hursts(steady(10**6, 0.7, rng, "gaussian")) for _ in range(MILLIONS // 2)]
    low, high = 1e-4, 3.0
    for _ in range(12):
        knob = np.sqrt(low * high)
        if sum(len(peer(name, knob, feed)) for feed in feeds) > len(feeds):
            low = knob
        else:
            high = knob
    return high, sum(len(peer(name, high, feed)) for feed in feeds) / len(feeds)


def false_alarms(case):
    texture, hurst = case
    rng = np.random.default_rng(round(100 * hurst))
    return sum(len(ours(steady(10**6, hurst, rng, texture))) for _ in range(MILLIONS)) / MILLIONS


def delays(job):
    change, knobs = job
    rng = np.random.default_rng(2)
    found = []
    for _ in range(500):
        path = changing((HISTORY, 0.7), *CHANGES[change], rng=rng)
        runs = [ours(path), *(peer(name, knob, block_hursts(path)) for name, knob in knobs.items())]
        found.append([delay(run, HISTORY) for run in runs])
    return [change, *map(ticks, np.transpose(found))]


def delay(alarms, change):
    return next((at - change for at in alarms if at > change), np.inf)


def ticks(delays):
    median = np.median(delays)
    return f"{median:,.0f}" if median < np.inf else "missed"


def cyclic(job):
    name, period = job
    make, kind, before, after = CYCLIC[name]
    rng = np.random.default_rng([3, period])
    runs = {period: [], None: []}
    for _ in range(CYCLIC_RUNS):
        change = 3 * 10**6 + rng.integers(period)
        values = make(
            period, rng, *[(10**6, before)] * 2, (change - 2 * 10**6, before), (200_000, after)
        )
        for told, found in runs.items():
            alarms = np.array(ours(values, kind=kind, period=told))
            first = (alarms <= 10**6).sum()
            found.append((first, ((alarms <= 3 * 10**6).sum() - first) / 2, delay(alarms, change)))
    told, untold = np.array(runs[period]), np.array(runs[None])
    return [
        name,
        f"{period:,}",
        f"{(told[:, 0] + 2 * told[:, 1]).mean() / 3:.1f}",
        ticks(told[:, 2]),
        f"{untold[:, 0].mean():.1f} ({untold[:, 0].max():.0f})",
        f"{untold[:, 1].mean():.1f}",
        ticks(untold[:, 2]),
    ]


def under_noise(scales):
    rng = np.random.default_rng(4)
    paths = (buried(rng, (204_800, 0.9), (100_000, 0.6)) for _ in range(200))
    return ticks([delay(ours(x, kind="increment", scales=scales), 204_800) for x in paths])


def real_volatility(name):
    record, rng = read(Path(os.environ["FOU_STREAM_DATA"]), name), np.random.default_rng(5)

    def alarms(returns):
        return ours(np.exp(returns.cumsum()), record.times, kind="price", **record.settings)

    count = len(record.values)
    runs = 20 * 10**6 // count
    rate = sum(len(alarms(signed_returns(record, rng))) for _ in range(runs)) / 20
    # A gap takes up one sample.
    change = count // 2 + np.count_nonzero(
        np.diff(record.times[: count // 2]) > record.settings["max_gap"]
    )
    delays = [
        ticks(
            [
                delay(alarms(filtered_from(signed_returns(record, rng), count // 2, by)), change)
                for _ in range(200)
            ]
        )
        for by in (0.1, 0.2, -0.2)
    ]
    return [name, f"{count:,}", f"{rate:.1f}", *delays]


def real_traffic(folder, name, period):
    values, times, settings = read_file(folder / name, kind="increment")
    weeks = (times[-1] - times[0]) / WEEK
    rates = (
        len(ours(values, times, kind="increment", **settings, **more)) / weeks
        for more in ({}, {"period": period, "log": True})
    )
    return [f"`{name}`", f"{weeks:.1f}", *(f"{rate:.2f}" for rate in rates)]


def main():
    rates = iter(in_parallel(false_alarms, [(texture, h) for texture in TEXTURES for h in HURSTS]))
    rows = [[name, *(f"{next(rates):.2f}" for _ in HURSTS)] for name in TEXTURES.values()]
    table("False alarms per million ticks", ["Feed", *(f"H = {h}" for h in HURSTS)], rows)
    peers = dict(
        zip(("ADWIN", "PageHinkley"), in_parallel(tuned, ("ADWIN", "PageHinkley")), strict=True)
    )
    rows = in_parallel(
        delays, [(change, {n: knob for n, (knob, _) in peers.items()}) for change in CHANGES]
    )
    header = [
        "Change",
        "HurstDrift",
        *(f"{name} ({rate:.2f} false)" for name, (_, rate) in peers.items()),
    ]
    table("Median delay in ticks", header, rows)
    rows = [["All", "1 to 16", "16 to 256"], in_parallel(under_noise, (None, (1, 16), (16, 256)))]
    table("H from 0.9 to 0.6 under noise: median delay, by the scales watched", rows[0], rows[1:])
    header = [
        "Feed",
        "Period",
        "With `period`: false",
        "Delay",
        "Without: first million (most)",
        "Later",
        "Delay",
    ]
    table(
        "Cyclic feeds", header, in_parallel(cyclic, [(name, p) for name in CYCLIC for p in PERIODS])
    )
    if folder := os.environ.get("FOU_STREAM_DATA"):
        header = ["Returns", "Ticks", "False per million", "Delay to H = 0.6", "0.7", "0.3"]
        table("Real volatility", header, in_parallel(real_volatility, PRICES))
        rows = [real_traffic(Path(folder), name, period) for name, period in TRAFFIC.items()]
        table(
            "Alarms per stream-week", ["File", "Weeks", "As it is", "With `period` and `log`"], rows
        )


if __name__ == "__main__":
    main()
