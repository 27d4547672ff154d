"""Moving means, a mean that wanders, and prices that are held between trades."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks import feeds
from benchmarks.feeds import Feed
from benchmarks.scenarios import kalman_reverting_part
from fou_stream import suggest
from fou_stream.live.refits import Refits
from fou_stream.live.stream import Stream
from fou_stream.survey.profile import Profile
from tests.helpers import fed, walk

LAM = -math.log(0.95)


@pytest.mark.parametrize(("length", "hurst"), [(2, 0.9), (5, 0.5), (20, 0.7), (60, 0.8)])
def test_a_moving_mean_is_found_and_is_no_cycle(length, hurst):
    feed = Feed("", feeds.moving_mean, "increment", hurst, 10_000, "overlap", size=length)
    score = feed.run(60, seed=7)
    assert (score.coverage >= 0.88, score.named >= 0.95, score.flagged <= 0.05) == (True,) * 3
    assert score.width < 0.15
    assert suggest(feed.recipe(feed, np.random.default_rng(0))) == {"kind": "increment"}


@pytest.mark.parametrize("size", [0.05, 0.2, 0.4])
def test_a_wandering_mean_leaves_h_and_the_half_life_as_they_are(size):
    feed = Feed("", feeds.wandering, "level", 0.5, 20_000, "wandering_mean", LAM, size)
    score = feed.run(80, seed=7)
    assert min(score.coverage, score.lam, score.named) >= 0.87
    assert (
        np.mean([e.wander.low < size < e.wander.high for e in score.estimates if e.wander]) > 0.85
    )
    assert np.mean(["reversion_broken" in e.flags for e in score.estimates]) <= 0.05


@pytest.mark.parametrize(
    ("recipe", "lam"), [(feeds.clean, 0), (feeds.clean, LAM), (feeds.bounce, 0)]
)
def test_it_is_not_found_where_there_is_none(recipe, lam):
    score = Feed("", recipe, "level", 0.5, 10_000, "wandering_mean", lam).run(100, seed=7)
    assert score.named <= 0.03
    assert lam or score.reverts <= 0.06


@pytest.mark.parametrize("tick", [4, 6, 8])
def test_a_walk_on_coarse_ticks_does_not_revert(tick):
    score = Feed("Ticks", feeds.rounded, "level", 0.5, 20_000, "wandering_mean", size=tick / 2).run(
        60
    )
    assert score.silent <= 0.2
    assert score.reverts <= 0.1
    assert score.named <= 0.1


def wandering(n=22_000):
    part = lfilter([1], [1, -0.95], np.random.default_rng(1).standard_normal(n))
    return part + 0.15 * walk(n, seed=2)


@pytest.mark.parametrize("memory", [{}, {"window": 15_000}, {"halflife": 8000}])
def test_the_z_score_and_the_forecast_go_by_the_mean_as_it_now_is(memory):
    x, scores = wandering(), []
    best, est = kalman_reverting_part(x, 0.95, 0.15), fed(x[:20_000], **memory)
    for value in x[20_000:].tolist():
        est.update(value)
        scores.append(est.zscore())
    assert np.corrcoef(scores, best[20_000:])[0, 1] > 0.97
    assert est.forecast(150).value == pytest.approx(x[-1] - best[-1], abs=0.7)


def test_a_live_stream_has_the_same_z_score():
    stream = Stream("a", Profile())
    stream.take(wandering(), None)
    refits = Refits({"a": stream}, 1, 0.5, 5)
    refits.want("a")
    refits.finish()
    assert stream.status.estimate.wander
    assert stream.status.zscore == fed(wandering(), halflife=4096).zscore()


def test_a_wandering_spread_can_still_break():
    x = wandering()
    broken = [np.append(x, x[-1] + walk(2500, seed)) for seed in range(20)]
    assert np.mean(["reversion_broken" in fed(each).estimate().flags for each in broken]) >= 0.8


def test_amounts_cannot_have_one():
    with pytest.raises(ValueError, match="is for a path"):
        fed(walk(), kind="increment").estimate(effects={"wandering_mean"})


@pytest.mark.parametrize(("hurst", "lam"), [(0.5, 0.1), (0.3, 0)])
def test_a_price_that_is_held_between_trades_keeps_its_h(hurst, lam):
    score = Feed("", feeds.traded, "price", hurst, 20_000, lam=lam, size=1.2).run(40, seed=7)
    assert score.mean == pytest.approx(hurst, abs=0.007)
    assert score.coverage >= 0.87


@pytest.mark.parametrize("period", [None, 24])
def test_a_forecast_is_negative_only_if_amounts_have_been(period):
    counts = np.random.default_rng(0).poisson(0.1, 3000)
    assert fed(counts, kind="increment", period=period).forecast(1).low == 0
    assert fed(counts - 0.05, kind="increment", period=period).forecast(1).low <= -0.05
