"""The library's speed, each figure beside a peer's in the same run."""

import itertools
import subprocess
import sys
import time
from functools import partial

import antropy
import numpy as np
import pandas as pd
import whittlehurst
from river import drift, stats

from benchmarks.common import machine, race, table
from benchmarks.scenarios import steps
from fou_stream import FOU, HurstDrift, rolling, simulate
from fou_stream.inference.estimation import reports
from fou_stream.live.stream import Stream
from fou_stream.survey.profile import Profile

PATH = simulate(10**6, hurst=0.7, lam=0.01, seed=1)
TICKS = PATH[:100_000].tolist()
SKEWED = np.exp(np.diff(PATH[:100_001]) / np.diff(PATH).std()).tolist()


def each(target, ticks=TICKS):
    def job():
        for x in ticks:
            target.update(x)

    return job


def each_timed(target):
    """Both sides pay for the same loop over pairs; only the estimator is handed the time."""
    runs = iter([(np.arange(len(TICKS)) + float(r * len(TICKS))).tolist() for r in range(15)])

    def ours():
        for x, t in zip(TICKS, next(runs), strict=True):
            target.update(x, t)

    def peer():
        for x, _ in zip(TICKS, TICKS, strict=True):
            target.update(x)

    return ours if isinstance(target, FOU) else peer


def each_solved(target):
    def job():
        for x in TICKS:
            target.update(x)
            target.two_scale()

    return job


def each_foreseen(call, **settings):
    """The fits that are due are among the costs."""
    target = filled(PATH[-20_000:] - PATH[-1] + PATH[0], **settings)

    def forecasts():
        for x in TICKS:
            target.update(x)
            target.forecast(10)

    def zscores():
        for x in TICKS:
            target.update(x)
            target.zscore()

    return forecasts if call == "forecast" else zscores


def filled(values, **settings):
    est = FOU(**settings)
    est.update_many(values)
    return est


