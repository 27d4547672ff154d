"""Forecasts out of sample: beside the exact ones on the model, and beside peers on public files.

`python -m benchmarks.forecasts [PATHS]`. FOU_STREAM_DATA names the folder of the files.
"""

import os
import sys
from pathlib import Path

import numpy as np
from river import time_series
from scipy import integrate, linalg, special

from benchmarks.common import in_parallel, table
from benchmarks.real import read_file
from benchmarks.scenarios import daily_counts, daily_quotes, steps
from fou_stream import rolling, simulate
from tests.helpers import fed

HORIZONS = (1, 10, 100)
N, ORIGINS, MEMORY = 10_000, 2000, 2048
MODELS = [(0.1, 0.01), (0.3, 0.1), (0.5, 0.01), (0.5, 0.3), (0.7, 0.05), (0.9, 0.01)]
ISP_DAY = 283.2  # rows


def autocovariance(hurst, lam, count):
    """Of fOU with σ = 1, as an exponential smoothing of the covariance of fBm."""

    def at(lag):
        def smoothed(u):
            return np.exp(-u) * (
                abs(lam * lag + u) ** (2 * hurst) + abs(lam * lag - u) ** (2 * hurst)
            )

        total = integrate.quad(
            smoothed, 0, 50, points=[min(lam * lag, 49)], limit=200, epsabs=1e-12, epsrel=1e-12
        )[0]
        return (total / 4 - (lam * lag) ** (2 * hurst) / 2) / lam ** (2 * hurst)

    found = np.array([at(lag) for lag in range(count)])
    assert np.isclose(found[0], special.gamma(2 * hurst + 1) / 2 / lam ** (2 * hurst))
    return found


def walk_forward(values, start, horizons, **settings):
    """By origin and horizon: the forecast, its band, and what came."""
    estimator, rows = fed(values[:start], **settings), []
    for i in range(start, len(values) - max(horizons)):
        estimator.update(values[i])
        bands = map(estimator.forecast, horizons)
        rows.append(
            [(b.value, b.low, b.high, values[i + h]) for b, h in zip(bands, horizons, strict=True)]
        )
    return np.array(rows).transpose(2, 0, 1)


def against_exact(model, paths=100, memory=MEMORY):
    """For each horizon: the mean squared error over the exact forecast's, and the coverage."""
    hurst, lam = model
    covariance = autocovariance(hurst, lam, memory + max(HORIZONS))
    kernels = [
        linalg.solve_toeplitz(covariance[:memory], covariance[h:][:memory]) for h in HORIZONS
    ]
    ours, exact, covered = np.zeros((3, len(HORIZONS)))
    rng = np.random.default_rng([1, round(100 * hurst), round(1000 * lam)])
    for _ in range(paths):
        path = simulate(N + ORIGINS + max(HORIZONS), hurst=hurst, lam=lam, seed=rng)
        value, low, high, came = walk_forward(path + 50, N, HORIZONS)
        best = 50 + np.array(
            [np.convolve(path[N + 1 - memory : N + ORIGINS], k, "valid") for k in kernels]
        )
        ours += ((value - came) ** 2).mean(axis=0)
        exact += ((best.T - came) ** 2).mean(axis=0)
        covered += ((low <= came) & (came <= high)).mean(axis=0) / paths
    return ours / exact, covered


def _model_row(job):
    ratios, covered = against_exact(*job)
    return [*job[0], *(f"{r:.3f}, {c:.1%}" for r, c in zip(ratios, covered, strict=True))]


LENGTH = N + ORIGINS + max(HORIZONS)
OTHER_FEEDS = {
    "fBm, H = 0.3": (lambda rng: steps(LENGTH, 0.3, rng).cumsum(), {}),
    "Amounts, H = 0.8": (lambda rng: steps(LENGTH, 0.8, rng), {"kind": "increment"}),
    "A price with bounce": (
        lambda rng: np.exp(1e-3 * (steps(LENGTH, 0.5, rng).cumsum() + rng.choice([-1, 1], LENGTH))),
        {"kind": "price"},
    ),
    "Means of a walk": (
        lambda rng: steps(8 * LENGTH, 0.5, rng).cumsum().reshape(-1, 8).mean(axis=1),
        {},
    ),
    "Clustered volatility": (lambda rng: steps(LENGTH, 0.5, rng, "clustered").cumsum(), {}),
    "Daily counts": (
        lambda rng: daily_counts(288, rng, (LENGTH, 0.8)),
        {"kind": "increment", "period": 288, "log": True},
    ),
    "Daily quotes": (lambda rng: daily_quotes(288, rng, (LENGTH, 0.5)), {"period": 288}),
    "fOU, window 2,000": (
        lambda rng: simulate(LENGTH, hurst=0.7, lam=0.05, seed=rng),
        {"window": 2000},
    ),
    "fOU, half-life 1,000": (
        lambda rng: simulate(LENGTH, hurst=0.7, lam=0.05, seed=rng),
        {"halflife": 1000},
    ),
}
AFTERWARDS = np.arange(LENGTH) > N + 100  # just after a fit, which is then used again
UNFORESEEN = {
    "Amounts that shift by 3 sds": (
        lambda rng: steps(LENGTH, 0.5, rng) + 3 * AFTERWARDS,
        {"kind": "increment"},
    ),
    "fOU that jumps by 10 sds": (
        lambda rng: simulate(LENGTH, hurst=0.5, lam=0.05, seed=rng) + 32 * AFTERWARDS,
        {},
    ),
    "A walk whose σ triples": (
        lambda rng: (steps(LENGTH, 0.5, rng) * (1 + 2 * AFTERWARDS)).cumsum(),
        {},
    ),
    "A walk with a steep trend": (lambda rng: (steps(LENGTH, 0.5, rng) + 0.3).cumsum(), {}),
    "Daily counts, no `period`": (
        lambda rng: daily_counts(288, rng, (LENGTH, 0.8)),
        {"kind": "increment", "log": True},
    ),
}


