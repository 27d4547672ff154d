"""Skewed amounts, days that are not alike, and real series, all with no settings.

`python -m benchmarks.traffic [SEED] [PART ...]`. The constants were chosen with seed 1.
"""

import sys

import numpy as np

from benchmarks.common import in_parallel, table
from benchmarks.traffic_feeds import LINKS, fgn, linear, real_series, with_distribution
from fou_stream import FOU, HurstDrift, analyze, suggest

N, HURSTS = 8064, (0.6, 0.7, 0.8, 0.9)
SHOCKS = {
    "Gaussian": lambda rng, n: rng.normal(size=n),
    "Exponential": lambda rng, n: rng.exponential(size=n),
    "Lognormal": lambda rng, n: rng.lognormal(size=n),
    "Pareto of index 3": lambda rng, n: rng.pareto(3, n),
}


def percent(shares):
    return f"{100 * np.mean(shares):.0f}"


def holds(estimate, hurst):
    return bool(estimate.hurst and estimate.hurst.low <= hurst <= estimate.hurst.high)


def width(estimate):
    band = estimate.hurst or estimate.alpha
    return band.high - band.low


def scored(results):
    """From pairs of an estimate and the true H."""
    return [
        percent([holds(*each) for each in results]),
        f"{np.median([width(estimate) for estimate, _ in results]):.3f}",
        percent(["non_gaussian" in estimate.effects for estimate, _ in results]),
    ]


def _distribution(job):
    name, seed = job
    rng, values = np.random.default_rng([seed, *name.encode()]), real_series()[name].to_numpy()
    made = [(with_distribution(fgn(N, h, rng), values), h) for h in HURSTS for _ in range(8)]
    return [(analyze(x).estimate, hurst) for x, hurst in made]


def _linear(job):
    name, seed = job
    rng = np.random.default_rng([seed, *name.encode()])
    made = [(linear(N, h, SHOCKS[name](rng, 3 * N)), h) for h in HURSTS for _ in range(50)]
    return [(analyze(x).estimate, hurst) for x, hurst in made]


def distributions(seed):
    real = [
        x for each in in_parallel(_distribution, [(n, seed) for n in real_series()]) for x in each
    ]
    rows = [
        [f"Real distributions, H = {h}", *scored([x for x in real if x[1] == h])] for h in HURSTS
    ]
    rows.append(["All of those", *scored(real)])
    for name, found in zip(SHOCKS, in_parallel(_linear, [(n, seed) for n in SHOCKS]), strict=True):
        rows.append([f"Linear, shocks: {name}", *scored(found)])
    table(f"Distributions, n = {N:,}, in %", ["Feed", "Covers H", "Width", "Named"], rows)


def ticks(seed):
    rng, rows = np.random.default_rng(seed), []
    for n in (2000, 20_000):
        for tick in (1, 2, 3, 4, 8, 16):
            found = []
            for _ in range(100):
                (estimator := FOU()).update_many((rng.normal(size=n).cumsum() / tick).round())
                found.append(estimator.estimate())
            silent = [not (holds(e, 0.5) or e.flags - {"no_mean_reversion"}) for e in found]
            flagged = ["coarse_ticks" in e.flags for e in found]
            rows.append([tick, f"{n:,}", percent(flagged), percent(silent)])
    table("A walk on coarse ticks, in %", ["Tick, in sds", "n", "Flagged", "Silent"], rows)


def _step(job):
    """False alarms in 30,000 samples, and the delays of a fall and of a rise."""
    name, seed = job
    rng, results = np.random.default_rng([seed, *name.encode()]), []
    for before, after in [(0.8, 0.6), (0.6, 0.8)] * 8:
        x = np.append(fgn(30_000, before, rng), fgn(10_000, after, rng))
        detector = HurstDrift(kind="increment")
        detector.update_many(with_distribution(x, real_series()[name].to_numpy()) if name else x)
        found = np.array([alarm.at for alarm in detector.alarms]) - 30_000
        results.append([np.sum(found <= 0), min(found[found > 0], default=np.inf)])
    return results


def steps(seed):
    rows = []
    for label, jobs in {
        "Gaussian": [("", 100 * seed + i) for i in range(24)],
        "Real": [(name, seed) for name in real_series()],
    }.items():
        false, delays = np.concatenate(in_parallel(_step, jobs)).T
        figures = (
            f"{np.median(delays):,.0f}",
            percent(np.isinf(delays)),
            f"{false.mean() / 0.03:.1f}",
        )
        rows.append([label, *figures])
    header = ["Distributions", "Median delay", "Missed in 10,000, %", "False alarms per million"]
    table("A step of 0.2 in H", header, rows)


