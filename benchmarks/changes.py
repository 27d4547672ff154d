"""The flags `changed` and `reversion_broken`, and `recent=True`.

`python -m benchmarks.changes [PATHS] [SEED]`. The thresholds were tuned on seeds below 100.
"""

import functools
import math
import os
import sys
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from benchmarks import feeds
from benchmarks.common import in_parallel, table
from benchmarks.feeds import Feed
from benchmarks.real import PRICES, random_signs, read
from benchmarks.scenarios import CYCLIC, steady, steps
from fou_stream import FOU

PATHS = int(sys.argv[1]) if len(sys.argv) > 1 else 200
SEED = int(sys.argv[2]) if len(sys.argv) > 2 else 100
MEMORIES = {
    "All history": {},
    "`halflife=4096`": {"halflife": 4096},
    "`window=8192`": {"window": 8192},
}
STEPS = [(0.8, 0.6, "increment"), (0.5, 0.7, "level"), (0.7, 0.6, "level"), (0.7, 0.8, "increment")]
AGES = (1500, 3000, 6000, 7500, 12_000, 20_000, 40_000)
PHI = 0.97
HALF_LIFE = math.log(0.5) / math.log(PHI)


def percent(share):
    return f"{100 * share:.1f}"


def holds(estimate, hurst):
    return bool(estimate.hurst and estimate.hurst.low <= hurst <= estimate.hurst.high)


def is_silent(estimate, hurst):
    return not holds(estimate, hurst) and not estimate.flags - {"no_mean_reversion"}


def width(estimate):
    return estimate.hurst.high - estimate.hurst.low if estimate.hurst else 1.0