def other_feed(name, paths):
    """The coverage at each horizon; and at one step, in the calmest and the wildest fifth."""
    recipe, settings = (OTHER_FEEDS | UNFORESEEN)[name]
    rng, covered = np.random.default_rng(2), []
    for _ in range(paths):
        values = recipe(rng)
        _, low, high, came = walk_forward(values, N, HORIZONS, **settings)
        held = (low <= came) & (came <= high)
        swing = np.convolve(np.diff(values) ** 2, np.ones(50))[N - 1 :][:ORIGINS]
        calm, wild = np.split(np.argsort(swing), 5)[::4]
        covered.append([*held.mean(axis=0), held[calm, 0].mean(), held[wild, 0].mean()])
    return np.mean(covered, axis=0)


def _other_row(job):
    return [job[0], *(f"{share:.1%}" for share in other_feed(*job))]


def har(values, start, ahead, days=None):
    """Regresses on the last value and the means of the last 5 and 20, over so many past days."""
    means = [np.convolve(values, np.ones(size) / size)[: len(values)] for size in (1, 5, 20)]
    inputs, found = np.column_stack([np.ones(len(values)), *means]), []
    for now in range(start, len(values) - ahead):
        rows = np.arange(max(20, now - ahead - days + 1) if days else 20, now - ahead + 1)
        found.append(inputs[now] @ np.linalg.lstsq(inputs[rows], values[rows + ahead])[0])
    return np.array(found)


def of_river(model, values, start, horizons):
    found = []
    for now, value in enumerate(values.tolist()):
        model.learn_one(value)
        if now >= start:
            ahead = model.forecast(max(horizons))
            found.append([ahead[h - 1] for h in horizons])
    return {h: np.array(found)[:-h, i] for i, h in enumerate(horizons)}


def of_ours(values, start, horizons, **settings):
    rows = rolling(values, forecast=horizons, **settings)[start:]
    return {h: rows[f"forecast_{h}"][:-h] for h in horizons}


def errors(values, start, forecasts):
    """By horizon, the mean squared error over the values' variance."""
    return [
        np.mean((f - values[start + h :]) ** 2) / values[start:].var() for h, f in forecasts.items()
    ]


def volatility(folder, peers=True):
    values, start, days = (
        np.log(read_file(folder / "oxfordman_spx_rv5.csv").values),
        600,
        (1, 5, 20),
    )
    found = {
        "`forecast`": of_ours(values, start, days),
        "HAR, the last 500 days": {h: har(values, start, h, 500) for h in days},
        "HAR, all so far": {h: har(values, start, h) for h in days},
        "The last value": {h: values[start:-h] for h in days},
    }
    if peers:
        found["river `SNARIMAX(5, 1, 1)`"] = of_river(
            time_series.SNARIMAX(5, 1, 1), values, start, days
        )
    return {name: errors(values, start, forecasts) for name, forecasts in found.items()}


def traffic(folder, peers=True):
    values = read_file(folder / "isp_transatlantic_5min.csv", time="none").values / 1e9
    day, week = round(ISP_DAY), round(7 * ISP_DAY)
    start, ahead = 3 * week, (12, day)
    found = {
        f"`forecast`, {name}": of_ours(
            values, start, ahead, kind="increment", log=True, period=period
        )
        for name, period in (("`period` a week", 7 * ISP_DAY), ("a day", ISP_DAY))
    }
    found["A week before"] = {h: values[start + h - week : -week] for h in ahead}
    if peers:
        for name, season in (("a week", week), ("a day", day)):
            model = time_series.HoltWinters(alpha=0.5, gamma=0.3, beta=1e-4, seasonality=season)
            found[f"river `HoltWinters`, {name}"] = of_river(model, values, start, ahead)
        model = time_series.SNARIMAX(2, 0, 1, m=day, sd=1)
        found["river `SNARIMAX`, a day"] = of_river(model, values[: start + week], start, ahead)
    return {name: errors(values[: start + len(f[12]) + 12], start, f) for name, f in found.items()}


def main(paths=100):
    steps_ahead = [f"{h} ahead" for h in HORIZONS]
    rows = in_parallel(_model_row, [(model, int(paths)) for model in MODELS])
    table("Error over the exact forecast's, and coverage", ["H", "λ", *steps_ahead], rows)
    rows = in_parallel(_other_row, [(name, int(paths)) for name in OTHER_FEEDS | UNFORESEEN])
    table("Coverage on other feeds", ["Feed", *steps_ahead, "1, when calm", "1, when wild"], rows)
    folder = Path(os.environ["FOU_STREAM_DATA"])
    for title, header, found in (
        ("Log realized variance", ["1 day", "5 days", "20 days"], volatility(folder)),
        ("Traffic", ["1 hour", "1 day"], traffic(folder)),
    ):
        table(title, ["", *header], [[k, *(f"{e:.3g}" for e in v)] for k, v in found.items()])


if __name__ == "__main__":
    main(*sys.argv[1:])
