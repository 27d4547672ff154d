"""Scenarios and trade levels: their rules, and a quick, seeded part of benchmarks/decisions.py."""

import math

import numpy as np
import pytest
from scipy.linalg import cholesky, toeplitz

from benchmarks import decisions
from benchmarks.decisions import FEEDS, PAST
from benchmarks.signals import legs, reverting
from fou_stream import FOU, Pair, simulate
from fou_stream.fitted.decisions.wold import moving_average
from fou_stream.inference.numerics.quadrature import frequencies
from tests.helpers import fed, walk

RNG = np.random.default_rng(0)
SKEWED = np.exp(simulate(4000, hurst=0.75, kind="increment", seed=1))
SPREAD = reverting(6000, 20, RNG)


def of(name, seed=0):
    values, settings = FEEDS[name](np.random.default_rng(seed))
    return fed(values[:PAST], **settings)


def test_the_moving_average_is_the_last_row_of_choleskys_factor():
    """For fractional ARIMA(0, 0.3, 0), whose autocorrelation has a closed form."""
    lags = np.arange(1, 3000)
    covariance = np.cumprod(
        [math.gamma(0.4) / math.gamma(0.7) ** 2, *((lags - 0.7) / (lags - 0.3))]
    )
    expected = cholesky(toeplitz(covariance), lower=True)[-1, ::-1][:50]
    weights = moving_average(frequencies().step_gain ** -0.3, 500)
    np.testing.assert_allclose(weights[:50], expected, rtol=0.015)


@pytest.mark.parametrize("name", [name for name in FEEDS if "zeros" not in name])
def test_they_agree_with_forecasts(name):
    tracker = of(name)
    values = tracker.scenarios(300, 4000, 1).values
    for steps in (1, 7, 100, 300):
        band, drawn = tracker.forecast(steps, 0.9), values[:, steps - 1]
        centre = np.median(drawn) if "log" in name or "price" in name else drawn.mean()
        near = pytest.approx([band.low, band.value, band.high], abs=0.2 * (band.high - band.low))
        assert [np.quantile(drawn, 0.05), centre, np.quantile(drawn, 0.95)] == near


def test_the_paths_have_the_covariance_of_the_model():
    tracker = fed(simulate(200_000, hurst=0.8, kind="increment", seed=1), kind="increment")
    values = tracker.scenarios(1200, 500, 0).values[:, 200:]
    for size in (1, 10, 100):
        sums = values.reshape(500, -1, size).sum(axis=2)
        assert np.mean(np.diff(sums) ** 2) == pytest.approx(size**1.6 * (4 - 2**1.6), rel=0.06)


@pytest.mark.parametrize("memory", [{}, {"window": 3000}, {"halflife": 1000}])
def test_a_seed_gives_the_same_paths_from_a_snapshot_too(memory):
    tracker = fed(SKEWED, kind="increment", period=24, **memory)
    restored, values = FOU.from_bytes(tracker.to_bytes()), tracker.scenarios(50, 30, 7).values
    assert values.shape == (30, 50)
    np.testing.assert_array_equal(restored.scenarios(50, 30, seed=7).values, values)
    assert not np.array_equal(tracker.scenarios(50, 30, 8).values, values)


def test_skewed_amounts_keep_their_shape_and_go_beyond_their_highest():
    values = fed(SKEWED, kind="increment").scenarios(4000, 100, 0).values
    shares = [0.1, 0.5, 0.9, 0.99]
    np.testing.assert_allclose(np.quantile(values, shares), np.quantile(SKEWED, shares), rtol=0.2)
    assert values.min() >= 0
    assert 0.25 < np.mean(values.max(axis=1) > SKEWED.max()) < 0.75


