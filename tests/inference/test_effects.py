"""A quick, seeded part of benchmarks/effects.py, and what the arguments of `estimate` do."""

import pickle

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.feeds import EFFECTS, PAIRS, Feed, clean
from benchmarks.scenarios import cramer_rao
from fou_stream import FOUFeatures, Hurst, rolling, simulate
from fou_stream.core.settings import Settings
from fou_stream.inference.model.effects import (
    AVERAGING,
    PATH_NOISE,
    SHORT_RANGE,
    STEP_NOISE,
    WANDER,
)
from fou_stream.inference.model.moments import ideal_spectrum
from fou_stream.inference.model.records import HURST, LAM, LOG_FREQUENCY, PARAMETERS
from tests import reference
from tests.helpers import fed, walk

BOUNCING = walk(20_000) + np.random.default_rng(1).choice([-1.0, 1.0], 20_000)
# Few paths fit in a test, so a coverage may fall short of its target by 1.5 of its standard errors.
PATHS = 150
CHANCE = 1.5 * np.sqrt(0.9 * 0.1 / PATHS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("feed", "coverage", "width"), EFFECTS, ids=lambda f: getattr(f, "name", "")
)
def test_an_effect_is_found_and_allowed_for(feed, coverage, width):
    score = feed.run(PATHS, seed=1)
    assert score.coverage >= coverage - CHANCE
    assert score.silent <= 0.1 + CHANCE
    assert score.width <= width + 1.5 * score.width_error
    assert score.named >= 0.65


@pytest.mark.slow
@pytest.mark.parametrize("feed", [PAIRS[0], PAIRS[4], PAIRS[6]], ids=lambda feed: feed.name)
def test_two_effects_at_once(feed):
    score = feed.run(60, seed=1)
    assert min(score.coverage, score.sigma) >= 0.85
    assert np.mean([len(e.effects) >= 2 for e in score.estimates]) >= 0.8


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "hurst", "lam"), [("increment", 0.7, 0), ("level", 0.5, 0.03)])
def test_clean_data_lose_little(kind, hurst, lam):
    score = Feed("Clean", clean, kind, hurst, 4096, lam=lam).run(1000, seed=1)
    assert score.rmse <= 1.12 * cramer_rao(hurst, lam, 4096)[0]
    assert 0.93 <= score.coverage <= 0.97
    assert score.any_effect <= 0.03


@pytest.mark.parametrize(
    ("parameter", "value", "spoil"),
    [
        (PATH_NOISE, 0.3, lambda x, z: x + z * np.sqrt(0.3 * 2)),
        (STEP_NOISE, 0.3, lambda x, z: x + z.cumsum() * np.sqrt(0.3 * 2)),
        (WANDER, 1e-3, lambda x, z: x + z.cumsum().cumsum() * np.sqrt(1e-3 * 2)),
        (SHORT_RANGE, 0.6, lambda x, z: lfilter([0.4], [1, -0.6], x)),
    ],
)
def test_each_term_has_the_mean_squares_of_what_it_stands_for(parameter, value, spoil):
    """A random walk with unit steps has an amplitude of 2."""
    path = spoil(walk(400_000), np.random.default_rng(1).standard_normal(400_000))
    theta = np.zeros(PARAMETERS)
    theta[[HURST, parameter]] = 0.5, value
    logs, _ = ideal_spectrum(Settings(), 6).at(theta)
    assert 2 * np.exp(logs[:6]) == pytest.approx(reference.octaves(path, 6), rel=0.03)


def test_averaging_has_the_mean_squares_of_means():
    theta = np.zeros(PARAMETERS)
    theta[[HURST, AVERAGING]] = 0.5, 1 - 1 / 4**2
    logs, _ = ideal_spectrum(Settings(), 6).at(theta)
    means = walk(1_600_000).reshape(-1, 4).mean(axis=1) / 2
    assert 2 * np.exp(logs[:6]) == pytest.approx(reference.octaves(means, 6), rel=0.03)


def test_the_models_slopes_are_its_differences():
    spectrum = ideal_spectrum(Settings(), 9)
    theta = np.full(PARAMETERS, 0.01)
    theta[[HURST, LAM, AVERAGING, SHORT_RANGE, LOG_FREQUENCY]] = 0.3, 0.05, 0.5, 0.4, -3
    moves = 1e-6 * np.eye(PARAMETERS)
    differences = [(spectrum.at(theta + d)[0] - spectrum.at(theta - d)[0]) / 2e-6 for d in moves]
    np.testing.assert_allclose(spectrum.at(theta)[1], differences, rtol=1e-4, atol=1e-7)


