"""Scenarios and their answers, always against a future that the fit has not seen.

`python -m benchmarks.decisions [PATHS] [SEED] [PART ...]`. All was tuned on seeds below 100.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import functools
import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import erfi

from benchmarks.common import in_parallel, race, table
from benchmarks.traffic_feeds import Link, fgn, office, real_series
from fou_stream import FOU, analyze, simulate

PAST, AHEAD, DAY = 4032, 2016, 288


def percent(share):
    return f"{100 * share:.0f}"


def backlog(values, capacity):
    """Lindley's recursion, step by step."""
    queue, found = 0.0, []
    for value in values.tolist():
        queue = max(queue + value - capacity, 0.0)
        found.append(queue)
    return np.array(found)


def needed_buffer(values, capacity, overflow=0.01):
    return np.sort(backlog(values, capacity))[-1 - int(overflow * len(values))]


def needed_capacity(values, buffer, overflow=0.01):
    def excess(capacity):
        return needed_buffer(values, capacity, overflow) - buffer

    return brentq(excess, 0, values.max(), rtol=1e-6) if excess(0) > 0 else 0.0


def amounts(shape, hurst, rng):
    return shape(fgn(PAST + AHEAD, hurst, rng)), {"kind": "increment"}


def link(which, rng):
    values, _ = which.but(days=21)(rng)
    return values, {"kind": "increment", "dt": 300, "period": 86_400}


def skewed_link(rng, **settings):
    mean, _ = Link(days=21).mean(rng)
    values = mean * np.exp(0.5 * fgn(len(mean), 0.8, rng))
    return values, {"kind": "increment", "period": DAY} | settings


def level(hurst, lam, kind, rng):
    values = simulate(PAST + AHEAD, hurst=hurst, lam=lam, sigma=0.01, seed=rng)
    return np.exp(values) if kind == "price" else values + 1, {"kind": kind}


def cyclic_level(rng):
    values, settings = level(0.5, 0.05, "level", rng)
    return values + 0.2 * np.sin(np.arange(len(values)) * 2 * np.pi / DAY), settings | {
        "period": DAY
    }


def gaussian(x):
    return 10 + x


def seldom(x):
    return np.maximum(x - 1, 0) ** 2


FEEDS = {
    **{f"Gaussian, H = {h}": functools.partial(amounts, gaussian, h) for h in (0.5, 0.7, 0.9)},
    **{f"Lognormal, H = {h}": functools.partial(amounts, np.exp, h) for h in (0.5, 0.7, 0.85)},
    "Mostly zeros, H = 0.7": functools.partial(amounts, seldom, 0.7),
    "A daily cycle": functools.partial(link, Link()),
    "Office hours, H = 0.6": functools.partial(link, Link(0.6, office, noise=0.15)),
    "Office hours and weekends": functools.partial(link, Link(shape=office, weekend=0.7)),
    "Uneven days": functools.partial(link, Link(late=15, height=0.05, noise=0.03)),
    "A skewed cycle": skewed_link,
    "A skewed cycle, with `log`": functools.partial(skewed_link, log=True),
    "A level that reverts, H = 0.3": functools.partial(level, 0.3, 0.02, "level"),
    "A level with a cycle": cyclic_level,
    "A price that walks": functools.partial(level, 0.5, 0, "price"),
}
ANSWERS = ["Total", "Peak", "95th percentile", "Time to a level", "Capacity", "Buffer"]


def covered(name, paths, seed):
    """The share of futures that each answer's band holds."""
    rng, found = np.random.default_rng([seed, *name.encode()]), []
    for _ in range(paths):
        values, settings = FEEDS[name](rng)
        past, future, tracker = values[:PAST], values[PAST:], FOU(**settings)
        tracker.update_many(past)
        drawn, dt = tracker.scenarios(AHEAD, 200, rng), settings.get("dt", 1)
        high = max(np.quantile(past, 0.998), past[-1] * 1.01)
        buffer, capacity = 3 * past.std(), past.mean() + past.std()
        there = np.flatnonzero(future >= high)
        pairs = [
            (drawn.total(), future.sum()),
            (drawn.peak(), future.max()),
            (drawn.percentile(95), np.percentile(future, 95)),
            (drawn.time_to(high), dt * (there[0] + 1) if len(there) else math.inf),
            (drawn.capacity(buffer), needed_capacity(future, buffer)),
            (drawn.buffer(capacity), needed_buffer(future, capacity)),
        ]
        found.append([band.low <= truth <= band.high for band, truth in pairs])
    return np.mean(found, axis=0)