def test_each_answer_is_that_function_of_the_paths():
    drawn = fed(SKEWED, kind="increment", dt=60).scenarios(300, 101, 0)
    values = drawn.values
    each = [
        (drawn.peak(0.9), values.max(axis=1)),
        (drawn.percentile(80, 0.9), np.percentile(values, 80, axis=1)),
        (drawn.time_to(3, 0.9), 60 * (1 + np.argmax(values >= 3, axis=1))),
        (drawn.time_to(0.5, 0.9), 60 * (1 + np.argmax(values <= 0.5, axis=1))),
        (drawn.capacity(5, 0.02, 0.9), [decisions.needed_capacity(x, 5, 0.02) for x in values]),
        (drawn.buffer(3, 0.02, 0.9), [decisions.needed_buffer(x, 3, 0.02) for x in values]),
    ]
    for band, answers in each:
        expected = np.quantile(answers, [0.05, 0.5, 0.95])
        np.testing.assert_allclose([band.low, band.value, band.high], expected, rtol=1e-5)
    assert drawn.total().value == pytest.approx(values.sum(axis=1).mean())
    assert drawn.chance(25) == np.mean(values.max(axis=1) >= 25) > 0
    assert (drawn.chance(1e9), drawn.time_to(1e9).low) == (0, math.inf)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda t: t.scenarios(0), "steps must be"),
        (lambda t: t.scenarios(1.5), "steps must be a whole"),
        (lambda t: t.scenarios("7d"), "steps must be"),
        (lambda t: t.scenarios(10, 0), "paths must be"),
        (lambda t: t.scenarios(10**6), "paths times steps may be at most 100,000,000"),
        (lambda t: t.scenarios(10, seed=-1), "seed must be"),
        (lambda t: t.scenarios(10).percentile(101), "q must be"),
        (lambda t: t.scenarios(10).total(95), "confidence must be"),
        (lambda t: t.scenarios(10).time_to(math.nan), "level must be"),
        (lambda t: t.scenarios(10).capacity(-1), "buffer must be"),
        (lambda t: t.scenarios(10).buffer(1, 2), "overflow must be"),
        (lambda t: t.trade_levels(-1), "cost must be"),
        (lambda _: fed(SPREAD).scenarios(10).capacity(1), "for amounts"),
    ],
)
def test_a_bad_argument_is_named(ask, message):
    with pytest.raises(ValueError, match=message):
        ask(fed(SKEWED, kind="increment"))


def test_feeds_with_little_to_go_by():
    assert FOU().scenarios(5) is Pair().scenarios(5) is FOU().trade_levels(0) is None
    for kind in ("level", "increment", "price"):
        np.testing.assert_allclose(fed(np.full(99, 3.0), kind=kind).scenarios(4, 2).values, 3)
    for n in (30, 60):
        assert np.isfinite(
            fed([*SKEWED[:n], None], kind="increment").scenarios(999, 9).values
        ).all()
    for size in (1e-90, 1e90):
        values = fed(size * SKEWED, kind="increment").scenarios(99, 99, 0).values
        assert values.mean() / size == pytest.approx(SKEWED.mean(), rel=0.5)


@pytest.mark.parametrize("kind", ["level", "price"])
def test_a_pairs_futures_and_levels_are_those_of_its_spread(kind):
    y, x = legs(SPREAD, np.random.default_rng(1))
    pair = Pair(kind=kind)
    pair.update_many(y, x)
    ratio = pair.ratio().value
    single = fed(y / x**ratio if kind == "price" else y - ratio * x, kind=kind)
    assert pair.scenarios(99, 9, 0).values == pytest.approx(single.scenarios(99, 9, 0).values, 1e-3)
    cost = 0.4 * single.refit().sd.value
    assert vars(pair.trade_levels(cost)) == pytest.approx(vars(single.trade_levels(cost)), 1e-3)


def test_trade_levels_agree_with_bertrams_at_fine_steps():
    tracker = fed(simulate(500_000, hurst=0.5, lam=0.01, dt=0.1, seed=1), dt=0.1)
    e = tracker.refit(hurst=0.5)
    own, (entry, held) = tracker.trade_levels(0.4 * e.sd.value), decisions.bertram(0.4, e.lam.value)
    assert (own.entry, -own.exit, own.holding_time) == pytest.approx((entry, entry, held), rel=0.1)
    assert own.return_rate == pytest.approx((2 * entry - 0.4) * e.sd.value / held, rel=0.1)


def test_no_trade_pays_at_a_high_cost_or_without_reversion():
    broken = SPREAD + 100 * (np.arange(6000) > 5950)
    assert fed(SPREAD).trade_levels(50) is fed(walk()).trade_levels(0) is None
    assert fed(broken).trade_levels(0.1) is fed(SKEWED, kind="increment").trade_levels(0) is None


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.2, 0.8])
def test_the_levels_earn_nearly_the_best_on_a_fresh_path(hurst):
    _, _, of_the_best, said, usual = decisions.trades((hurst, 50, 0.4, 1))
    assert (of_the_best > 0.9 > usual, said) == (True, pytest.approx(1, abs=0.15))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Gaussian, H = 0.7", "Lognormal, H = 0.7", "A daily cycle"])
def test_the_bands_hold_an_unseen_future(name):
    assert decisions.covered(name, 60, 1).min() >= 0.85


@pytest.mark.slow
def test_the_band_holds_the_day_that_a_link_fills():
    assert decisions.fills("By 1.3, office hours", 20, 1)[0] >= 0.88
