"""What each constant of `inference/tuning.py` is needed for.

`python -m benchmarks.tuning [PATHS] [SEED]` switches one off at a time, in the cell that its
comment names. With constants' names after those, it finds the cell that loses most without each.
The comments come from that search, with 300 paths and seed 1.
"""

import ctypes
import math
import re
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks import feeds
from benchmarks.changes import PATHS, PHI, SEED, daily, holds, percent, textured, width, wild_spread
from benchmarks.common import in_parallel, table
from benchmarks.feeds import DAY, Daily, Feed, Plus, clean
from benchmarks.scenarios import steps
from benchmarks.traffic_feeds import LINKS
from fou_stream import FOU, Pair
from fou_stream.inference import tuning

INF, FREE = math.inf, (0.0, 0.0)
# For each constant, the value that switches its rule off, or else that a textbook would give it.
OFF = {
    "CHANCE_DISPERSION": 1.0, "CERTAIN_DISPERSION": INF, "SHRINKAGE": 0.0, "BURSTY": 0.0,
    "BURST_MARGIN": 1.0, "MOST_EXPOSURE": 1.0, "BIAS_MARGIN": 0.0, "HOLDING_ERROR": 0.0,
    "LEAK_ERROR": 0.0, "CYCLE_ERROR": 0.0, "CYCLE_EDGES": 0.0,
    "TIES": 0.0, "NOTABLY_WIDER": 1.0, "MOSTLY_SHIFTS": 0.0,
    "BELOW_CYCLE": 1.0, "FEWEST_BELOW_CYCLE": 5, "EACH_COARSE_OCTAVE": FREE, "NOISY_PATH": FREE,
    "VAGUE_OCTAVE": 1e-9,
    "OUTLYING": INF, "CHANCE_SPREAD": 0.0, "OTHER_SHAPE": 2.0, "SPELL": 99, "FINER_ROWS": 0,
    "SPILL": INF,
    "POOR": 0.0, "CUTOFF": 0.0, "MOST_TERMS": 1, "FEWEST_SCALES": 0, "MOSTLY_EXPLAINED": 0.0,
    "RESTART_LAM": INF, "RUNNERS_UP": 0, "REWEIGHTINGS": 0, "PRECISE": 1.0,
    "EDGE": 0.0, "CURVED": -1.0, "FINE_SCALES": FREE, "EACH_OCTAVE": FREE, "EACH_FURTHER": FREE,
    "BESIDE_REVERSION": FREE, "AT_THE_EDGE": FREE, "ROUGH_COUNTS": FREE, "IMPRECISION": FREE,
    "CYCLE_LEFT": FREE, "BESIDE_CYCLE": FREE, "FINEST_PEAK": 2, "REGULAR": 0.0, "IRREGULAR": INF,
    "CUT_COST": 0.0, "WEEK": 99,
    "OTHER_KIND": FREE, "REVERSION": FREE, "ROUGH_PATH": -1.0, "ROUGHEST_PATH": -1.0,
    "SMOOTHEST_AMOUNTS": INF, "NOT_WHITE": -INF,
    "VISIBLE": 0.0, "ROUGH_ROOT": 0.82, "SMOOTH_ROOT": 1.12, "SMOOTH_WALK": 1e-9,
    "UNKNOWN_HURST": 1.0, "EACH_REGRESSOR": 0.0, "FEWEST_RETURNS": 0.2, "ROUGHEST_REVERTING": 1e-3,
    "QUICKEST_REVERTING": 4.0, "LIKE_ROUNDING": 0.0,
    "CHANGE_THRESHOLD": 3.84, "CHANGE_INFLATION": 0.0, "CONFIRMED": 0.0, "AS_LIKELY": 0.0,
    "LOUD": 0.0, "EVENT_ERROR": 0.0, "WINSORISED": INF,
    "BREAK_THRESHOLD": 3.84, "REVERTED": 0.0, "LEAST_WALK": 0.0, "MOST_OF_RECORD": INF,
    "JUMP": 0.0, "SHOWN_ANEW": 0.0,
}  # fmt: skip
DAILY = {"dt": 300, "period": 86_400}
WIDER = 1.25  # times its usual width, at which a band is no longer narrow


class Cell(NamedTuple):
    """`flag` is one that the feed should get. With `*`, any is as good as none."""

    feed: Feed
    flag: str = ""


def stepping(feed, rng):
    """H steps from 0.8, `size` samples before the end."""
    return np.append(steps(feed.n, 0.8, rng), steps(round(feed.size), feed.hurst, rng))


