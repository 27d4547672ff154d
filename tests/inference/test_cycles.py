"""A quick, seeded part of benchmarks/cycles.py."""

import numpy as np
import pytest

from benchmarks.feeds import CYCLES, Daily, Feed, Plus, clean, day, hourly_job, weekly_traffic
from fou_stream import simulate
from fou_stream.survey.periods import find_period
from tests.helpers import fed
from tests.inference.test_effects import CHANCE, PATHS

TRAFFIC = Feed("Traffic", clean, "increment", 0.8, 8064)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("feed", "coverage", "width"), CYCLES, ids=lambda f: getattr(f, "name", "")
)
def test_the_band_holds_and_stays_narrow(feed, coverage, width):
    score = feed.run(PATHS, seed=1)
    assert score.coverage >= coverage - CHANCE
    assert score.width <= width + 1.5 * score.width_error


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.1, 0.3, 0.5, 10])
def test_a_cycle_that_is_left_in_gives_few_silent_errors(size):
    score = TRAFFIC.but(recipe=Plus(clean, Daily(size))).run(PATHS, seed=1)
    assert score.silent < 0.1
    assert score.coverage >= 0.9 - CHANCE


@pytest.mark.parametrize(
    ("extra", "coarsest"), [(Daily(1), 64), (Daily(10), 8), (hourly_job, 4096)]
)
def test_a_cycle_that_is_left_in_is_flagged(extra, coarsest):
    e = TRAFFIC.but(recipe=Plus(clean, extra)).estimate(np.random.default_rng(1))
    assert "unremoved_cycle" in e.flags
    assert e.scales[1] <= coarsest
    assert e.hurst.low < 0.8 < e.hurst.high


def test_the_effect_cycle_needs_a_period():
    with pytest.raises(ValueError, match="period"):
        fed(day(100)).estimate(effects={"cycle"})
    est = fed(simulate(1000, hurst=0.5, seed=1), period=24)
    assert est.estimate(effects={"cycle"}).effects == est.estimate(effects=()).effects == {"cycle"}


@pytest.mark.parametrize(
    ("recipe", "calendar", "expected"),
    [
        (Plus(clean, Daily(0.5)), (288, 2016), 288),
        (Plus(clean, Daily(10)), (), 288),
        (Plus(clean, Daily(10, varying=0.2)), (288, 2016), 288),
        (Plus(clean, Daily(10, 283.2)), (288, 2016), pytest.approx(283.2, abs=0.25)),
        (Plus(clean, hourly_job), (288, 2016), 12),
        (Plus(Plus(clean, hourly_job), Daily(2)), (), 288),
        (lambda feed, rng: np.log(weekly_traffic(feed, rng)), (288, 2016), 2016),
    ],
)
def test_the_period_is_found(recipe, calendar, expected):
    rng = np.random.default_rng(0)
    found = [find_period(recipe(TRAFFIC, rng), calendar) for _ in range(5)]
    assert sum(period == expected for period in found) >= 4


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.95])
def test_no_period_is_invented(hurst):
    paths = (simulate(2000, hurst=hurst, kind="increment", seed=seed) for seed in range(200))
    assert np.mean([find_period(x, (24, 168, 288)) is not None for x in paths]) <= 0.02


def test_a_job_that_stops_keeps_its_own_period():
    ticks = np.arange(4032)
    job = 20 * (ticks % 12 == 1) * (ticks < 1600)
    paths = (simulate(4032, hurst=0.7, kind="increment", seed=seed) for seed in range(5))
    assert {find_period(x + job, (12, 288)) for x in paths} == {12}
