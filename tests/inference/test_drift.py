"""A quick, seeded part of benchmarks/drift.py, and the detector's behaviour."""

import pickle

import numpy as np
import pytest

from benchmarks.scenarios import changing, steady
from fou_stream import HurstDrift, simulate


def alarms(values, **settings):
    detector = HurstDrift(**settings)
    detector.update_many(values)
    return detector.alarms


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
    assert len(detector.to_bytes()) < 2000