def breaking(feed, rng):
    spread = lfilter([1], [1, -PHI], rng.standard_normal(feed.n))
    return np.append(spread, spread[-1] + rng.standard_normal(round(feed.size)).cumsum())


def unrelated(feed, rng):
    return rng.standard_normal((2, feed.n)).cumsum(axis=1)


def other_kind(feed, rng):
    return feed.but(kind="level" if feed.kind == "increment" else "increment").clean(rng)


def bouncing_returns(feed, rng):
    return np.diff(feeds.small_bounce(feed.but(kind="level"), rng))


def volatile_spell(feed, rng):
    return feed.clean(rng) * np.where(np.abs(np.arange(feed.n) / feed.n - 0.5) < 0.08, 3, 1)


def weekends(feed, rng):
    weekend = np.arange(feed.n) // DAY % 7 >= 5
    return feed.clean(rng) + feed.size * (feeds.day(feed.n) - weekend)


def cells():
    def cell(recipe, kind, hurst, n, flag="", **more):
        return Cell(Feed("", recipe, kind, hurst, n, **more), flag)

    found = {}
    for h in (0.1, 0.5, 0.9):
        for n in (300, 2000, 20_000):
            found[f"fGn {h}, n = {n}"] = cell(clean, "increment", h, n)
            found[f"fBm {h}, n = {n}"] = cell(clean, "level", h, n)
        for lam in (0.02, 0.2):
            found[f"fOU {h}, λ = {lam}"] = cell(clean, "level", h, 2000, lam=lam)
        for texture in ("clustered", "student", "jumps"):
            flag = "*" * (texture == "jumps")
            found[f"{texture} {h}"] = cell(textured, "level", h, 30_000, flag, effect=texture)
        found[f"fGn {h} as a level"] = cell(other_kind, "level", h, 2000, "doubtful_kind")
        found[f"fBm {h} as amounts"] = cell(other_kind, "increment", h, 2000, "doubtful_kind")
        found[f"rounded {h}"] = cell(feeds.rounded, "level", h, 2000)
        for steps_ in (4, 16):
            found[f"means of {steps_}, {h}"] = cell(
                feeds.averaged, "level", h, 4096, size=steps_ / 16
            )
        found[f"means of fOU {h}"] = cell(feeds.averaged, "level", h, 4096, lam=0.02)
        found[f"bounce on fOU {h}"] = cell(feeds.bounce, "level", h, 4096, lam=0.05)
    found["fBm 0.03"] = cell(clean, "level", 0.03, 2000)
    found["fGn 0.7 as a level, AR"] = cell(
        lambda f, rng: feeds.AR(f.but(kind="increment"), rng), "level", 0.7, 8000, "doubtful_kind"
    )
    found["short fOU"] = cell(clean, "level", 0.7, 300, lam=0.1)
    found["two-scale fOU"] = cell(
        clean, "level", 0.7, 20_000, "*", lam=0.1, options={"method": "two_scale"}
    )
    for feed in [f for f, *_ in feeds.EFFECTS + feeds.CYCLES] + feeds.PAIRS:
        flag = "*" * ("varying" in feed.name or "late" in feed.name)
        found.setdefault(feed.name, Cell(feed.but(n=min(feed.n, 20_000)), flag))
    for size in (0.3, 1, 10):
        untold = {"day": Plus(clean, Daily(1)), "week": weekends}
        for name, recipe in untold.items():
            found[f"untold {name} of {size}"] = cell(recipe, "increment", 0.8, 8064, "*", size=size)
    found["untold day of 24"] = cell(Plus(clean, Daily(1, 24)), "increment", 0.8, 8064, "*")
    found["untold day of 64, long"] = cell(Plus(clean, Daily(1, 64)), "increment", 0.8, 65_536, "*")
    found["untold day on fOU"] = cell(Plus(clean, Daily(10)), "level", 0.6, 8064, "*", lam=0.02)
    found["untold job"] = cell(Plus(clean, feeds.hourly_job), "increment", 0.8, 8064, "*")
    found["daily quotes"] = cell(daily, "level", 0.5, 30_000, effect="Quotes")
    for h in (0.7, 0.8):
        found[f"flows {h}"] = cell(feeds.flows, "increment", h, 20_000)
    for size in (5, 20):
        found[f"moving mean of {size}"] = cell(
            feeds.moving_mean, "increment", 0.7, 10_000, size=size
        )
    for size in (0.05, 0.2):
        found[f"wandering {size}"] = cell(
            feeds.wandering, "level", 0.5, 20_000, lam=0.05, size=size
        )
    for tick in (4, 8):
        found[f"ticks of {tick} sds"] = cell(
            feeds.rounded, "level", 0.5, 20_000, "*", size=tick / 2
        )
    for texture in ("clustered", "student"):
        found[f"{texture} spread"] = cell(
            wild_spread, "level", 0.5, 10_000, lam=-math.log(PHI), effect=texture
        )
    found["20% holes"] = cell(Plus(clean, feeds.holes), "increment", 0.8, 20_000, size=4)
    found["holes in a path"] = cell(Plus(clean, feeds.holes), "level", 0.7, 100_000, size=2)
    found["volatile spell"] = cell(volatile_spell, "increment", 0.7, 8064)
    found["returns, noise asked"] = cell(
        bouncing_returns, "increment", 0.5, 8064, options={"noise": True}
    )
    recent = {"options": {"recent": True}}
    for age in (1000, 6000):
        found[f"step of H, {age} ago"] = cell(
            stepping, "increment", 0.6, 20_000, "changed", size=age, **recent
        )
    for age in (400, 4000):
        found[f"break, {age} ago"] = cell(
            breaking, "level", 0.5, 20_000, "reversion_broken", size=age
        )
    for n in (500, 8000):
        found[f"fGn 0.95 as a level, n = {n}"] = cell(other_kind, "level", 0.95, n, "doubtful_kind")
    found["counts and a shift as a level"] = cell(
        lambda f, rng: Plus(clean, feeds.shift)(f.but(kind="increment"), rng),
        "level",
        0.9,
        2000,
        "doubtful_kind",
    )
    found["a daily cycle as a level"] = cell(
        lambda f, rng: Plus(clean, Daily(3))(f.but(kind="increment"), rng),
        "level",
        0.9,
        4000,
        "doubtful_kind",
    )
    found["AR(2) and noise"] = cell(
        Plus(feeds.Filtered((0.7, -0.25)), feeds.white), "increment", 0.8, 65_536
    )
    found["long, means of 4"] = cell(
        feeds.averaged, "level", 0.1, 100_000, effect="averaging", size=0.25
    )
    found["long, rounded"] = cell(feeds.rounded, "level", 0.7, 200_000, effect="noise", size=2)
    found["long, holes"] = cell(Plus(feeds.AR, feeds.holes), "increment", 0.8, 300_000, size=4)
    found["rough amounts, noise asked"] = cell(
        clean, "increment", 0.3, 2000, options={"noise": True}
    )
    found["bouncing returns, noise asked"] = cell(
        bouncing_returns, "increment", 0.5, 2000, size=4, options={"noise": True}
    )
    found["slow fOU"] = cell(clean, "level", 0.5, 2000, lam=0.002)
    for size in (0.25, 1):
        found[f"bursts of {50 * size:g}, half-life"] = cell(
            Plus(clean, feeds.bursts),
            "increment",
            0.8,
            20_000,
            size=size,
            settings={"halflife": 4096},
        )
    found["a jump, half-life"] = cell(
        Plus(clean, feeds.jump), "level", 0.3, 20_000, settings={"halflife": 4096}
    )
    found["large step of H"] = cell(
        stepping, "increment", 0.2, 20_000, "changed", size=300, **recent
    )
    found["small step of H"] = cell(
        stepping, "increment", 0.7, 30_000, "changed", size=6000, **recent
    )
    for memory in ("halflife", "window"):
        found[f"break, {memory}"] = cell(
            breaking, "level", 0.5, 20_000, "reversion_broken", size=1000, settings={memory: 8192}
        )
    found["3 day, varying by 20%"] = Cell(feeds.cyclic("", Plus(clean, Daily(3, varying=0.2))))
    found["3 day, an hour late"] = Cell(feeds.cyclic("", Plus(clean, feeds.summer_time), size=0.3))
    found["untold small job"] = cell(
        Plus(clean, feeds.hourly_job), "increment", 0.8, 8064, "unremoved_cycle"
    )
    found["mostly zeros"] = cell(
        lambda f, rng: np.maximum(f.clean(rng) - 1.3, 0), "increment", 0.8, 8064
    )
    found["student amounts"] = cell(
        lambda f, rng: rng.standard_t(4, f.n), "increment", 0.5, 8064, effect="none"
    )
    for name in ("Even days", "Uneven days, office hours", "Weekends, office hours"):
        found[name.lower()] = cell(
            lambda f, rng, name=name: LINKS[name](rng), "increment", 0.8, 0, settings=DAILY
        )
    found["unrelated legs"] = cell(unrelated, "pair", 0.5, 2000)
    return found