def _links(job):
    name, seed = job
    rng, results = np.random.default_rng([seed, *name.encode()]), []
    for hurst in HURSTS * 12:
        values, times = LINKS[name].but(hurst=hurst)(rng)
        found = analyze(values, times)
        (detector := HurstDrift(**found.settings)).update_many(values, times)
        estimate, amounts = found.estimate, found.settings["kind"] == "increment"
        covered = amounts and holds(estimate, hurst)
        warned = bool(estimate.flags - {"no_mean_reversion"})
        named = ["uneven_cycle" in estimate.effects, "level_shift" in estimate.effects]
        good = [amounts, covered, covered and width(estimate) <= 0.1, warned]
        results.append([width(estimate), *good, *named, bool(detector.alarms)])
    widths, *shares = np.transpose(results)
    return [name, f"{np.median(widths):.3f}", *map(percent, shares)]


def days(seed):
    header = ["Link", "Width", "Amounts", "Covers H", "and within 0.1", "Flagged"]
    header += ["`uneven_cycle`", "`level_shift`", "Alarm"]
    table("Days that are not alike, in %", header, in_parallel(_links, [(n, seed) for n in LINKS]))


def is_usable(estimate):
    unsound = estimate.flags & {"poor_fit", "unremoved_cycle", "doubtful_kind"}
    return bool(estimate.alpha) and width(estimate) <= 0.3 and not unsound


def interval_score(low, high, value):
    """Of a 90% band, by Gneiting and Raftery."""
    return high - low + 20 * (max(low - value, 0) + max(value - high, 0))


def forecast_ratios(series, horizons=(1, 12, 288)):
    """From the second half on, with the settings of the first."""
    values, half = series.to_numpy(), len(series) // 2
    estimator = FOU(**suggest(series[:half], series.index[:half]))
    estimator.update_many(values[:half], series.index[:half])
    scores, held = np.zeros((2, len(horizons))), []
    for end in range(half, len(values) - max(horizons)):
        week = np.quantile(values[max(end - 2016, 0) : end], [0.05, 0.95])
        for i, steps in enumerate(horizons):
            band, value = estimator.forecast(steps, 0.9), values[end - 1 + steps]
            scores[:, i] += interval_score(band.low, band.high, value), interval_score(*week, value)
            held.append(band.low <= value <= band.high)
        estimator.update(values[end], series.index[end])
    return [*(scores[0] / scores[1]), np.mean(held)]


def _real(name):
    series = real_series()[name]
    whole, half = analyze(series), len(series) // 2
    settings = {"period": None} | whole.settings
    one, other = (
        analyze(part, **settings).estimate.alpha for part in (series[:half], series[half:])
    )
    meet = one.low <= other.high and other.low <= one.high
    estimate = whole.estimate
    return estimate, None if "changed" in estimate.flags else meet, forecast_ratios(series)


def real(_):
    names = [name for name, series in real_series().items() if len(series) >= 4000]
    estimates, meet, ratios = zip(*in_parallel(_real, names), strict=True)
    rows = []
    for name, e, met, own in zip(names, estimates, meet, ratios, strict=True):
        symbol, ends = ("H", e.hurst) if e.hurst else ("α", e.alpha)
        band = f"{symbol} {ends.low:.2f} to {ends.high:.2f}"
        answers = [
            "yes" if is_usable(e) else "no",
            {True: "yes", False: "no", None: "changed"}[met],
        ]
        rows.append([name, band, *answers, *(f"{x:.2f}" for x in own[:3]), percent(own[3])])
    judged = [met for met in meet if met is not None]
    totals = f"{sum(map(is_usable, estimates))} of {len(names)}", f"{sum(judged)} of {len(judged)}"
    means = (f"{x:.2f}" for x in np.exp(np.log(ratios).mean(axis=0))[:3])
    rows.append(["All", "", *totals, *means, percent(np.array(ratios)[:, 3])])
    header = ["Series", "Band", "Usable", "Halves meet", "Score, 1 step", "12", "288", "Held, %"]
    table("Real series", header, rows)


PARTS = {part.__name__: part for part in (distributions, ticks, steps, days, real)}

if __name__ == "__main__":
    for part in sys.argv[2:] or PARTS:
        PARTS[part](int(sys.argv[1]) if sys.argv[1:] else 100)
