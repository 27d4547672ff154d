"""A quick, seeded part of benchmarks/drift.py, and the detector's behaviour."""

import pickle

import numpy as np
import pytest
from river import drift, linear_model

from benchmarks.real import PRICES, filtered_from, read, signed_returns
from benchmarks.scenarios import CYCLIC, buried, changing, steady
from fou_stream import HurstDrift, simulate
from tests.helpers import ROOT, command, objects, write_series


def alarms(values, **settings):
    detector = HurstDrift(**settings)
    detector.update_many(values)
    return detector.alarms


@pytest.mark.slow
@pytest.mark.parametrize(
    ("texture", "limit"),
    [
        ("gaussian", 1.5),
        ("reverting", 1.5),
        ("student", 3),
        ("clustered", 3),
        ("sigma", 3),
        ("jumps", 3),
    ],
)
def test_false_alarms_are_rare(texture, limit):
    rng = np.random.default_rng(0)
    found = sum(
        len(alarms(steady(10**6, hurst, rng, texture))) for hurst in (0.1, 0.3, 0.5, 0.7, 0.9) * 2
    )
    assert found / 10 <= limit


def test_the_one_number_sets_the_rate():
    path = simulate(2 * 10**6, hurst=0.6, seed=1)
    assert 20 <= len(alarms(path, false_alarm_every=20_000)) <= 130


@pytest.mark.parametrize(
    ("before", "after", "limit"), [(0.7, 0.6, 1400), (0.7, 0.5, 550), (0.5, 0.7, 550)]
)
def test_a_change_is_found_soon_and_described(before, after, limit):
    rng = np.random.default_rng(0)
    runs = [alarms(changing((20_000, before), (8000, after), rng=rng)) for _ in range(200)]
    first = [
        next(alarm for alarm in run if alarm.at > 20_000)
        for run in runs
        if run and run[-1].at > 20_000
    ]
    assert len(first) >= 190
    assert (
        np.median([alarm.at for alarm in first] + [np.inf] * (200 - len(first))) - 20_000 <= limit
    )
    assert np.median([alarm.since for alarm in first]) == pytest.approx(20_000, abs=200)
    assert np.median([(alarm.before, alarm.after) for alarm in first], axis=0) == pytest.approx(
        [before, after], abs=0.04
    )


def test_a_slow_ramp_is_caught():
    ramp = [(2000, h) for h in np.linspace(0.7, 0.6, 100)]
    found = alarms(changing((20_000, 0.7), *ramp, rng=np.random.default_rng(0)))
    assert found
    assert found[0].after < found[0].before


def test_it_relearns_and_then_sees_the_way_back():
    found = alarms(
        changing((20_000, 0.7), (20_000, 0.4), (20_000, 0.7), rng=np.random.default_rng(0))
    )
    assert [(round(a.since, -4), a.after > a.before) for a in found] == [
        (20_000, False),
        (40_000, True),
    ]


def test_a_given_baseline_needs_no_history():
    assert not alarms(simulate(100_000, hurst=0.7, seed=1), baseline=0.7)
    first = [alarms(simulate(10_000, hurst=0.5, seed=seed), baseline=0.7)[0] for seed in range(20)]
    assert np.median([alarm.at for alarm in first]) < 1500
    assert first[0].before == pytest.approx(0.7, abs=0.001)


def test_a_change_of_mean_rate_is_not_a_change_of_h():
    amounts = simulate(100_000, hurst=0.8, kind="increment", seed=1) + 100 * (
        np.arange(100_000) // 10_000
    )
    assert not alarms(amounts, kind="increment")


def test_flat_and_missing_stretches_neither_alarm_nor_blind_it():
    path = changing((40_000, 0.7), (10_000, 0.4), rng=np.random.default_rng(1))
    path[10_000:15_000] = path[10_000]
    path[20_000:][np.random.default_rng(2).random(30_000) < 0.1] = np.nan
    assert [round(alarm.since, -4) for alarm in alarms(path)] == [40_000]


def test_tick_by_tick_with_restores_gives_the_same_alarms():
    path = changing((6000, 0.7), (6000, 0.3), (3000, 0.7), rng=np.random.default_rng(1))
    detector, found = HurstDrift(), []
    for i, x in enumerate(path.tolist()):
        detector.update(x)
        if i % 97 == 0 or detector.drift_detected:
            detector = pickle.loads(pickle.dumps(detector))
        assert detector.drift_detected == bool(detector.alarms)
        found += detector.alarms
    assert len(found) == 2
    assert tuple(found) == alarms(path)
    assert len(detector.to_bytes()) < 3500


def delay(found, change):
    return next((alarm.at - change for alarm in found if alarm.at > change), np.inf)


@pytest.mark.slow
def test_a_slow_ramp_is_caught_as_soon_as_by_a_tuned_adwin():
    rng, ramp = np.random.default_rng(0), [(1000, h) for h in np.linspace(0.7, 0.6, 100)[:50]]
    delays = [delay(alarms(changing((20_000, 0.7), *ramp, rng=rng)), 20_000) for _ in range(200)]
    assert np.median(delays) <= 34_208  # as in benchmarks/drift.py