def test_noise_is_found_unasked_and_can_be_refused():
    est = fed(BOUNCING)
    found = est.estimate()
    assert found.effects == {"noise"}
    assert found.noise.low < 1 < found.noise.high
    assert found.spectrum[0].fitted > 2 * found.spectrum[0].without_effects
    assert est.estimate(effects=found.effects).hurst.value == pytest.approx(found.hurst.value, 1e-3)
    assert "noise" not in est.estimate(noise=False).effects
    plain = est.estimate(effects=set())
    assert (plain.effects, plain.noise, plain.scales[0]) == (set(), None, 1)
    assert plain.hurst.value < 0.35
    assert "poor_fit" in plain.flags


@pytest.mark.parametrize("kind", ["level", "increment"])
@pytest.mark.parametrize("effect", ["noise", "averaging", "short_range", "level_shift", "bursts"])
def test_an_effect_that_is_named_is_fitted_and_no_other(kind, effect):
    e = fed(simulate(4096, hurst=0.7, kind=kind, seed=1), kind=kind).estimate(effects={effect})
    assert e.effects == {effect}
    assert e.hurst.low < 0.7 < e.hurst.high


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"effects": "noise"}, "a set of names"),
        ({"effects": {"nois"}}, "no effect 'nois'"),
        ({"effects": {"noise"}, "noise": False}, "turned off"),
        ({"hurst": 1.2}, "hurst must be"),
        ({"hurst": 0.5, "method": "two_scale"}, "multiscale method only"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fed(walk(5)).estimate(**arguments)


def test_a_spell_of_high_volatility_is_no_burst():
    steps = simulate(8000, hurst=0.6, kind="increment", seed=1) * np.repeat([1, 5], [7000, 1000])
    e = fed(steps, kind="increment").estimate()
    assert not e.effects
    assert e.sigma.value == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("kind", ["level", "increment"])
@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.95, 1.05, 1.5, 1.95])
def test_alpha_has_a_band_for_any_kind(kind, alpha):
    shape = {"hurst": alpha, "kind": "increment"} if alpha < 1 else {"hurst": alpha - 1}
    found = [fed(simulate(8192, seed=seed, **shape), kind=kind).estimate() for seed in range(10)]
    assert np.median([e.alpha.value for e in found]) == pytest.approx(alpha, abs=0.02)
    assert sum(e.alpha.low <= alpha <= e.alpha.high for e in found) >= 8
    assert sum((e.hurst is None) == ((alpha > 1) != (kind == "level")) for e in found) >= 9


@pytest.mark.slow
def test_a_short_record_shows_its_reversion():
    feed = Feed("Short", clean, "level", 0.5, 252, lam=np.log(2) / 5)
    known = feed.but(options={"hurst": 0.5})
    assert feed.run(300).reverts >= 0.35
    score = known.run(1000)
    assert score.reverts >= 0.9
    assert score.lam >= 0.92
    assert known.but(lam=0).run(600).reverts <= 0.06


def test_the_river_classes_and_rolling_take_the_same_arguments():
    values, arguments = BOUNCING[:3000], {"noise": True, "hurst": 0.5}
    expected = fed(values).estimate(**arguments)
    hurst, features = Hurst(effects=set(), every=3000), FOUFeatures(every=3000, **arguments)
    for x in values:
        hurst.update(x)
        features.learn_one({"x": x})
    assert pickle.loads(pickle.dumps(hurst)).get() == fed(values).estimate(effects=()).hurst.value
    assert features.transform_one({})["x_sigma"] == expected.sigma.value
    table = rolling(values, method="multiscale", every=3000, **arguments)
    assert (table["hurst"][-1], table["sigma"][-1]) == (0.5, expected.sigma.value)


@pytest.mark.parametrize("options", [{"effects": {"noise"}}, {"noise": True}])
def test_naming_noise_mends_a_record_too_short_to_show_it(options):
    feed = EFFECTS[5][0].but(n=3000, options=options)
    assert feed.run(40, seed=1).coverage >= 0.85