def after_a_step(job):
    """The worst over the ages from which the step should be known."""
    (before, after, kind), history, memory = job
    rng = np.random.default_rng([SEED, history, round(100 * after)])
    ages = [age for age in AGES if age * (after - before) ** 2 > 50]
    found = np.zeros((PATHS, len(ages), 3))
    for path in range(PATHS):
        if path % (1 + history // 50_000) == 0:  # a long past serves several paths
            past = steps(history, before, rng)
            start = FOU(kind=kind, **MEMORIES[memory])
            start.update_many(past if kind == "increment" else past.cumsum() - past.sum())
        x = np.append(steps(rng.integers(2, 512), before, rng), steps(AGES[-1], after, rng))
        x, lead = x if kind == "increment" else x.cumsum(), len(x) - AGES[-1]
        est, fresh = FOU.from_bytes(start.to_bytes()), FOU(kind=kind, **MEMORIES[memory])
        est.update_many(x[:lead])
        for i, (begin, end) in enumerate(zip([0, *ages], ages, strict=False)):
            for each in (est, fresh):
                each.update_many(x[lead + begin : lead + end])
            recent = est.estimate(recent=True)
            ratio = width(recent) / width(fresh.estimate())
            found[path, i] = is_silent(est.estimate(), after), holds(recent, after), ratio
    silent, covered, _ = found.mean(axis=0).T
    ratios = np.median(found[:, :, 2], axis=0)
    return [
        f"{before} → {after}", f"{history:,}", memory,
        f"{percent(silent.max())} at {ages[silent.argmax()]:,}",
        f"{percent(covered.min())} at {ages[covered.argmin()]:,}", f"{ratios.max():.2f}",
    ]  # fmt: skip


def textured(feed, rng):
    return steady(feed.n, feed.hurst, rng, feed.effect)


def wild_spread(feed, rng):
    return lfilter([1], [1, -PHI], steps(feed.n, 0.5, rng, feed.effect))


def daily(feed, rng):
    return CYCLIC[feed.effect][0](1440, rng, (feed.n, feed.hurst))


def real(feed, rng):
    return random_signs(record(feed.name))(feed, rng)


@functools.cache
def record(name):
    return read(Path(os.environ["FOU_STREAM_DATA"]), name)


def steady_feeds():
    """By group."""
    hursts, lams = (0.1, 0.3, 0.5, 0.7, 0.9), (0.0, 0.005, 0.03, 0.2)
    textures = ("clustered", "student", "sigma", "jumps")
    groups = {
        "fGn": [Feed("", feeds.clean, "increment", h, 4096) for h in hursts],
        "fBm and fOU": [
            Feed("", feeds.clean, "level", h, 10_000, lam=lam) for h in hursts for lam in lams
        ],
        "Clustered volatility, t(3), steps of σ, jumps": [
            *(Feed("", textured, "level", h, 30_000, t) for h in (0.1, 0.5, 0.9) for t in textures),
            *(Feed("", wild_spread, "level", 0.5, 10_000, t) for t in textures[:2]),
        ],
        "Effects": [feed for feed, *_ in feeds.EFFECTS] + feeds.PAIRS,
        "Cycles and sessions": [feed for feed, *_ in feeds.CYCLES] + [
            Feed("", daily, kind, hurst, 30_000, name, settings=settings)
            for name, (_, kind, hurst, _) in CYCLIC.items()
            for settings in ({}, {"period": 1440})
        ],
        "Moving means and wandering means": [
            *(Feed("", feeds.moving_mean, "increment", 0.7, 10_000, size=k) for k in (5, 20)),
            *(Feed("", feeds.wandering, "level", 0.5, 20_000, "", 0.05, q) for q in (0.05, 0.2)),
        ],
        "Flows": [Feed("", feeds.flows, "increment", h, 20_000) for h in (0.7, 0.8)],
    }  # fmt: skip
    if "FOU_STREAM_DATA" in os.environ:
        groups["Real returns with random signs"] = [
            Feed(name, real, "price", 0.5, 0, settings=record(name).settings) for name in PRICES
        ]
    return groups


def while_steady(feed):
    """Each path is estimated with all history and with a half-life, at its end and before."""
    case = [feed.n, round(100 * feed.hurst + 1e4 * feed.lam), *(feed.name + feed.effect).encode()]
    rng, pairs = np.random.default_rng([SEED, *case]), []
    for _ in range(PATHS // 2):
        made = feed.recipe(feed, rng)
        columns = made if isinstance(made, tuple) else (made,)
        for memory in ({}, {"halflife": 4096}):
            est = FOU(kind=feed.kind, **feed.settings | memory)
            for part in np.array_split(np.arange(len(columns[0])), 2):
                est.update_many(*(column[part] for column in columns))
                e = est.estimate()
                pairs.append((e, est.estimate(recent=True) if e.since else e))
    flagged = [
        np.mean([flag in e.flags for e, _ in pairs]) for flag in ("changed", "reversion_broken")
    ]
    covered = np.mean([[holds(e, feed.hurst) for e in pair] for pair in pairs], axis=0)
    errors = [
        [e.hurst.value - feed.hurst for e in pair] for pair in pairs if all(e.hurst for e in pair)
    ]
    rmse = np.sqrt(np.mean(np.square(errors), axis=0))
    return *flagged, covered[0] - covered[1], rmse[1] / rmse[0] - 1


def after_a_break(job):
    what, memory = job
    rng, delays, known, cleared = np.random.default_rng(SEED), [], [], []
    for _ in range(PATHS):
        past = lfilter([1], [1, -PHI], rng.standard_normal(20_000 + rng.integers(512)))
        shocks = rng.standard_normal(40_000)
        if what == "Reversion stops":
            x = past[-1] + shocks.cumsum()
        else:
            x, _ = lfilter(
                [1], [1, -PHI], shocks + 4 * (1 - PHI) / math.sqrt(1 - PHI**2), zi=past[-1:] * PHI
            )
        est, age = FOU(**MEMORIES[memory]), 0
        est.update_many(past)
        while age < 4000 and "reversion_broken" not in est.estimate().flags:
            est.update_many(x[age : age + 20])
            age += 20
        delays.append(age / HALF_LIFE)
        est.update_many(x[age:4000])
        known.append(bool(est.estimate().flags & {"reversion_broken", "no_mean_reversion"}))
        est.update_many(x[4000:])
        cleared.append("reversion_broken" not in est.estimate().flags)
    return [
        what,
        memory,
        f"{np.median(delays):.1f}",
        percent(np.mean(known)),
        percent(np.mean(cleared)),
    ]


def main():
    jobs = [(step, 30_000, memory) for step in STEPS for memory in MEMORIES]
    jobs += [(step, 1_000_000, "All history") for step in STEPS]
    header = [
        "H",
        "After",
        "Memory",
        "Silent, most",
        "`recent` covers, least",
        "Its width over a fresh one's, most",
    ]
    table("After a step of H, in %", header, in_parallel(after_a_step, jobs))
    rows = []
    for group, members in steady_feeds().items():
        worst = np.max(in_parallel(while_steady, members), axis=0)
        rows.append([group, len(members), *map(percent, worst)])
    header = [
        "Feeds",
        "Number",
        "`changed`",
        "`reversion_broken`",
        "Coverage lost by `recent`",
        "RMSE added",
    ]
    table("Steady feeds: the worst of each group, in %", header, rows)
    jobs = [
        (what, memory)
        for what in ("Reversion stops", "The mean moves by 4 sds")
        for memory in MEMORIES
    ]
    header = [
        "Break",
        "Memory",
        "Median delay, in half-lives",
        "Flagged 4,000 later, %",
        "Clear 40,000 later, %",
    ]
    table("A spread that breaks", header, in_parallel(after_a_break, jobs))


if __name__ == "__main__":
    main()