def simulated(paths, seed):
    found = in_parallel(functools.partial(covered, paths=paths, seed=seed), FEEDS)
    rows = [[name, *map(percent, row)] for name, row in zip(FEEDS, found, strict=True)]
    table("Futures of 2,016 steps that the 95% band holds, in %", ["Feed", *ANSWERS], rows)


def norros(past, buffer, overflow=0.01):
    """The capacity of Norros's formula, with the estimated H and σ."""
    tracker = FOU(kind="increment")
    tracker.update_many(past)
    e = tracker.estimate()
    hurst, sigma = (e.hurst.value, e.sigma.value) if e.hurst else (0.95, past.std())
    shape = hurst**hurst * (1 - hurst) ** (1 - hurst) * math.sqrt(-2 * math.log(overflow))
    return past.mean() + (shape * sigma) ** (1 / hurst) * buffer ** (1 - 1 / hurst)


def capacities(name):
    """For buffers of 1 and of 10 mean steps: each way's error as a factor, and the band's hit."""
    series = real_series()[name]
    past, future = series.iloc[: len(series) // 2], series.to_numpy()[len(series) // 2 :]
    drawn = analyze(past, kind="increment").estimator.scenarios(len(future), 200, 0)
    rows = []
    for buffer in past.mean() * np.array([1, 10]):
        truth, band = needed_capacity(future, buffer), drawn.capacity(buffer)
        guesses = (
            band.value,
            needed_capacity(past.to_numpy(), buffer),
            norros(past.to_numpy(), buffer),
        )
        rows.append([*(np.array(guesses) / truth), band.low <= truth <= band.high])
    return rows


def real(*_):
    names = [name for name, x in real_series().items() if len(x) >= 2400 and x.min() >= 0]
    found = np.array(in_parallel(capacities, names))
    rows = [
        [name, *(f"{a:.2f}, {b:.2f}" for a, b in own.T[:3]), int(own[:, 3].sum())]
        for name, own in zip(names, found, strict=True)
    ]
    errors = np.abs(np.log(found[:, :, :3])).reshape(-1, 3)
    rows.append(["Median factor", *(f"{x:.2f}" for x in np.exp(np.median(errors, axis=0))), ""])
    rows.append(["Geometric mean factor", *(f"{x:.2f}" for x in np.exp(errors.mean(axis=0))), ""])
    within = map(percent, (errors < math.log(1.5)).mean(axis=0))
    rows.append(["Within 1.5, and covered, in %", *within, percent(found[:, :, 3].mean())])
    header = ["Series", "Scenarios", "Replaying the past", "Norros", "Bands that hold"]
    table("The capacity from the first half, over what the second needed", header, rows)


def packet_queue(times, sizes, rate, step):
    """The backlog at the end of each step, where packets are served at this rate as they come."""
    net = np.cumsum(sizes) - rate * times
    after = net - np.minimum.accumulate(net - sizes)
    ends = np.arange(times[0] + step, times[-1], step)
    last = np.searchsorted(times, ends) - 1
    return np.maximum(after[last] - rate * (ends - times[last]), 0)


def bellcore(step=0.01):
    """By buffer in bytes: the band for the capacity, and what a queue of packets then needed."""
    times, sizes = np.loadtxt(Path(os.environ["FOU_STREAM_DATA"], "BC-pAug89-small.TL")).T
    past, tracker = times < times[-1] / 2, FOU(step, kind="event")
    tracker.update_many(sizes[past], times[past])
    drawn, rows = tracker.scenarios(round(times[-1] / 2 / step), 200, 0), []
    for buffer in (10_000, 50_000, 250_000):

        def excess(rate, buffer=buffer):
            return np.quantile(packet_queue(times[~past], sizes[~past], rate, step), 0.99) - buffer

        band = drawn.capacity(buffer)
        rows.append([buffer, *(x / step for x in (band.value, band.low, band.high))])
        rows[-1].append(brentq(excess, 1e3, 1e8))
    return rows


def packets(*_):
    rows = [[f"{size:,}", *(f"{8e-6 * x:.2f}" for x in rates)] for size, *rates in bellcore()]
    header = ["Buffer, bytes", "Capacity", "Low", "High", "A queue of packets needed"]
    table("The Bellcore trace, in Mbit/s", header, rows)


GROWING = {
    "By 2 in 4 weeks": Link(growth=2, days=56),
    "By 1.3, office hours": Link(growth=1.3, shape=office, days=56),
    "By 1.3, with weekends": Link(growth=1.3, weekend=0.7, days=56),
    "By 1.1": Link(growth=1.1, days=56),
    "By 1.3, uneven days": Link(growth=1.3, late=15, height=0.05, noise=0.03, days=56),
}


def fills(name, paths, seed):
    """The share of bands that hold the day, and their median width in days."""
    rng, found, growing = np.random.default_rng([seed, *name.encode()]), [], GROWING[name]
    for _ in range(paths):
        values, times = growing(rng)
        past, future = np.split(values, 2)
        tracker = FOU(300, kind="increment", period=86_400)
        tracker.update_many(past, times[: len(past)])
        full = past[-7 * DAY :].max() * growing.growth**0.5
        band = tracker.scenarios(len(future), 200, rng).time_to(full)
        there = np.flatnonzero(future >= full)
        truth = 300 * (there[0] + 1) if len(there) else math.inf
        found.append(
            [band.low <= truth <= band.high, (min(band.high, 28 * 86_400) - band.low) / 86_400]
        )
    return np.mean(found, axis=0)[0], np.median(found, axis=0)[1]


def growth(paths, seed):
    found = in_parallel(functools.partial(fills, paths=paths // 2, seed=seed), GROWING)
    rows = [[name, percent(a), f"{b:.1f}"] for name, (a, b) in zip(GROWING, found, strict=True)]
    table("The day on which a link fills", ["Growth", "Covered, %", "Width, days"], rows)


def bertram(cost, lam):
    """The best entry in sds and the mean length of a trade, for H = ½ and a cost in sds."""
    entries = np.linspace(0.01, 4, 4000)
    times = np.pi / lam * erfi(entries / math.sqrt(2))
    best = np.argmax((2 * entries - cost) / times)
    return entries[best], times[best]


def earned(scores, entry, leave, cost):
    """By both sides, in sds a step."""
    total = 0.0
    for z in (scores, -scores):
        marks = np.flatnonzero((z >= entry) | (z <= leave))
        is_short = z[marks] >= entry
        turns = marks[np.flatnonzero(np.diff(is_short, prepend=False))]
        sold, bought = z[turns[: len(turns) // 2 * 2]].reshape(-1, 2).T
        total += (sold - bought - cost).sum()
    return total / len(scores)


def trades(job):
    """The levels' return on a fresh path over the best levels', and that of 2 and 0."""
    hurst, half_life, cost, seed = job
    model = {"hurst": hurst, "lam": math.log(2) / half_life}
    fresh = simulate(1 << 20, **model, seed=seed)
    sd, grid = fresh.std(), np.arange(-2, 2.01, 0.2)
    best = max(earned(fresh / sd, a, b, cost) for a in grid[11:] for b in grid if -a - 0.01 < b < a)
    found = []
    for path in range(1, 6):
        tracker = FOU()
        tracker.update_many(simulate(200 * half_life, **model, seed=seed + path))
        levels, unit = tracker.trade_levels(cost * sd), tracker.last_estimate.sd.value / sd
        own = earned(fresh / sd, unit * levels.entry, unit * levels.exit, cost)
        found.append([levels.entry, levels.holding_time, own / best, levels.return_rate / sd / own])
    return *np.mean(found, axis=0), earned(fresh / sd, 2, 0, cost) / best


def levels(_, seed):
    jobs = [(h, 50, cost, seed) for h in (0.2, 0.3, 0.5, 0.7, 0.8) for cost in (0.1, 0.4, 1.0)]
    rows = [
        [hurst, cost, f"{entry:.2f}", f"{held:.0f}", percent(share), percent(usual), f"{said:.2f}"]
        for (hurst, _, cost, _), (entry, held, share, said, usual) in zip(
            jobs, in_parallel(trades, jobs), strict=True
        )
    ]
    header = ["H", "Cost, sds", "Entry", "Holding time", "Of the best return, %", "2 and 0, %"]
    table("Trades, with a half-life of 50", [*header, "`return_rate` over the return"], rows)
    tracker, rows = FOU(), []
    tracker.update_many(simulate(2_000_000, hurst=0.5, lam=0.001, seed=seed))
    e = tracker.refit(hurst=0.5)
    for cost in (0.1, 0.4, 1.0, 2.0):
        own, (entry, held) = tracker.trade_levels(cost * e.sd.value), bertram(cost, e.lam.value)
        rows.append(
            [cost, f"{own.entry:.2f}", f"{entry:.2f}", f"{own.holding_time:,.0f}", f"{held:,.0f}"]
        )
    header = ["Cost, sds", "Entry", "Bertram's", "Holding time", "Bertram's"]
    table("H = ½, and λ = 0.001", header, rows)


def har(values, ahead, end, logs):
    """Corsi's regression on the last day, week and month, from what was known at `end`."""
    series = pd.Series(np.log(values[:end]) if logs else values[:end])
    design = np.c_[np.ones(end), *(series.rolling(span).mean() for span in (1, 5, 22))]
    target = pd.Series(values[:end]).rolling(ahead).mean().shift(-ahead).to_numpy()
    known, target = slice(21, end - ahead), np.log(target) if logs else target
    coefficients = np.linalg.lstsq(design[known], target[known])[0]
    value, residuals = design[-1] @ coefficients, target[known] - design[known] @ coefficients
    return math.exp(value + residuals.var() / 2) if logs else max(value, values[:end].min())


def qlikes(ahead, every=5):
    """Of the scenarios, of HAR, and of HAR on logarithms."""
    path = Path(os.environ["FOU_STREAM_DATA"], "oxfordman_spx_rv5.csv")
    values, tracker, ratios = pd.read_csv(path)["rv5"].to_numpy(), FOU(kind="price"), []
    tracker.update_many(values[: 1000 - every])
    for end in range(1000, len(values) - ahead, every):
        tracker.update_many(values[end - every : end])
        own = tracker.scenarios(ahead, 1000, end).total().value / ahead
        guesses = own, har(values, ahead, end, False), har(values, ahead, end, True)
        ratios.append(values[end : end + ahead].mean() / np.array(guesses))
    return np.mean(ratios - np.log(ratios) - 1, axis=0)


def variance(*_):
    rows = [[days, *(f"{x:.3f}" for x in qlikes(days))] for days in (5, 22)]
    header = ["Days", "The total's mean", "HAR", "HAR on logarithms"]
    table("QLIKE on the S&P 500's realised variance", header, rows)


def speed(_, seed):
    rng, rows = np.random.default_rng(seed), []
    for name in ("Gaussian, H = 0.7", "Lognormal, H = 0.7", "A skewed cycle", "A price that walks"):
        values, settings = FEEDS[name](rng)
        (tracker := FOU(**settings)).update_many(values)
        own, peer = race(
            lambda t=tracker: t.scenarios(2016), lambda: rng.standard_normal((1000, 2016)), rounds=7
        )
        rows.append([name, f"{own / peer:.1f}"])
    table("1,000 paths of 2,016 steps, over NumPy's normals", ["Feed", "Ratio"], rows)


def main(paths=200, seed=100, *parts):
    for part in (simulated, real, packets, growth, levels, variance, speed):
        if part.__name__ in parts or not parts:
            part(int(paths), int(seed))


if __name__ == "__main__":
    main(*sys.argv[1:])
