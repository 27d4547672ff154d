"""A quick, seeded part of benchmarks/accuracy.py, held to the same targets."""

import numpy as np
import pytest

from benchmarks.scenarios import Case, cramer_rao
from fou_stream import simulate
from tests.helpers import fed, walk

pytestmark = pytest.mark.slow
PARAMETERS = ("hurst", "sigma", "lam")


def test_the_bound_has_its_known_values():
    bounds = [cramer_rao(h, 0, 1)[0] for h in (0.1, 0.3, 0.5, 0.7, 0.9)]
    assert bounds == pytest.approx([0.358, 0.548, 0.620, 0.654, 0.672], abs=0.002)


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
def test_fgn_is_estimated_nearly_at_the_bound(hurst):
    outcome = Case(hurst, 4096, kind="increment").run(800)
    assert outcome.rmse("hurst") <= 1.15 * cramer_rao(hurst, 0, 4096)[0]
    assert 0.92 <= outcome.coverage("hurst") <= 0.98
    assert outcome.flagged("poor_fit") <= 0.03


@pytest.mark.parametrize(("hurst", "lam"), [(0.3, 0.005), (0.7, 0.2), (0.9, 0.03)])
def test_fou_is_estimated_nearly_at_the_bounds(hurst, lam):
    outcome = Case(hurst, 10_000, lam).run(600)
    for name, bound in zip(PARAMETERS, cramer_rao(hurst, lam, 10_000), strict=True):
        assert outcome.rmse(name) <= 1.25 * bound
        assert 0.92 <= outcome.coverage(name) <= 0.98
    assert outcome.flagged("poor_fit") <= 0.03


@pytest.mark.parametrize("memory", [{"window": 3000}, {"halflife": 1000}])
@pytest.mark.parametrize("method", ["multiscale", "two_scale"])
def test_bands_hold_with_a_short_memory(memory, method):
    outcome = Case(0.6, 8000, 0.03, settings=memory, options={"method": method}).run(600)
    for name in PARAMETERS:
        assert 0.92 <= outcome.coverage(name) <= 0.98
    assert outcome.estimates[0].n == pytest.approx(memory.get("window", 2000 / np.log(2)), rel=0.01)


@pytest.mark.parametrize(
    ("n", "texture"),
    [(256, "gaussian"), (4096, "gaussian"), (4096, "student"), (4096, "clustered")],
)
def test_random_walks_get_honest_bands_and_no_mean_reversion(n, texture):
    outcome = Case(0.5, n, texture=texture).run(600)
    assert outcome.coverage("hurst") >= 0.92
    assert np.mean([e.lam is not None and e.lam.low > 0 for e in outcome.estimates]) <= 0.06
    assert outcome.flagged("poor_fit") <= 0.03


def test_measurement_noise_is_fitted_and_reported():
    outcome = Case(0.7, 10_000, texture="noisy", options={"noise": True}).run(150)
    assert abs(outcome.errors("hurst").mean()) < 0.01
    assert np.mean([e.noise.low <= 0.5 <= e.noise.high for e in outcome.estimates]) >= 0.9
    assert (
        Case(0.7, 10_000, texture="noisy", options={"effects": ()}).run(20).flagged("poor_fit")
        >= 0.9
    )


def test_long_memory_is_found_under_short_range_structure():
    case = Case(0.8, 65_536, kind="increment", texture="ar1")
    outcome = case.run(100)
    assert abs(outcome.errors("hurst").mean()) < 0.03
    assert outcome.coverage("hurst") >= 0.85
    assert all("short_range" in e.effects for e in outcome.estimates)
    est = fed(case.path(np.random.default_rng(0)), kind="increment")
    forced = est.estimate(scales=(2, 64), effects=())
    assert forced.scales == (2, 64)
    assert "poor_fit" in forced.flags


@pytest.mark.parametrize("kind", ["level", "increment"])
def test_a_tenth_missing_leaves_no_bias(kind):
    outcome = Case(0.7, 4096, kind=kind, texture="missing").run(300)
    assert abs(outcome.errors("hurst").mean()) < 0.01
    assert outcome.coverage("hurst") >= 0.92


def test_a_poor_fit_widens_the_band():
    clean = simulate(20_000, hurst=0.5, seed=1)
    good, poor = (
        fed(clean).estimate(),
        fed(clean + 3 * np.sin(np.arange(20_000) / 4)).estimate(effects=()),
    )
    assert "poor_fit" in poor.flags - good.flags
    assert poor.hurst.stderr > 5 * good.hurst.stderr


@pytest.mark.parametrize(
    ("chosen", "hurst", "sd"),
    [("daubechies2", 0.3, 1.1121), ("daubechies2", 0.9, 1.0158), ("classical2", 0.5, 1.3495)],
)
def test_the_two_scale_error_is_the_asymptotic_one(chosen, hurst, sd):
    errors = [
        fed(simulate(100_000, hurst=hurst, seed=seed), filter=chosen)
        .estimate("two_scale")
        .hurst.stderr
        for seed in range(5)
    ]
    assert np.median(errors) * np.sqrt(100_000) == pytest.approx(sd, rel=0.01)


def test_two_scale_says_when_its_bias_matters():
    outcome = Case(0.7, 10_000, 0.2, options={"method": "two_scale"}).run(200)
    assert outcome.flagged("coarse_sampling") > 0.95
    assert outcome.coverage("lam") >= 0.92


def test_a_higher_confidence_gives_a_wider_band():
    est = fed(walk())
    narrow, wide = (est.estimate(confidence=level).hurst for level in (0.6827, 0.9973))
    assert (wide.high - wide.low) / (narrow.high - narrow.low) == pytest.approx(3, rel=0.1)
