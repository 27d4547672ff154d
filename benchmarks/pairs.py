"""Spreads whose mean wanders, and `Pair` beside statsmodels. `python -m benchmarks.pairs [PATHS]`.

The penalty and the critical value were tuned on seeds below 100.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import math

import numpy as np
from scipy.signal import lfilter
from statsmodels.regression.rolling import RollingOLS
from statsmodels.tsa.stattools import coint

from benchmarks import feeds
from benchmarks.changes import PATHS, SEED, holds, percent
from benchmarks.common import in_parallel, race, table
from benchmarks.feeds import Feed
from benchmarks.scenarios import kalman_reverting_part, steps
from fou_stream import FOU, Pair

PHI, N, FOLLOWED = 0.95, 20_000, 2000


def with_a_walk(size):
    rng, rows = np.random.default_rng([SEED, round(100 * size)]), []
    for _ in range(PATHS):
        part = lfilter([1], [1, -PHI], rng.standard_normal(N + FOLLOWED))
        x = part + size * rng.standard_normal(N + FOLLOWED).cumsum()
        est = FOU()
        est.update_many(x[:N])
        e, scores = est.estimate(), []
        for value in x[N:].tolist():
            est.update(value)
            scores.append(est.zscore() or 0.0)
        lam, best = e.lam, kalman_reverting_part(x, PHI, size)[N:]
        rows.append(
            [
                "wandering_mean" in e.effects,
                holds(e, 0.5),
                bool(lam and 0 < lam.low <= -math.log(PHI) <= lam.high),
                bool(e.wander and e.wander.low <= size <= e.wander.high),
                "reversion_broken" in e.flags,
                lam.high / lam.low if lam and lam.low else math.inf,
                *(np.corrcoef(z, part[N:])[0, 1] if any(z) else 0 for z in (scores, best)),
            ]
        )
    rows = np.array(rows)
    figures = np.median(rows[:, 5]), *rows[:, 6:].mean(axis=0)
    return [size, *map(percent, rows[:, :5].mean(axis=0)), *(f"{x:.2f}" for x in figures)]


def without_one(feed):
    score = feed.run(2 * PATHS, SEED)
    return [feed.name, f"{feed.n:,}", percent(score.named), percent(score.coverage)]


def unrelated(job):
    n, correlation, texture = job
    rng, found = np.random.default_rng([SEED, n]), []
    for _ in range(5 * PATHS):
        dx, own = steps(n, 0.5, rng, texture), steps(n, 0.5, rng, texture)
        pair = Pair()
        pair.update_many(
            (correlation * dx + math.sqrt(1 - correlation**2) * own).cumsum(), dx.cumsum()
        )
        found.append([reverts(pair.estimate(hurst=hurst)) for hurst in (None, 0.5)])
    return [f"{n:,}", correlation, texture, *map(percent, np.mean(found, axis=0))]


def reverts(estimate):
    return bool(estimate.lam and estimate.lam.low > 0)


def related(job):
    n, half_life, correlation, size = job
    rng, found = np.random.default_rng([SEED, n]), []
    for _ in range(2 * PATHS):
        dx, own, walk = rng.standard_normal((3, n))
        shocks = correlation * dx + math.sqrt(1 - correlation**2) * own
        x = dx.cumsum()
        y = 1.5 * x + lfilter([1], [1, -(0.5 ** (1 / half_life))], shocks) + size * walk.cumsum()
        pair = Pair()
        pair.update_many(y, x)
        ratio, peer = pair.ratio(), coint(y, x, maxlag=1, autolag=None).pvalue < 0.05
        powers = (reverts(pair.estimate(hurst=hurst)) for hurst in (None, 0.5))
        found.append([*powers, peer, ratio.low <= 1.5 <= ratio.high])
    return [f"{n:,}", half_life, correlation, size, *map(percent, np.mean(found, axis=0))]


def speed():
    rng, window = np.random.default_rng(SEED), 1000
    x = rng.standard_normal(N).cumsum()
    y = 1.5 * x + lfilter([1], [1, -PHI], rng.standard_normal(N))
    ticks, design = np.c_[y, x].tolist(), np.c_[np.ones(N), x]

    def single():
        update = FOU(window=window).update
        for value, _ in ticks:
            update(value)

    def updates():
        update = Pair(window=window).update
        for first, second in ticks:
            update(first, second)

    def trading():
        pair = Pair(window=window)
        for first, second in ticks:
            pair.update(first, second)
            pair.zscore()

    def tests():
        for end in range(window, window + N // 1000):
            coint(y[end - window : end], x[end - window : end], maxlag=1, autolag=None)

    jobs = {
        "`FOU.update`": single,
        "`Pair.update`": updates,
        "`Pair.update` and `zscore`": trading,
        "statsmodels' `RollingOLS`, on the whole array": lambda: RollingOLS(y, design, window).fit(
            params_only=True
        ),
        "statsmodels' `coint`, on each window": tests,
    }
    times = race(*jobs.values(), rounds=5)
    times[-1] *= 1000
    rows = [[name, f"{time / times[0]:,.1f}"] for name, time in zip(jobs, times, strict=True)]
    table("A tick with a window of 1,000, over `FOU.update`", ["", "Ratio"], rows)


def main():
    header = ["Walk", "Named", "Covers H", "The half-life", "`wander`", "`reversion_broken`"]
    header += ["Half-life's band, as a factor", "Correlation of z", "Kalman's"]
    table(
        "AR(0.95) and a walk, n = 20,000", header, in_parallel(with_a_walk, [0.05, 0.1, 0.2, 0.4])
    )
    plain = [
        Feed(name, recipe, "level", hurst, n, "wandering_mean", lam)
        for name, recipe, hurst, lam in [
            ("fOU", feeds.clean, 0.5, 0.05),
            ("Rough fOU", feeds.clean, 0.2, 0.02),
            ("A walk", feeds.clean, 0.5, 0),
            ("A walk with bounce", feeds.bounce, 0.5, 0),
        ]
        for n in (2000, N)
    ]
    table(
        "With no such walk, in %",
        ["Feed", "n", "Named", "Covers H"],
        in_parallel(without_one, plain),
    )
    jobs = [(n, c, t) for n in (500, 5000) for c in (0, 0.8) for t in ("gaussian", "clustered")]
    header = ["n", "Correlation of the steps", "Volatility", "H free", "`hurst=0.5`"]
    table("Walks that are no pair: a half-life, in %", header, in_parallel(unrelated, jobs))
    jobs = [(500, 3, 0, 0), (500, 10, 0, 0), (500, 20, 0, 0), (500, 10, 0.7, 0), (5000, 10, 0, 0)]
    jobs += [(5000, 100, 0, 0), (5000, 200, 0, 0), (5000, 100, 0.7, 0), (5000, 10, 0, 0.1)]
    header = [
        "n",
        "Half-life",
        "Correlation with x",
        "Walk",
        "Power, H free",
        "`hurst=0.5`",
        "`coint`",
    ]
    table("True pairs, in %", [*header, "Covers the ratio"], in_parallel(related, jobs))
    speed()


if __name__ == "__main__":
    main()