def duration(seconds):
    for unit, size in (("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def row(work, peer, ours, theirs, per=(1, 1), rounds=15):
    a, b = np.divide(race(ours, theirs, rounds=rounds), per)
    return [work, duration(a), peer, duration(b), f"{a / b:.2g}"]


def python(code):
    return lambda: subprocess.run([sys.executable, *code], check=True, stdout=subprocess.DEVNULL)


def tick_rows():
    n, ewvar, var = len(TICKS), "river `EWVar.update`", "river `Var.update`"
    for name, ours in {
        "": each(FOU()),
        ", window": each(FOU(window=4096)),
        ", halflife": each(FOU(halflife=4096)),
        ", period": each(FOU(period=288)),
        ", skewed amounts": each(FOU(kind="increment"), SKEWED),
        ", skewed amounts and a period": each(FOU(300, kind="increment", period=86_400), SKEWED),
    }.items():
        yield row(f"`update`{name}", ewvar, ours, each(stats.EWVar()), n)
    yield row("`update`, times", ewvar, each_timed(FOU()), each_timed(stats.EWVar()), n)
    for name, est in (("", FOU()), (", window", FOU(window=4096))):
        yield row(f"`update` + `two_scale`{name}", var, each_solved(est), each(stats.Var()), n)
    memories = {"": {}, ", halflife": {"halflife": 4096}, ", window": {"window": 4096}}
    for call, name in [("zscore", ""), *(("forecast", name) for name in memories)]:
        ours, work = each_foreseen(call, **memories[name]), f"`update` + `{call}`{name}"
        yield row(work, var, ours, each(stats.Var()), n, rounds=5)
    adwin = "river `ADWIN.update`"
    yield row("`HurstDrift.update`", adwin, each(HurstDrift()), each(drift.ADWIN()), n)


def array_rows():
    series = pd.Series(PATH)
    yield row("`update_many`, 10⁶", "`numpy.cumsum`", lambda: filled(PATH), PATH.cumsum)
    for name, window in (("", None), (", window", 4096)):
        ours = partial(rolling, series, window=window)
        yield row(f"`rolling`, 10⁶{name}", "pandas `rolling.var`", ours, series.rolling(4096).var)


def fit_rows():
    noise = np.diff(PATH[:4097])
    traffic = steps(65_536, 0.8, np.random.default_rng(0), "ar1")
    for name, est in (
        ("path", filled(PATH[:4096])),
        ("10⁶ samples", filled(PATH)),
        ("window 4,096", filled(PATH, window=4096)),
        ("amounts", filled(noise, kind="increment")),
        ("with an effect", filled(traffic, kind="increment")),
    ):
        peer = partial(whittlehurst.whittle, noise)
        yield row(f"`estimate`, {name}", "`whittle`, 4,096", est.estimate, peer, rounds=60)
    dfa = partial(antropy.detrended_fluctuation, noise)
    ours = filled(PATH, window=4096).estimate
    yield row("`estimate`, window 4,096", "antropy DFA, 4,096", ours, dfa, rounds=60)


def start_rows():
    numpy = python(["-c", "import numpy"])
    for work, line in {
        "`from fou_stream import FOU`": ["-c", "from fou_stream import FOU"],
        "`--help`": ["-m", "fou_stream", "--help"],
    }.items():
        yield row(work, "`import numpy`", python(line), numpy)


def slow_ticks(window, solve):
    """Each tick's time is its least over three runs, which leaves out the machine's own stalls."""
    runs = np.empty((3, 300_000))
    for spent in runs:
        est = filled(PATH, window=window)
        for i, x in enumerate(PATH[: len(spent)].tolist()):
            start = time.perf_counter_ns()
            est.update(x)
            if solve:
                est.two_scale()
            spent[i] = time.perf_counter_ns() - start
    times = np.quantile(runs.min(axis=0), [0.5, 0.999, 1]) / 1e9
    work = "`update` + `two_scale`" if solve else "`update`"
    return [work, f"{window:,}", *map(duration, times), duration(runs.max() / 1e9)]


def growth():
    def many(count):
        streams = [filled(PATH[:20_000], halflife=4096) for _ in range(count)]
        order = [streams[i % count] for i in range(len(TICKS))]
        return lambda: [est.update(x) for est, x in zip(order, TICKS, strict=True)]

    def refits(window):
        """As the worker makes them, each after 100 more ticks. A new start is among them."""
        stream = Stream("a", Profile(window=window))
        stream.take(PATH, None)
        runs = np.split(2 * PATH[-1] - PATH[:-70_001:-1], 700)

        def job():
            for run in runs:
                stream.take(run, None)
                reports([stream.monitor.sums()], stream.plan.settings, stream.plan.options)

        return job

    small, large = filled(PATH, window=10**5), filled(PATH, window=10**6)
    for name, a, b in (
        ("`update`, 1,000 → 10,000 streams", many(1000), many(10_000)),
        ("`update`, window 10⁵ → 10⁶", each(small), each(large)),
        ("`estimate`, window 10⁵ → 10⁶", small.estimate, large.estimate),
        ("The worker's fit, window 10⁵ → 10⁶", refits(10**5), refits(10**6)),
        ("`update`, 4 → 40 coefficients", each(FOU()), each(FOU(filter="daubechies20"))),
    ):
        before, after = race(a, b, rounds=1 if "worker" in name else 15)
        yield [name, f"{after / before:.2f}"]


def main():
    print(machine())
    rows = itertools.chain(tick_rows(), array_rows(), fit_rows(), start_rows())
    table("Ratios", ["Work", "Time", "Peer", "Time", "Ratio"], rows)
    rows = [slow_ticks(window, solve) for solve in (False, True) for window in (10**3, 10**6)]
    table("Slow ticks", ["Work", "Window", "Median", "p99.9", "Worst", "Worst, any run"], rows)
    table("Ten times the size", ["Work", "Cost grows by"], growth())
    detector = HurstDrift()
    detector.update_many(PATH)
    sizes = [len(part.to_bytes()) for part in (filled(PATH), filled(PATH, halflife=4096), detector)]
    table("Snapshot bytes", ["All history", "Half-life 4,096", "Detector"], [sizes])


if __name__ == "__main__":
    main()
