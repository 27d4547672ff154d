"""How often `suggest` finds the kind, and what that costs. `python -m benchmarks.kinds [PATHS]`."""

import numpy as np

from benchmarks import feeds
from benchmarks.changes import PATHS, SEED, holds, percent, steady_feeds
from benchmarks.common import in_parallel, table
from benchmarks.feeds import Feed
from benchmarks.scenarios import steps
from fou_stream import FOU, suggest

LONGEST = 20_000


def returns(feed, rng):
    return steps(feed.n, feed.hurst, rng, feed.effect)


def groups():
    """Of the feeds without times. The last has those that are a quickly reverting level as well."""
    found = {
        group: [f.but(n=min(f.n, LONGEST)) for f in members if f.kind != "price"]
        for group, members in steady_feeds().items()
    }
    found["Effects"] += [feed.but(n=2000) for feed, *_ in feeds.EFFECTS]
    found["Rough paths, H = 0.05 to 0.15"] = [
        Feed("", feeds.clean, "level", h, n, lam=lam)
        for h in (0.05, 0.1, 0.15) for n in (2000, 10_000) for lam in (0, 0.03)
    ]  # fmt: skip
    for lam in (0.2, 0.5):
        quick = [Feed("", feeds.clean, "level", h, 2000, lam=lam) for h in (0.1, 0.3, 0.5, 0.7)]
        found[f"Levels with λΔ = {lam}, n = 2,000"] = quick
    found["Returns, clustered and t(3) too, n = 2,000"] = [
        Feed("", returns, "increment", h, 2000, texture)
        for h in (0.3, 0.5, 0.7, 0.9) for texture in ("gaussian", "clustered", "student")
    ]  # fmt: skip
    return {group: members for group, members in found.items() if members}


def scored(feed):
    rng, rows = np.random.default_rng([SEED, feed.n, round(100 * feed.hurst)]), []
    for _ in range(PATHS // 4):
        x = feed.recipe(feed, rng)
        found = suggest(x)
        logs = {"log": True} if feed.settings.get("log") and found["kind"] != "level" else {}
        estimators = FOU(**found, **logs), FOU(kind=feed.kind, **feed.settings)
        for each in estimators:
            each.update_many(x)
        rows.append(
            [found["kind"] == feed.kind, *(holds(e.estimate(), feed.hurst) for e in estimators)]
        )
    return np.mean(rows, axis=0)


def main():
    scores = {group: np.array(in_parallel(scored, members)) for group, members in groups().items()}
    scores["All"] = np.vstack(list(scores.values()))
    rows = []
    for group, each in scores.items():
        right, *covered = each.mean(axis=0)
        rows.append([group, len(each), *map(percent, [right, each[:, 0].min(), *covered])])
    header = [
        "Feeds",
        "Number",
        "Kind right",
        "On the worst",
        "Covers H",
        "With the settings given",
    ]
    table("With no settings, in %", header, rows)


if __name__ == "__main__":
    main()