@pytest.mark.slow
@pytest.mark.parametrize("name", CYCLIC)
@pytest.mark.parametrize("period", [288, 8640, 86_400])
def test_a_cycle_raises_few_alarms_and_hides_no_change(name, period):
    make, kind, before, after = CYCLIC[name]
    values = make(period, np.random.default_rng(0), *[(10**6, before)] * 3, (100_000, after))
    told, untold = (alarms(values, kind=kind, period=each) for each in (period, None))
    assert sum(alarm.at <= 3 * 10**6 for alarm in told) <= 9
    assert sum(alarm.at <= 10**6 for alarm in untold) <= 10
    assert sum(10**6 < alarm.at <= 3 * 10**6 for alarm in untold) <= 6
    assert delay(told, 3 * 10**6) < 20_000
    assert delay(untold, 3 * 10**6) < 80_000


def test_a_change_soon_after_a_swing_was_learnt_raises_no_storm():
    values = CYCLIC["Quotes"][0](8640, np.random.default_rng(0), (60_000, 0.5), (200_000, 0.85))
    assert 1 <= sum(alarm.at > 60_000 for alarm in alarms(values)) <= 3


def test_steps_back_and_forth_are_never_taken_for_a_swing():
    spells = [(16_000, 0.7), (16_000, 0.4)] * 6
    found = alarms(changing(*spells, rng=np.random.default_rng(0)))
    assert all(delay(found, 16_000 * i) < 1000 for i in range(1, 12))


def test_a_change_of_long_memory_under_noise_is_seen_at_coarse_scales():
    rng = np.random.default_rng(0)
    paths = [buried(rng, (204_800, 0.9), (50_000, 0.6)) for _ in range(15)]
    found = [alarms(x, kind="increment") for x in paths]
    assert np.median([delay(each, 204_800) for each in found]) <= 30_000
    assert sum(each[-1].scales == (16, 256) for each in found if each) >= 8


@pytest.mark.parametrize(("scales", "band"), [((2, 8), (2, 8)), ((16, None), (16, 256))])
def test_scales_narrow_the_watch(scales, band):
    rng = np.random.default_rng(0)
    paths = (changing((60_000, 0.8), (30_000, 0.4), rng=rng) for _ in range(15))
    found = [next(a for a in alarms(path, scales=scales) if a.at > 60_000) for path in paths]
    assert {alarm.scales for alarm in found} == {band}
    assert np.median([(a.before, a.after) for a in found], axis=0) == pytest.approx(
        [0.8, 0.4], abs=0.1
    )


def test_noise_on_scales_that_are_not_watched_raises_no_alarm():
    path = simulate(200_000, hurst=0.7, seed=1)
    path[100_000:] += 0.5 * np.random.default_rng(1).standard_normal(100_000)
    assert alarms(path)
    assert not alarms(path, scales=(16, None))
    with pytest.raises(ValueError, match="up to 4096"):
        HurstDrift(scales=(8192, None))


def test_the_command_says_at_which_scales(tmp_path):
    path = changing((60_000, 0.8), (30_000, 0.4), rng=np.random.default_rng(0))
    flags = ("--json", "--listen", ":0", "--scales", "16:")
    rows = objects(command("watch", write_series(tmp_path / "x.csv", path), *flags))
    assert [row["alert"]["scales"] for row in rows if "alert" in row] == [[16, 256]]


def test_a_warning_comes_before_the_alarm_and_seldom_otherwise():
    detector, warned = HurstDrift(), []
    for x in changing((50_000, 0.7), (5000, 0.6), rng=np.random.default_rng(0)).tolist():
        detector.update(x)
        if detector.drift_detected:
            break
        warned.append(detector.warning_detected)
    assert (detector.drift_detected, detector.warning_detected, warned[-1]) == (True, False, True)
    assert np.mean(warned[:50_000]) < 0.15


def test_river_trains_a_model_in_the_background():
    """The classifier errs at random at first, and then in runs."""
    rng = np.random.default_rng(0)
    runs = simulate(4000, hurst=0.65, kind="increment", seed=rng) > 0
    model = drift.DriftRetrainingClassifier(
        linear_model.LogisticRegression(intercept_init=-50), HurstDrift(kind="increment")
    )
    first = model.model
    for y in np.append(rng.random(8000) < 0.5, runs).tolist():
        background = model.bkg_model
        model.learn_one({}, y)
        if model.model is not first:
            break
    assert model.model is background
    assert background.intercept > -50


def test_a_detector_of_release_1_goes_on_with_its_baseline():
    """It last saw H = 0.2. One that had to learn anew could not alarm within 1,800 ticks."""
    detector = HurstDrift.from_bytes(
        (ROOT / "tests/fixtures/format-1/detector.snapshot").read_bytes()
    )
    series = np.loadtxt(ROOT / "tests/fixtures/format-1/series.csv", skiprows=1)
    detector.update_many(series[4500:6200])
    assert detector.alarms[0].before == pytest.approx(0.2, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", PRICES)
def test_real_volatility_raises_few_alarms_and_hides_no_change(data, name):
    record, rng = read(data, name), np.random.default_rng(0)

    def found(returns):
        detector = HurstDrift(kind="price", **record.settings)
        detector.update_many(np.exp(returns.cumsum()), record.times)
        return detector.alarms

    half = len(record.values) // 2
    assert sum(len(found(signed_returns(record, rng))) for _ in range(2 * 10**6 // half)) <= 12
    changed = (filtered_from(signed_returns(record, rng), half, 0.2) for _ in range(30))
    assert np.median([delay(found(returns), half) for returns in changed]) < 4000
