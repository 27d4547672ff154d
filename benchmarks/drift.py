"""False alarms and delays of HurstDrift, beside river's detectors fed with the H of each block."""

import os
from pathlib import Path

import numpy as np
from river import drift

from benchmarks.common import in_parallel, table
from benchmarks.scenarios import changing, steady
from fou_stream import HurstDrift
from fou_stream.feeds.files import FileFeed
from fou_stream.feeds.options import ReadOptions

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
REAL = {
    "yuima_MWK151.csv": {},
    "oxfordman_spx_rv5.csv": {"kind": "price"},
    "longmemo_NileMin.csv": {"kind": "increment"},
    "BC-pAug89-small.TL": {"kind": "event"},
    "longmemo_ethernetTraffic.csv": {"kind": "increment"},
    "highfrequency_sampleTDataEurope.csv": {"kind": "price"},
    "highfrequency_sampleOneMinuteData.csv": {"kind": "price"},
    "fred_VIXCLS.csv": {"kind": "price"},
    "yfinance_multiheader_SPY.csv": {"kind": "price", "value": ("Close",)},
    "machine_temperature_system_failure.csv": {},
    "ec2_network_in_257a54.csv": {"kind": "increment"},
    "AirQualityUCI.csv": {"value": ("T",), "missing": ("-200",)},
    "grafana_network_traffic.csv": {"kind": "increment"},
    "prometheus_go_goroutines.json": {},
}


def ours(path):
    detector = HurstDrift()
    detector.update_many(path)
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
        found.append([next((at - HISTORY for at in run if at > HISTORY), np.inf) for run in runs])
    return [
        change,
        *(f"{median:,.0f}" if median < np.inf else "missed" for median in np.median(found, axis=0)),
    ]


def on_real_file(path, options):
    feed, detectors, alarms = FileFeed(str(path), options), {}, []
    for block in feed:
        for batch in block:
            new = HurstDrift(kind=options.kind, dt=feed.timeline.dt, max_gap=feed.timeline.max_gap)
            detector = detectors.setdefault(batch.stream, new)
            detector.update_many(batch.values, batch.times)
            alarms += [f"{a.before:.2f} → {a.after:.2f} at {a.at:,}" for a in detector.alarms]
    ticks = sum(detector.counts["ticks"] for detector in detectors.values())
    return [f"`{path.name}`", f"{ticks:,}", "; ".join(alarms) or "none"]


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
    if folder := os.environ.get("FOU_STREAM_DATA"):
        rows = [
            on_real_file(Path(folder, name), ReadOptions(**options))
            for name, options in REAL.items()
        ]
        table("Real feeds", ["File", "Ticks", "Alarms"], rows)


if __name__ == "__main__":
    main()
