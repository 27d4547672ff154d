"""The three tables and the normality figure of Brouste and Iacus, beside the printed values."""

import math
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import gaussian_kde, norm

from benchmarks.common import in_parallel, table
from fou_stream import FOU, simulate

# By (σ, H): the printed mean and sd of H, and then of σ.
TABLE_1 = {
    (1, 0.5): (0.499, 0.035, 1.024, 0.262),
    (1, 0.7): (0.697, 0.033, 1.016, 0.282),
    (1, 0.9): (0.898, 0.031, 1.081, 0.437),
    (2, 0.5): (0.498, 0.033, 2.035, 0.510),
    (2, 0.7): (0.700, 0.034, 2.073, 0.564),
    (2, 0.9): (0.898, 0.033, 2.213, 1.110),
}
TABLE_2 = {
    (1, 0.5): (0.500, 0.003, 1.000, 0.025),
    (1, 0.7): (0.700, 0.003, 1.001, 0.026),
    (1, 0.9): (0.900, 0.003, 0.999, 0.036),
    (2, 0.5): (0.500, 0.004, 2.001, 0.053),
    (2, 0.7): (0.700, 0.003, 2.002, 0.053),
    (2, 0.9): (0.900, 0.003, 1.997, 0.073),
}
# By (λ, H): the printed mean and sd of λ at T = 1, and then at T = 100.
TABLE_3 = {
    (0.5, 0.5): (0.093, 0.037, 0.476, 0.148),
    (0.5, 0.6): (0.214, 0.057, 0.514, 0.166),
    (0.5, 0.7): (0.353, 0.069, 0.605, 0.298),
    (1, 0.5): (0.138, 0.052, 0.906, 0.227),
    (1, 0.6): (0.276, 0.068, 0.940, 0.238),
    (1, 0.7): (0.432, 0.078, 1.005, 0.412),
}


def replicate(job):
    """(H, σ, λ) of each path: Euler steps from y₀ = 1, and the moment about 0, as in the paper."""
    horizon, n, hurst, sigma, lam, paths, seed = job
    rng, dt, found = np.random.default_rng(seed), horizon / n, []
    for _ in range(paths):
        est = FOU(dt, mean=0)
        est.update_many(
            simulate(
                n + 1, hurst=hurst, sigma=sigma, lam=lam, dt=dt, method="euler", y0=1, seed=rng
            )
        )
        found.append(est.two_scale())
    return np.array(found, dtype=float)


def cell(mean, sd):
    return f"{mean:.3f} ({sd:.3f})"


def measured(values):
    return cell(np.nanmean(values), np.nanstd(values))


def of_h_and_sigma(title, printed, horizons, n, paths):
    runs = [
        in_parallel(
            replicate, [(t, n, h, sigma, 2, paths, i) for i, (sigma, h) in enumerate(printed)]
        )
        for t in horizons
    ]
    rows = [
        [
            *key,
            cell(*values[:2]),
            *(measured(run[i][:, 0]) for run in runs),
            cell(*values[2:]),
            *(measured(run[i][:, 1]) for run in runs),
        ]
        for i, (key, values) in enumerate(printed.items())
    ]
    ours = [f"T = {horizon}" for horizon in horizons]
    table(title, ["σ", "H", "Ĥ printed", *ours, "σ̂ printed", *ours], rows)


def of_lambda(paths):
    short, long = (
        in_parallel(
            replicate, [(horizon, n, h, 1, lam, paths, i) for i, (lam, h) in enumerate(TABLE_3)]
        )
        for horizon, n in ((1, 100_000), (100, 1000))
    )
    rows = [
        [
            *key,
            cell(*values[:2]),
            measured(short[i][:, 2]),
            cell(*values[2:]),
            measured(long[i][:, 2]),
        ]
        for i, (key, values) in enumerate(TABLE_3.items())
    ]
    table("Table 3", ["λ", "H", "T = 1, printed", "measured", "T = 100, printed", "measured"], rows)


def limit_sd(hurst, lam, first_gamma):
    """√Γ₃. The paper has Γ(1-4H) where Γ(3-4H) belongs."""
    g = math.gamma
    variance = (4 * hurst - 1) * (
        1 + g(first_gamma - 4 * hurst) * g(4 * hurst - 1) / (g(2 - 2 * hurst) * g(2 * hurst))
    )
    return math.sqrt(lam * variance) / (2 * hurst)


def normality(path, paths):
    runs = in_parallel(
        replicate, [(1000, 100_000, 0.7, 1, 0.3, paths // 2, seed) for seed in (0, 1)]
    )
    errors = math.sqrt(1000) * (np.concatenate(runs)[:, 2] - 0.3)
    x = np.linspace(-4, 4, 400)
    figure = Figure(figsize=(6.5, 3.6), dpi=100, layout="constrained")
    axes = figure.subplots()
    axes.plot(x, gaussian_kde(errors)(x), label=f"{paths:,} paths")
    for first, style, label in ((3, "--", "limit, corrected"), (1, ":", "limit, as printed")):
        axes.plot(x, norm.pdf(x, scale=limit_sd(0.7, 0.3, first)), style, label=label)
    axes.set(xlabel=r"$\sqrt{T}\,(\hat\lambda - \lambda)$", ylabel="density")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path)
    sds = (
        f"{sd:.2f}"
        for sd in (errors.mean(), errors.std(), limit_sd(0.7, 0.3, 3), limit_sd(0.7, 0.3, 1))
    )
    table("Figure 1", ["Mean", "sd", "Limit sd, corrected", "as printed"], [list(sds)])


def main(paths=500, picture="build/normality.png"):
    paths = int(paths)
    of_h_and_sigma("Table 1", TABLE_1, (1, 100), 1000, paths)
    of_h_and_sigma("Table 2", TABLE_2, (100,), 100_000, paths)
    of_lambda(paths)
    normality(Path(picture), 10 * paths)
    print(f"\nThe figure is in {picture}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
