"""The river classes, and the rolling function."""

import pickle

import numpy as np
import pandas as pd
import pytest
from river import (
    base,
    checks,
    compose,
    drift,
    dummy,
    feature_extraction,
    forest,
    linear_model,
    stats,
    tree,
)

from benchmarks.scenarios import changing
from fou_stream import FOU, FOUFeatures, Hurst, HurstDrift, rolling, simulate
from tests.helpers import fed, walk

PATH = walk(1500)


def test_hurst_keeps_a_stream_per_key_in_agg():
    paths = {"a": PATH, "b": simulate(1500, hurst=0.2, seed=1)}
    agg = feature_extraction.Agg(on="x", by="key", how=Hurst(window=1000))
    for i in range(1500):
        for key, path in paths.items():
            agg.learn_one({"key": key, "x": path[i]})
    agg = pickle.loads(pickle.dumps(agg))
    for key, path in paths.items():
        assert agg.transform_one({"key": key}) == {
            "x_hurst_by_key": fed(path[-1000:]).estimate().hurst.value
        }


def test_hurst_links_on_either_side():
    summed, smoothed = stats.Sum() | Hurst(), Hurst(method="two_scale") | stats.Mean()
    for step, x in zip(np.diff(PATH, prepend=0), PATH, strict=True):
        summed.update(step)
        smoothed.update(x)
    assert summed.get() == pytest.approx(fed(PATH).estimate().hurst.value)
    assert smoothed.get() == pytest.approx(np.nanmean(rolling(PATH)["hurst"]))


def test_a_clone_has_the_settings_and_none_of_the_data():
    hurst = Hurst(0.5, halflife=200, every=100)
    for x in PATH[:250]:
        hurst.update(x)
    assert hurst.get() == fed(PATH[:200], halflife=200).estimate().hurst.value
    clone = hurst.clone()
    assert (clone.dt, clone.halflife, clone.get(), repr(clone)) == (0.5, 200, None, "Hurst: None")


@pytest.mark.parametrize("features", [FOUFeatures(method="two_scale"), FOUFeatures(every=50)])
def test_features_pass_rivers_checks(features):
    assert len(list(checks.yield_checks(features))) >= 10
    checks.check_estimator(features)


def test_features_feed_a_model_per_key():
    features = FOUFeatures(on="x", by=["venue", "pair"], method="two_scale")
    model = (features + compose.Select("x")) | linear_model.LinearRegression(l2=1, clip_gradient=1)
    for x in PATH:
        for pair, value in (("a", x), ("b", 2 * x)):
            row = {"venue": 1, "pair": pair, "x": value}
            assert np.isfinite(model.predict_one(row))
            model.learn_one(row, 0.0)
    features = model[0]["FOUFeatures"]
    h, sigma, lam = fed(2 * PATH).two_scale()
    names = [f"x_{name}_by_venue_and_pair" for name in ("hurst", "sigma", "lam")]
    assert features.transform_one({"venue": 1, "pair": "b"}) == dict(
        zip(names, (h, sigma, lam), strict=True)
    )
    assert features.transform_one({"venue": 1, "pair": "new"}) == {}


def test_the_detector_is_a_river_detector():
    detector = HurstDrift(50_000, "increment")
    assert isinstance(detector, base.DriftDetector)
    for x in np.diff(changing((5000, 0.8), (2000, 0.3), rng=np.random.default_rng(0))):
        detector.update(x)
        if detector.drift_detected:
            break
    assert detector.drift_detected
    clone = detector.clone()
    assert (clone.false_alarm_every, clone.kind, clone.drift_detected) == (
        50_000,
        "increment",
        False,
    )
    assert "false_alarm_every=50000" in repr(clone)


def test_river_can_drive_the_detector():
    model = drift.DriftRetrainingClassifier(
        dummy.NoChangeClassifier(), HurstDrift(kind="increment"), train_in_background=False
    )
    for y in (np.random.default_rng(0).random(500) < 0.5).tolist():
        model.learn_one({}, y)
    assert model.drift_detector.counts["ticks"] >= 499


@pytest.mark.parametrize("ensemble", [False, True])
def test_adaptive_trees_learn_with_the_detector(ensemble):
    detector = HurstDrift(kind="increment")
    if ensemble:
        model = forest.ARFRegressor(2, drift_detector=detector, warning_detector=detector, seed=0)
    else:
        model = tree.HoeffdingAdaptiveTreeRegressor(drift_detector=detector, seed=0)
    for x in np.random.default_rng(0).random(1000).tolist():
        model.learn_one({"x": x}, 2 * x)
    assert model.predict_one({"x": 0.5}) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("settings", [{}, {"window": 100}, {"halflife": 80, "kind": "increment"}])
@pytest.mark.parametrize("timed", [False, True])
def test_rolling_equals_streaming(settings, timed):
    values = np.diff(PATH) if "kind" in settings else PATH
    times = np.cumsum(np.where(np.arange(len(values)) % 200, 1, 3)) if timed else None
    table, est = rolling(values, times, **settings), FOU(**settings)
    for i, x in enumerate(values):
        est.update(x, times[i] if timed else None)
        np.testing.assert_array_equal(
            table[i].tolist(), np.array(est.two_scale() or [None] * 3, float)
        )


@pytest.mark.parametrize("method", ["two_scale", "multiscale"])
def test_rolling_does_not_look_ahead(method):
    series = pd.Series(PATH, index=pd.date_range("2020", periods=len(PATH)))
    whole = rolling(series, method=method, every=100, window=500)
    pd.testing.assert_frame_equal(
        whole[:777], rolling(series[:777], method=method, every=100, window=500)
    )
    assert whole.index.equals(series.index)
    assert whole["hurst"].iloc[:99].isna().all()
    assert whole["hurst"].iloc[776] == pytest.approx(
        fed(PATH[200:700]).estimate(method).hurst.value
    )


def test_two_statistics_can_be_told_apart_by_name():
    short, long = Hurst(window=100, name="short").clone(), Hurst(window=1000)
    union = sum(
        (feature_extraction.Agg("x", "k", how) for how in [long]),
        feature_extraction.Agg("x", "k", short),
    )
    for x in walk(200):
        union.learn_one({"k": 1, "x": x})
    assert set(union.transform_one({"k": 1})) == {"x_short_by_k", "x_hurst_by_k"}


def test_a_detector_that_is_cloned_with_its_attributes_keeps_its_state():
    detector = HurstDrift()
    detector.update_many(walk())
    assert detector.clone(include_attributes=True).to_bytes() == detector.to_bytes()
    assert detector.clone().counts["ticks"] == 0
    assert detector.clone({"kind": "increment"}, include_attributes=True).counts["ticks"] == 0


@pytest.mark.parametrize("settings", [{}, {"window": 1000}, {"halflife": 500, "spikes": 5}])
@pytest.mark.parametrize("timed", [False, True])
def test_a_backtest_that_is_shared_among_threads_has_the_bits_of_a_loop(
    settings, timed, monkeypatch
):
    monkeypatch.setattr("fou_stream.backtest.cores", lambda: 3)
    values = simulate(70_001, hurst=0.6, lam=0.01, seed=1)
    values[::997] = np.nan
    times = np.cumsum(np.where(np.arange(len(values)) % 50, 1.0, 3.0)) if timed else None
    estimator, rows = FOU(**settings), []
    for i, x in enumerate(values.tolist()):
        estimator.update(x, times[i] if timed else None)
        rows.append(estimator.two_scale() or (None,) * 3)
    table = rolling(values, times, **settings)
    np.testing.assert_array_equal(np.array(table.tolist()), np.array(rows, float))