def estimators(name):
    feed, rng, made = cells()[name].feed, np.random.default_rng([SEED, *name.encode()]), []
    for _ in range(PATHS):
        ticks = feed.recipe(feed, rng)
        made.append(Pair() if feed.kind == "pair" else FOU(kind=feed.kind, **feed.settings))
        made[-1].update_many(*(ticks if isinstance(ticks, tuple) or ticks.ndim > 1 else [ticks]))
    return made


def merits(cell, estimate, other):
    """In which ways an estimate is as it should be. It is narrow if not much wider than `other`."""
    (feed, flag), lam = cell, estimate.lam
    flags = estimate.flags - {"no_mean_reversion"}
    found = {"flagged": flag in flags} if flag not in ("", "*") else {}
    if flag in ("doubtful_kind", "reversion_broken"):
        return found
    found["covered"] = holds(estimate, feed.hurst) or (flag == "*" and bool(flags))
    found["narrow"] = width(estimate) <= WIDER * width(other)
    if not flag:
        found["unflagged"] = not flags
    if feed.effect in ("noise", "averaging", "short_range", "level_shift", "bursts"):
        found["named"] = feed.effect in estimate.effects
    if feed.effect == "none":
        found["unnamed"] = not estimate.effects
    if feed.kind != "increment" and flag != "changed":
        found["reversion right"] = bool(lam and lam.low > 0) == bool(feed.lam)
        found["λ covered"] = bool(lam and lam.low <= feed.lam <= lam.high)
        found["λ narrow"] = not (lam and other.lam and lam.high > WIDER * other.lam.high)
    return found


