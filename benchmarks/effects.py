"""The fit on feeds with noise, averaging, short-range structure, shifts and bursts.

`python -m benchmarks.effects [PATHS]`. The penalties were tuned on other seeds, on the rows
as they stand and on sizes up to 200,000.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import warnings

import numpy as np

from benchmarks.common import in_parallel, table
from benchmarks.feeds import (
    EFFECTS,
    PAIRS,
    Feed,
    clean,
    flows,
    moving_mean,
    no_truth,
    rounded,
    traded,
    variations,
)

PATHS = int(sys.argv[1]) if len(sys.argv) > 1 else 500
SEED = 100
PEER_PATHS = 40  # only their mean is shown
SCORES = ["Mean H", "Covers H", "Width", "Silent", "Named", "Covers σ", "Covers λ"]
SHORT = Feed("Short", clean, "level", 0.5, 252, lam=np.log(2) / 5)


def percent(share):
    return "-" if np.isnan(share) else f"{100 * share:.0f}"


def scored(feed):
    score = feed.run(PATHS, SEED)
    del score.estimates
    return score


def cells(score):
    shares = (score.silent, score.named, score.sigma, score.lam)
    return [
        f"{score.mean:.3f}",
        percent(score.coverage),
        f"{score.width:.3f}",
        *map(percent, shares),
    ]


def with_limits(title, rows, more=(), further=lambda feed: ()):
    lines = []
    for (feed, coverage, width), score in zip(
        rows, in_parallel(scored, [r[0] for r in rows]), strict=True
    ):
        if score.coverage < coverage or score.width > width or score.silent >= 0.1:
            print(f"{feed.name} misses its limits: {coverage=}, {width=}", file=sys.stderr)
        lines.append([feed.name, feed.hurst, f"{feed.n:,}", *cells(score), *further(feed)])
    table(title, ["Feed", "H", "n", *SCORES, *more], lines)


def sweep(feeds):
    """Every variation, and then each feed's summary."""
    jobs = [(feed, change, varied) for feed in feeds for change, varied in variations(feed)]
    found = list(zip(jobs, in_parallel(scored, [job[2] for job in jobs]), strict=True))
    table(
        "Every cell",
        ["Feed", "Change", *SCORES],
        [[f.name, c, *cells(s)] for (f, c, _), s in found],
    )
    lines = []
    for feed in feeds:
        own = {change: score for (each, change, _), score in found if each is feed}
        worst = max(own, key=lambda change: own[change].silent)
        good = sum(score.silent < 0.1 for score in own.values())
        medians = (
            np.median([getattr(s, name) for s in own.values()])
            for name in ("coverage", "sigma", "lam")
        )
        lines.append(
            [
                feed.name,
                *map(percent, medians),
                f"{good} of {len(own)}",
                worst,
                percent(own[worst].silent),
            ]
        )
    header = [
        "Feed",
        "Median cover of H",
        "σ",
        "λ",
        "Cells under 10% silent",
        "Worst cell",
        "Its silent errors",
    ]
    table("The sweep", header, lines)


def coarse_ticks():
    walks = [
        Feed("Ticks", rounded, "level", 0.5, n, size=tick / 2)
        for n in (2000, 20_000)
        for tick in (3, 4, 8, 16)
    ]
    found = zip(walks, in_parallel(scored, walks), strict=True)
    rows = [[f"{2 * f.size:g}", f"{f.n:,}", *cells(s)[:4], percent(s.reverts)] for f, s in found]
    table("A walk on coarse ticks", ["Tick", "n", *SCORES[:4], "Claims a half-life"], rows)


def peers(feed):
    import antropy
    import whittlehurst

    rng = np.random.default_rng(SEED)
    paths = (feed.recipe(feed, rng) for _ in range(PEER_PATHS))
    steps = [x if feed.kind == "increment" else np.diff(x) for x in paths]
    with warnings.catch_warnings(action="ignore"):
        methods = (whittlehurst.whittle, antropy.detrended_fluctuation)
        return [f"{np.mean([method(x) for x in steps]):.2f}" for method in methods]


def alphas(job):
    alpha, given = job
    true = Feed("α", clean, "increment" if alpha < 1 else "level", round(alpha % 1, 2), 8192)
    rng = np.random.default_rng([SEED, round(100 * alpha)])
    found = [
        true.but(kind=given, recipe=lambda _, rng: true.clean(rng)).estimate(rng).alpha
        for _ in range(PATHS)
    ]
    covers = np.mean([band.low <= alpha <= band.high for band in found])
    return f"{np.median([band.value for band in found]):.3f}, {percent(covers)}%"


def main():
    with_limits("Effects", EFFECTS, ["whittlehurst", "antropy"], peers)
    rows = [[f.name, *cells(s)] for f, s in zip(PAIRS, in_parallel(scored, PAIRS), strict=True)]
    table("Two at once", ["Feed", *SCORES], rows)

    means = [
        Feed(f"{length} steps", moving_mean, "increment", hurst, 10_000, "overlap", size=length)
        for length in (2, 4, 5, 20, 30, 60)
        for hurst in (0.5, 0.7, 0.9)
    ]
    found = zip(means, in_parallel(scored, means), strict=True)
    rows = [[f.name, f.hurst, *cells(s)[:-1], percent(s.false_cycle)] for f, s in found]
    table("Moving means, n = 10,000", ["Of", "H", *SCORES[:-1], "`unremoved_cycle`"], rows)
    others = [
        *(
            Feed("Flows", flows, "increment", h, n, gain=no_truth)
            for h in (0.7, 0.8)
            for n in (10_000, 100_000)
        ),
        *(
            Feed("Trades", traded, "price", h, 20_000, lam=lam, gain=no_truth)
            for h, lam in ((0.5, 0.1), (0.3, 0), (0.7, 0))
        ),
    ]
    found = zip(others, in_parallel(scored, others), strict=True)
    rows = [[f.name, f.hurst, f"{f.n:,}", *cells(s)[:4]] for f, s in found]
    table(
        "Flows with Pareto durations, and trades at random times",
        ["Feed", "H", "n", *SCORES[:4]],
        rows,
    )

    values, kinds = (0.05, 0.5, 0.9, 0.97, 1.03, 1.1, 1.5, 1.95), ("level", "increment")
    found = iter(in_parallel(alphas, [(alpha, kind) for kind in kinds for alpha in values]))
    rows = [[f"`{kind}`", *(next(found) for _ in values)] for kind in kinds]
    table("α, n = 8,192: its median, and coverage", ["Given as", *map(str, values)], rows)

    records = {"H free": SHORT, "`hurst=0.5`": SHORT.but(options={"hurst": 0.5})}
    rows = []
    for name, feed in records.items():
        reverting, walk = (each.run(4 * PATHS, SEED) for each in (feed, feed.but(lam=0)))
        rows.append(
            [name, *(f"{100 * x:.1f}" for x in (reverting.reverts, reverting.lam, walk.reverts))]
        )
    table("252 values", ["Fit", "Finds a half-life of 5", "Covers it", "Finds one in a walk"], rows)
    sweep([EFFECTS[i][0] for i in (0, 2, 3, 5, 6, 7, 10, 11, 12)])
    coarse_ticks()


if __name__ == "__main__":
    main()
