"""What a trading system runs on: the flag of a break, z-scores, the halving time and `screen`.

`python -m benchmarks.signals [PATHS] [SEED] [PART ...]`. All was tuned on seeds below 100.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import itertools
import math
import sys
import time

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.stattools import coint

from benchmarks.common import in_parallel, race, table
from benchmarks.scenarios import steps
from fou_stream import FOU, Pair, screen, simulate
from tests.reference import halving_time

BROKEN = "reversion_broken"


def percent(share):
    return f"{100 * share:.1f}"


def shocks(n, rng, texture):
    """Under `jumps`, one step in 1,000 has 15 times the usual sd."""
    wild = 1 + 14 * (rng.random(n) < 0.001) if texture == "jumps" else 1
    return steps(n, 0.5, rng, texture) * wild


def reverting(n, half_life, rng, texture="gaussian"):
    """An AR(1) that starts in its stationary state."""
    lead = round(8 * half_life)
    return lfilter([1], [1, -(0.5 ** (1 / half_life))], shocks(n + lead, rng, texture))[lead:]


def legs(spread, rng):
    x = 500 * np.exp(0.25 * rng.standard_normal(len(spread)).cumsum() / math.sqrt(len(spread)))
    return 1.5 * x + spread, x


def promises(estimate):
    """Whether it gives a half-life."""
    return bool(estimate and estimate.half_life and estimate.half_life.value)


def after_a_split(job):
    """The shares of 100 bars on which `estimate`, and the fit of the z-score, have the flag."""
    n, half_life, memory, paths, seed = job
    rng, found = np.random.default_rng([seed, n]), []
    for _ in range(paths):
        start = n + rng.integers(64)
        y, x = legs(reverting(start + 100, half_life, rng), rng)
        y[start:] /= 2
        pair = Pair(**memory)
        pair.update_many(y[:start], x[:start])
        if not promises(pair.refit()):
            continue
        for tick in zip(y[start:], x[start:], strict=True):
            pair.update(*tick)
            pair.zscore()
            fits = pair.estimate(), pair.last_estimate
            found.append([*(BROKEN in e.flags for e in fits), promises(fits[0])])
    return np.mean(found, axis=0)


def after_a_walk(job):
    """Of the spreads that were flagged: those that ever get a half-life back, or lose the flag."""
    n, half_life, memory, hedged, paths, seed = job
    rng, found = np.random.default_rng([seed, n]), []
    for _ in range(paths):
        spread = reverting(n, half_life, rng)
        spread = np.append(spread, spread[-1] + rng.standard_normal(2 * n).cumsum())
        columns = legs(spread, rng) if hedged else (spread,)
        tracker, fits = (Pair if hedged else FOU)(**memory), []
        for start, end in itertools.pairwise([0, *range(n, 3 * n + 1, n // 20)]):
            tracker.update_many(*(column[start:end] for column in columns))
            fits.append(tracker.estimate(recent=True))
        since = list(itertools.dropwhile(lambda e: BROKEN not in e.flags, fits))
        found.append(
            [bool(since), any(map(promises, since)), any(BROKEN not in e.flags for e in since)]
        )
    flagged, back, withdrawn = np.sum(found, axis=0)
    return flagged / paths, back / max(flagged, 1), withdrawn / max(flagged, 1)


def while_sound(job):
    """The share of estimates that have the flag."""
    n, half_life, texture, hedged, paths, seed = job
    rng, found = np.random.default_rng([seed, n]), []
    for _ in range(paths):
        if half_life == math.inf:
            spread = shocks(n, rng, texture).cumsum()
        elif isinstance(texture, float):
            spread = reverting(n, half_life, rng) + texture * rng.standard_normal(n).cumsum()
        else:
            spread = reverting(n, half_life, rng, texture)
        columns, tracker = (legs(spread, rng), Pair()) if hedged else ((spread,), FOU())
        for part in np.array_split(np.arange(n), 4):
            tracker.update_many(*(column[part] for column in columns))
            found.append(BROKEN in tracker.estimate().flags)
    return np.mean(found)


def breaks(paths, seed):
    jobs = [(500, 5, {}), (1000, 10, {}), (1400, 20, {}), (5000, 20, {}), (20_000, 50, {})]
    jobs += [
        (1000, 10, {"window": 500}),
        (2000, 20, {"window": 1000}),
        (5000, 10, {"halflife": 500}),
    ]
    rows = in_parallel(after_a_split, [(*job, paths // 4, seed) for job in jobs])
    header = ["Bars", "Half-life", "Memory", "`estimate`", "`last_estimate`", "A half-life"]
    rows = [
        [f"{n:,}", h, named(m), *map(percent, row)]
        for (n, h, m), row in zip(jobs, rows, strict=True)
    ]
    table("The 100 bars after a split: flagged, in %", header, rows)
    jobs = [(1000, 5, {}), (2000, 10, {}), (5000, 20, {}), (20_000, 20, {})]
    jobs += [(2000, 10, {"window": 2000}), (5000, 20, {"halflife": 4096})]
    jobs = [(*job, hedged) for job in jobs for hedged in (False, True)]
    rows = in_parallel(after_a_walk, [(*job, paths, seed) for job in jobs])
    header = ["Bars", "Half-life", "Memory", "Class", "Flagged", "A half-life again", "Flag lost"]
    rows = [
        [f"{n:,}", h, named(m), "`Pair`" if hedged else "`FOU`", *map(percent, row)]
        for (n, h, m, hedged), row in zip(jobs, rows, strict=True)
    ]
    table("A spread that then walks for twice as long, in % of paths", header, rows)
    kinds = [(10, "gaussian"), (10, "student"), (10, "clustered"), (10, "jumps"), (50, "gaussian")]
    kinds += [(10, 0.05), (10, 0.2), (math.inf, "gaussian"), (math.inf, "jumps")]
    sizes = list(itertools.product((1000, 4000, 20_000), (False, True)))
    jobs = [(n, *kind, hedged, paths, seed) for kind in kinds for n, hedged in sizes]
    shares = np.reshape(in_parallel(while_sound, jobs), (len(kinds), -1))
    rows = [[*kind, *map(percent, row)] for kind, row in zip(kinds, shares, strict=True)]
    header = [f"{'`Pair`' if hedged else '`FOU`'}, {n:,}" for n, hedged in sizes]
    table("False flags, in %", ["Half-life", "Steps, or the mean's walk", *header], rows)


def named(memory):
    return ", ".join(f"`{name}={value}`" for name, value in memory.items()) or "All"


def beyond_two(job):
    """The share of bars that have a z-score, and of those on which it is beyond ±2."""
    window, hurst, hedged, known, paths, seed = job
    rng, scores = np.random.default_rng([seed, window]), []
    for _ in range(paths):
        spread = simulate(8 * window, hurst=hurst, lam=math.log(2) / 20, seed=rng.integers(2**32))
        columns = legs(spread, rng) if hedged else (spread,)
        tracker = (Pair if hedged else FOU)(window=window)
        tracker.update_many(*(column[:window] for column in columns))
        tracker.refit(hurst=hurst if known else None)
        for tick in np.column_stack(columns)[window:].tolist():
            tracker.update(*tick)
            scores.append(tracker.zscore())
    scores = np.array(scores, float)
    scores, share = scores[~np.isnan(scores)], np.mean(~np.isnan(scores))
    return share, np.mean(np.abs(scores) > 2)


def zscores(paths, seed):
    kinds = [(0.5, False, False), (0.5, False, True), (0.5, True, False), (0.5, True, True)]
    kinds += [(0.3, False, False), (0.7, False, False), (0.3, True, False), (0.7, True, False)]
    windows = (400, 500, 1000, 2000, 5000)
    jobs = [(w, *kind, max(paths * 200 // w, 2), seed) for kind in kinds for w in windows]
    found = np.reshape(in_parallel(beyond_two, jobs), (len(kinds), len(windows), 2))
    rows = [
        [hurst, "`Pair`" if hedged else "`FOU`", "Given" if known else "Fitted"]
        + [f"{percent(beyond)} of {100 * share:.0f}" for share, beyond in row]
        for (hurst, hedged, known), row in zip(kinds, found, strict=True)
    ]
    header = ["H", "Class", "H is", *(f"Window {w:,}" for w in windows)]
    table("Bars with |z| over 2, in % of those with a z-score; a half-life of 20", header, rows)


def covers_halving(job):
    hurst, half_life, n, paths, seed = job
    lam, found = math.log(2) / half_life, []
    truth = halving_time(hurst, lam)
    for path in range(paths):
        tracker = FOU()
        tracker.update_many(simulate(n, hurst=hurst, lam=lam, seed=seed * 10**6 + path))
        if (band := tracker.estimate().halving_time) and band.value:
            found.append([band.low <= truth <= band.high, band.high / band.low])
        else:
            found.append([bool(band) and band.low <= truth, math.inf])
    return truth, np.mean(found, axis=0)[0], np.median(found, axis=0)[1]


def halving(paths, seed):
    jobs = list(itertools.product((0.1, 0.2, 0.3, 0.5, 0.7, 0.9), (10, 51), (2000, 20_000)))
    found = in_parallel(covers_halving, [(*job, 2 * paths, seed) for job in jobs])
    rows = [
        [hurst, half_life, f"{n:,}", f"{truth:.3g}", percent(covered), f"{factor:.2f}"]
        for (hurst, half_life, n), (truth, covered, factor) in zip(jobs, found, strict=True)
    ]
    header = ["H", "Half-life", "n", "Halving time", "Covered, %", "The band, as a factor"]
    table("The halving time", header, rows)


def walks(n, rng, count=20, texture="gaussian"):
    return {i: steps(n, 0.5, rng, texture).cumsum() for i in range(count)}


def discoveries(job):
    """The share of screens that find anything, and of their p-values under 0.05 and 0.001."""
    n, texture, hurst, runs, seed = job
    rng = np.random.default_rng([seed, n])
    tables = [screen(walks(n, rng, texture=texture), hurst=hurst) for _ in range(runs)]
    pvalues = np.concatenate([each["pvalue"] for each in tables])
    anything = np.mean([each["qvalue"][0] <= 0.05 for each in tables])
    return anything, np.mean(pvalues < 0.05), np.mean(pvalues < 0.001)


def among_pairs(job):
    """Three true pairs among ten columns: the share found, and that of false discoveries."""
    n, size, hurst, runs, seed = job
    rng, found, true = np.random.default_rng([seed, n]), [], {(0, 1), (2, 3), (4, 5)}
    for _ in range(runs):
        frame = walks(n, rng, 10)
        frame |= {y: frame[x] + size * reverting(n, 5, rng) for y, x in true}
        rows = screen(frame, hurst=hurst)
        named = set(rows[rows["qvalue"] <= 0.05][["y", "x"]].tolist())
        found.append([len(named & true) / 3, len(named - true) / max(len(named), 1)])
    return np.mean(found, axis=0)


def planted(paths, seed):
    jobs = list(itertools.product((1000, 4000), (0.5, 1, 2), (None, 0.5)))
    found = in_parallel(among_pairs, [(*job, paths // 4, seed) for job in jobs])
    rows = [
        [f"{n:,}", size, "Given" if hurst else "Fitted", *map(percent, row)]
        for (n, size, hurst), row in zip(jobs, found, strict=True)
    ]
    header = ["n", "The spread's shocks, over the walk's", "H is", "Found", "False discoveries"]
    table("`screen` on three pairs with a half-life of 5, among ten columns, in %", header, rows)


def screens(paths, seed):
    jobs = list(itertools.product((250, 1000, 5000), ("gaussian", "clustered"), (None, 0.5)))
    found = in_parallel(discoveries, [(*job, paths // 2, seed) for job in jobs])
    rows = [
        [f"{n:,}", texture, "Given" if hurst else "Fitted", *(f"{100 * x:.2f}" for x in row)]
        for (n, texture, hurst), row in zip(jobs, found, strict=True)
    ]
    header = ["n", "Steps", "H is", "Runs with a q ≤ 0.05", "p < 0.05", "p < 0.001"]
    table("`screen` on 20 independent walks, in %", header, rows)


def speed(_, seed):
    rng = np.random.default_rng(seed)
    frame = walks(1000, rng)

    def peer(**options):
        return [coint(y, x, **options) for y, x in itertools.combinations(frame.values(), 2)]

    ours, usual, least = race(
        lambda: screen(frame), peer, lambda: peer(maxlag=1, autolag=None), rounds=3
    )
    rows = [["`screen`, over `coint`", ours / usual], ["The same, with one lag", ours / least]]
    y, x = legs(reverting(101_000, 10, rng), rng)
    ticks = np.c_[y, x][1000:].tolist()

    def single():
        update = FOU(window=1000).update
        for value, _ in ticks:
            update(value)

    def trading(**settings):
        pair = Pair(**settings)
        pair.update_many(y[:1000], x[:1000])
        pair.refit()
        for first, second in ticks:
            pair.update(first, second)
            pair.zscore()

    cases = [{"window": 1000, "refit_every": math.inf}, {}, {"window": 1000}]
    unit, *times = race(single, *(lambda c=c: trading(**c) for c in cases), rounds=5)
    for case, taken in zip(cases, times, strict=True):
        rows.append([f"`Pair.update` and `zscore`, over `FOU.update`: {named(case)}", taken / unit])
    rows.append(["The slowest bar of 1,000 instruments, over the median", slowest_bar(rng)])
    table(
        "Times in a trading loop", ["", "Ratio"], [[name, f"{ratio:.2f}"] for name, ratio in rows]
    )


def slowest_bar(rng):
    bars = np.array([reverting(3000, 10, rng) for _ in range(1000)])
    trackers, times = [FOU(window=2000, refit_every=math.inf) for _ in bars], []
    for tracker, past in zip(trackers, bars, strict=True):
        tracker.update_many(past[:2000])
        tracker.refit()
    for bar in bars[:, 2000:].T.tolist():
        began = time.thread_time()
        for tracker, value in zip(trackers, bar, strict=True):
            tracker.update(value)
            tracker.zscore()
        times.append(time.thread_time() - began)
    return max(times) / np.median(times)


def main(paths=200, seed=100, *parts):
    for part in (breaks, zscores, halving, screens, planted, speed):
        if part.__name__ in parts or not parts:
            part(int(paths), int(seed))


if __name__ == "__main__":
    main(*sys.argv[1:])
