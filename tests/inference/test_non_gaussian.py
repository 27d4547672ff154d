"""Amounts that are skewed, capped or often equal, and paths on coarse ticks."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.traffic import holds, width
from benchmarks.traffic_feeds import fgn, linear
from fou_stream import HurstDrift
from tests.helpers import fed

SHAPES = {
    "lognormal": lambda z: np.exp(1.5 * z),
    "mostly zeros": lambda z: np.maximum(z - 1.2, 0),
    "a ceiling": lambda z: np.minimum(z, -0.2),
    "few counts": lambda z: stats.poisson.ppf(stats.norm.cdf(z), 0.4),
}
shapes = pytest.mark.parametrize("shape", SHAPES.values(), ids=list(SHAPES))


def amounts(values, **options):
    return fed(values, kind="increment").estimate(**options)


@shapes
def test_the_band_holds_the_h_behind_the_distribution(shape):
    rng = np.random.default_rng(1)
    feeds = [shape(fgn(8064, 0.8, rng)) for _ in range(20)]
    found = list(map(amounts, feeds))
    assert sum(holds(each, 0.8) for each in found) >= 17
    assert sum("non_gaussian" in each.effects for each in found) >= 15
    assert np.median(list(map(width, found))) < 0.4
    assert sum(holds(amounts(each, effects=()), 0.8) for each in feeds) <= 12


def test_h_and_sigma_stay_those_of_the_amounts():
    """Their normal scores would read 0.89."""
    rng = np.random.default_rng(2)
    found = [amounts(linear(8064, 0.8, rng.lognormal(size=3 * 8064))) for _ in range(12)]
    assert np.mean([each.hurst.value for each in found]) == pytest.approx(0.8, abs=0.015)
    assert np.median([e.sigma.value for e in found]) == pytest.approx(stats.lognorm(1).std(), 0.1)
    assert sum(holds(each, 0.8) for each in found) >= 11


@pytest.mark.parametrize("hurst", [0.3, 0.9])
def test_gaussian_amounts_are_left_alone(hurst):
    rng = np.random.default_rng(3)
    found = [amounts(fgn(4000, hurst, rng)) for _ in range(40)]
    assert not any("non_gaussian" in each.effects for each in found)


@pytest.mark.parametrize(("tick", "flagged"), [(1, False), (2, False), (4, True), (16, True)])
def test_a_walk_on_coarse_ticks_is_flagged(tick, flagged):
    walk = np.random.default_rng(4).normal(size=3000).cumsum()
    for kind in ("level", "price"):
        estimate = fed(100 + 0.01 * np.round(walk / tick), kind=kind).estimate()
        assert ("coarse_ticks" in estimate.flags) == flagged


def test_a_price_that_seldom_trades_has_no_coarse_ticks():
    rng = np.random.default_rng(5)
    moves = rng.normal(size=5000) * (rng.random(5000) < 0.1)
    assert "coarse_ticks" not in fed(moves.cumsum()).estimate().flags


def test_a_few_huge_values_do_not_slow_the_drift_test():
    rng, delays = np.random.default_rng(6), []
    for _ in range(9):
        normal = np.append(fgn(15_000, 0.8, rng), fgn(6000, 0.6, rng))
        (detector := HurstDrift(kind="increment")).update_many(np.exp(2 * normal))
        delays.append(min((alarm.at for alarm in detector.alarms), default=np.inf) - 15_000)
    assert min(delays) > 0
    assert np.median(delays) < 900


@shapes
@pytest.mark.parametrize("memory", [{}, {"window": 4000}])
def test_forecast_bands_have_the_quantiles_of_independent_amounts(shape, memory):
    values = shape(np.random.default_rng(7).normal(size=6000))
    band = fed(values, kind="increment", **memory).forecast(3, 0.9)
    low, high = np.quantile(values, [[0.03, 0.075], [0.925, 0.97]])
    assert low[0] - 1e-9 <= band.low <= low[1] + 1e-9
    assert high[0] - 1e-9 <= band.high <= high[1] + 1e-9
    assert band.value == pytest.approx(values.mean(), abs=0.1 * values.std())


def test_a_forecast_follows_skewed_amounts_beyond_their_old_range():
    rng = np.random.default_rng(8)
    estimator = fed(np.minimum(rng.normal(10, 1, 8000), 10), kind="increment")
    assert estimator.forecast(1).high == 10
    estimator.update_many(rng.normal(30, 1, 100))
    assert estimator.forecast(1).value == pytest.approx(30, abs=2)


def test_coarse_ticks_count_once_they_fill_most_of_the_memory():
    path = np.random.default_rng(0).standard_normal(30_000).cumsum()
    estimator = fed(path[:10_000])
    flagged = []
    for end in (11_000, 30_000):
        estimator.update_many(8 * np.round(path[estimator.counts["ticks"] : end] / 8))
        flagged.append("coarse_ticks" in estimator.estimate().flags)
    assert flagged == [False, True]
