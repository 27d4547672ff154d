"""The fit on feeds with cycles, sessions and holes. `python -m benchmarks.cycles [PATHS]`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from pathlib import Path

import numpy as np

from benchmarks.common import in_parallel, table
from benchmarks.effects import PATHS, SEED, percent, scored, sweep, with_limits
from benchmarks.feeds import CYCLES, DAY, Daily, Feed, Plus, clean, hourly_job
from benchmarks.real import PRICES, random_signs, read
from fou_stream.survey.periods import find_period

UNTOLD = {
    "fGn + day": Feed("Day", Plus(clean, Daily(1)), "increment", 0.8, 8064),
    "fGn + day of 24 samples": Feed("Hours", Plus(clean, Daily(1, 24)), "increment", 0.8, 8064),
    "fOU + 10 day": Feed("Path", Plus(clean, Daily(10)), "level", 0.6, 8064, lam=0.02),
    "fGn + 8 on every 12th sample": Feed("Job", Plus(clean, hourly_job), "increment", 0.8, 8064),
}
SIZES = (0.1, 0.2, 0.3, 0.5, 1, 10)


def invented(feed):
    rng = np.random.default_rng([SEED, feed.n])
    paths = (feed.clean(rng) for _ in range(PATHS))
    steps = (x if feed.kind == "increment" else np.diff(x) for x in paths)
    return np.mean([find_period(x, (24, 168, DAY, 7 * DAY)) is not None for x in steps])


def signs(name):
    record = read(Path(os.environ["FOU_STREAM_DATA"]), name)
    score = Feed(name, random_signs(record), "price", 0.5, 1, settings=record.settings).run(
        PATHS, SEED
    )
    return [
        name,
        f"{score.mean:.3f}",
        percent(score.coverage),
        f"{score.width:.3f}",
        percent(score.reverts),
    ]


def main():
    with_limits("Cycles, sessions and holes", CYCLES)
    found = iter(in_parallel(scored, [f.but(size=size) for f in UNTOLD.values() for size in SIZES]))
    rows = [
        [
            name,
            *(f"{percent(s.silent)} / {percent(s.flagged)}" for s in (next(found) for _ in SIZES)),
        ]
        for name in UNTOLD
    ]
    table("Without `period`: silent errors / flagged", ["Feed", *(f"× {s}" for s in SIZES)], rows)
    models = [
        Feed("Model", clean, kind, hurst, n, lam=lam)
        for kind, lam in (("increment", 0), ("level", 0), ("level", 0.05))
        for hurst in (0.1, 0.5, 0.95)
        for n in (300, 8064)
    ]
    shares = in_parallel(invented, models)
    row = [len(models), f"{100 * np.mean(shares):.1f}", f"{100 * max(shares):.1f}"]
    table("Periods invented, in %", ["Models", "Mean", "Most"], [row])
    if os.environ.get("FOU_STREAM_DATA"):
        header = ["Returns", "Mean H", "Covers ½", "Width", "Claims a half-life"]
        table("Real returns with random signs", header, in_parallel(signs, PRICES))
    swept = ("10 day", "fOU + 15 day", "AR(1) of 0.5, 5% missing")
    sweep([f for f, *_ in CYCLES if f.name in swept or (f.name == "Sessions" and f.hurst == 0.5)])


if __name__ == "__main__":
    main()