def shares(cell, estimates, others):
    rows = [merits(cell, *pair) for pair in zip(estimates, others, strict=True)]
    return {key: np.mean([row[key] for row in rows]) for key in rows[0]}


def variable(name):
    """The compiled constant itself, which Cython lends to other modules in a capsule."""
    capsule, api = ctypes.py_object(tuning.__pyx_capi__[name]), ctypes.pythonapi
    api.PyCapsule_GetName.restype, api.PyCapsule_GetPointer.restype = (
        ctypes.c_char_p,
        ctypes.c_void_p,
    )
    kind = {float: ctypes.c_double, int: ctypes.c_int64}.get(type(OFF[name]), ctypes.c_double * 2)
    return (kind * 1).from_address(
        api.PyCapsule_GetPointer(capsule, api.PyCapsule_GetName(capsule))
    )


def harms(job):
    """By constant: what each of this cell's shares loses without it."""
    name, constants = job
    cell, made = cells()[name], estimators(name)
    usual, found = [each.estimate(**cell.feed.options) for each in made], {}
    for constant in constants:
        memory = variable(constant)
        kept, memory[0] = bytes(memory), OFF[constant]
        changed = [each.estimate(**cell.feed.options) for each in made]
        ctypes.memmove(memory, kept, len(kept))
        on, off = shares(cell, usual, changed), shares(cell, changed, usual)
        found[constant] = [(name, merit, on[merit], off[merit]) for merit in on]
    return found


def loss(row):
    """A wider band does less harm than a wrong answer."""
    _, merit, on, off = row
    return (on - off) / (4 if merit.endswith("narrow") else 1)


def named_cells():
    """By constant: its cell, and the merit that is lost there."""
    source = Path(tuning.__file__).with_name("tuning.py").read_text("utf-8")
    return {name: rest for name, *rest in re.findall(r"(?m)^(\w+) = .*  # (.*): (.*)$", source)}


def main():
    if constants := sys.argv[3:]:
        found = in_parallel(harms, [(name, constants) for name in cells()])
        worst = {c: max((row for each in found for row in each[c]), key=loss) for c in constants}
    else:
        named = named_cells()
        found = in_parallel(harms, [(cell, [c]) for c, (cell, _) in named.items()])
        worst = {c: row for each in found for c in each for row in each[c] if row[1] == named[c][1]}
    rows = [
        [f"`{c}`", cell, merit, *map(percent, both)] for c, (cell, merit, *both) in worst.items()
    ]
    header = ["Constant", "Cell", "Paths that are", "With it", "Without"]
    table("What a cell loses without a constant, in %", header, rows)


if __name__ == "__main__":
    main()
