"""Accuracy and coverage by Monte Carlo, on exact paths. `python -m benchmarks.accuracy [PATHS]`."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import warnings

import numpy as np

from benchmarks.common import in_parallel, table
from benchmarks.scenarios import Case, cramer_rao, steps

PATHS = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
HURSTS = (0.1, 0.3, 0.5, 0.7, 0.9)
LAMS = (0.005, 0.03, 0.2)
PARAMETERS = ("hurst", "sigma", "lam")


def percent(share):
    return f"{100 * share:.1f}"


def summary(case):
    outcome = case.run(PATHS)
    bounds = dict(zip(PARAMETERS, cramer_rao(case.hurst, case.lam, case.n), strict=False))
    return {
        "bias": f"{outcome.errors('hurst').mean():+.4f}",
        "ratios": [outcome.rmse(name) / bound for name, bound in bounds.items()],
        "covers": [outcome.coverage(name) for name in bounds],
        "named": np.mean([bool(e.effects) for e in outcome.estimates]),
        "poor": outcome.flagged("poor_fit"),
        "reverts": np.mean([bool(e.lam and e.lam.low > 0) for e in outcome.estimates]),
    }


def beside_peers(hurst):
    import antropy
    import nolds
    import whittlehurst
    from hurst import compute_Hc

    case = Case(hurst, 4096, kind="increment")
    two_scale = Case(hurst, 4096, kind="increment", options={"method": "two_scale"})
    methods = [
        lambda x: case.estimate(x).alpha.value,
        lambda x: two_scale.estimate(x).alpha.value,
        whittlehurst.whittle,
        antropy.detrended_fluctuation,
        lambda x: nolds.hurst_rs(x, fit="poly"),
        lambda x: compute_Hc(x, kind="change", simplified=False)[0],
    ]
    rng = np.random.default_rng(round(100 * hurst))
    with warnings.catch_warnings(action="ignore"):
        paths = (steps(4096, hurst, rng) for _ in range(PATHS))
        # nolds and hurst are slow and far off, so they get the first fifth of the paths.
        found = np.array(
            [
                [m(x) if j < 4 or i < PATHS // 5 else np.nan for j, m in enumerate(methods)]
                for i, x in enumerate(paths)
            ]
        )
    bound = cramer_rao(hurst, 0, 4096)[0]
    return [
        hurst,
        f"{bound:.4f}",
        *(f"{r:.2f}" for r in np.sqrt(np.nanmean((found - hurst) ** 2, axis=0)) / bound),
    ]


def span(values, form=percent):
    return f"{form(min(values))} to {form(max(values))}"


def main():
    header = ["H", "Bound", "multiscale", "two-scale", "whittlehurst", "antropy", "nolds", "hurst"]
    table("fGn, n = 4,096: RMSE of H over the bound", header, in_parallel(beside_peers, HURSTS))

    cases = [Case(h, 10_000, lam) for lam in LAMS for h in HURSTS]
    rows = [
        [
            c.lam,
            c.hurst,
            *(f"{r:.2f}" for r in s["ratios"]),
            *map(percent, s["covers"]),
            percent(s["named"]),
        ]
        for c, s in zip(cases, in_parallel(summary, cases), strict=True)
    ]
    header = ["λΔ", "H", "RMSE H", "log σ", "log λ", "Covers H", "σ", "λ", "An effect"]
    table("fOU, n = 10,000: RMSE over the bounds, and coverage in %", header, rows)

    groups = {
        "fGn, n = 4,096": [Case(h, 4096, kind="increment") for h in HURSTS],
        "fOU, `window=10_000`": [
            Case(h, 15_000, lam, settings={"window": 10_000}) for lam in LAMS for h in HURSTS
        ],
        "fOU, `halflife=3_500`": [
            Case(h, 25_000, lam, settings={"halflife": 3500}) for lam in LAMS for h in HURSTS
        ],
        "fOU, n = 10,000, two-scale": [
            Case(h, 10_000, lam, options={"method": "two_scale"}) for lam in LAMS for h in HURSTS
        ],
    }
    rows = []
    for name, cases in groups.items():
        found = in_parallel(summary, cases)
        covers = [span(column) for column in zip(*(s["covers"] for s in found), strict=True)]
        rows.append([name, *[*covers, "-"][:3], percent(max(s["named"] for s in found))])
    table(
        "Coverage in %, least to most over the grid",
        ["Case", "H", "σ", "λ", "An effect, most"],
        rows,
    )

    groups = {
        "fGn, n = 256": [Case(h, 256, kind="increment") for h in HURSTS],
        "fBm, n = 256": [Case(h, 256) for h in HURSTS],
        "fBm, n = 4,096": [Case(h, 4096) for h in HURSTS],
        "Random walk, n = 100,000": [Case(0.5, 100_000)],
        "fBm, Student-t(3)": [Case(h, 4096, texture="student") for h in HURSTS],
        "fBm, clustered volatility": [Case(h, 4096, texture="clustered") for h in HURSTS],
        "fGn, clustered volatility": [
            Case(h, 4096, kind="increment", texture="clustered") for h in HURSTS
        ],
        "Random walk, n = 256, t(3) or clustered": [
            Case(0.5, 256, texture=t) for t in ("student", "clustered")
        ],
        "fBm and fGn, 10% missing": [
            Case(h, 4096, kind=k, texture="missing") for h in HURSTS for k in ("level", "increment")
        ],
    }
    rows = []
    for name, cases in groups.items():
        found = in_parallel(summary, cases)
        bias = max((s["bias"] for s in found), key=lambda text: abs(float(text)))
        worst = (percent(max(s[key] for s in found)) for key in ("poor", "reverts"))
        rows.append([name, bias, span([s["covers"][0] for s in found]), *worst])
    header = ["Case", "Bias of H, worst", "Covers H", "`poor_fit`, most", "`lam.low` > 0, most"]
    table("Harder feeds", header, rows)


if __name__ == "__main__":
    main()
