"""After a change: the flags, `since` and `recent`, against estimators that were started at it."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks.feeds import day
from benchmarks.scenarios import steps
from fou_stream import FOU, Hurst, rolling
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.live.views.detail import detail
from fou_stream.survey.profile import Profile
from tests.helpers import command, fed, objects

MEMORIES = [{}, {"halflife": 4096}, {"halflife": 50_000}, {"window": 8192}, {"window": 40_000}]


def spells(seed, *parts):
    rng = np.random.default_rng(seed)
    return np.concatenate([steps(n, hurst, rng) for n, hurst in parts])


def holds(estimate, hurst):
    return estimate.hurst.low <= hurst <= estimate.hurst.high


def spread(seed, n):
    return lfilter([1], [1, -0.97], np.random.default_rng(seed).standard_normal(n))


@pytest.mark.parametrize("memory", MEMORIES)
@pytest.mark.parametrize("kind", ["increment", "level"])
def test_a_step_is_flagged_and_dated_and_the_recent_fit_is_like_a_fresh_one(memory, kind):
    covered, late, widths = [], [], []
    for seed in range(20):
        x = spells(seed, (30_000 + 37 * seed, 0.8), (1500, 0.6))
        x = x.cumsum() if kind == "level" else x
        est = fed(x, kind=kind, **memory)
        whole, recent = est.estimate(), est.estimate(recent=True)
        assert "changed" in whole.flags & recent.flags
        assert recent.n <= recent.since == whole.since
        fresh = fed(x[-1500:], kind=kind).estimate().hurst
        covered.append(holds(recent, 0.6))
        late.append(whole.since - 1500)
        widths.append((recent.hurst.high - recent.hurst.low) / (fresh.high - fresh.low))
    assert sum(covered) >= 17
    assert np.median(np.abs(late)) < 150
    assert np.median(widths) < 1.5


def test_the_last_of_several_changes_counts_even_in_a_long_history():
    x = spells(0, (400_000, 0.8), (300_000, 0.6), (200_000, 0.8), (2000, 0.55))
    for end, since, hurst in [(902_000, 2000, 0.55), (900_000, 200_000, 0.8)]:
        recent = fed(x[:end], kind="increment").estimate(recent=True)
        assert recent.since == pytest.approx(since, rel=0.15)
        assert recent.hurst.value == pytest.approx(hurst, abs=3 * recent.hurst.stderr)


@pytest.mark.parametrize("trait", ["cycle", "gaps", "noise"])
def test_a_change_shows_through_what_else_a_feed_has(trait):
    x, rng = spells(1, (20_000, 0.85), (4000, 0.55)), np.random.default_rng(1)
    est = FOU(kind="increment", period=288 if trait == "cycle" else None)
    if trait == "gaps":
        times = np.arange(len(x)) + 5000 * (np.arange(len(x)) // 400)
        est.update_many(np.where(rng.random(len(x)) < 0.03, np.nan, x), times)
    else:
        est.update_many(x + (10 * day(len(x)) if trait == "cycle" else rng.normal(0, 0.4, len(x))))
    recent = est.estimate(recent=True)
    assert recent.since == pytest.approx(4000, rel=0.2)
    assert recent.hurst.value == pytest.approx(0.55, abs=0.05)


@pytest.mark.parametrize("age", [100, 600, 3000])
@pytest.mark.parametrize("event", ["sigma", "jump", "burst"])
def test_what_is_no_change_of_h_is_not_taken_for_one(event, age):
    flagged = 0
    for seed in range(15):
        x = spells(seed, (20_000, 0.7))
        if event == "sigma":
            x[-age:] *= 4
        else:
            x[[-age, 1 - age]] += [100, -100 * (event == "burst")]
        flagged += "changed" in fed(x.cumsum(), halflife=4096).estimate().flags
    assert flagged <= 1


def test_without_a_change_the_recent_fit_is_the_ordinary_one():
    est = fed(spells(0, (50_000, 0.7)), kind="increment")
    assert est.estimate(recent=True) == est.estimate()
    assert est.estimate().since is None


def test_the_result_depends_on_the_ticks_alone():
    x = spells(2, (30_000, 0.8), (2000, 0.6))
    est = FOU(kind="increment")
    for part in np.array_split(x, 23):
        est.update_many(part)
        est.estimate(recent=True)
        est = pickle.loads(pickle.dumps(est))
    assert est.estimate(recent=True) == fed(x, kind="increment").estimate(recent=True)


def test_forecasts_drop_the_fit_from_before_a_change():
    x = spells(3, (60_000, 0.9), (3000, 0.5))
    est = fed(x[:60_000], kind="increment")
    before = est.forecast(1).stderr
    for part in np.split(x[60_000:], 30):
        est.update_many(part)
        est.forecast(1)
    assert before < 0.7
    restored = FOU.from_bytes(est.to_bytes())
    errors = [est.forecast(1).value]
    assert restored.forecast(1) == est.forecast(1)
    for value in np.random.default_rng(0).standard_normal(300):
        est.update(value)
        errors.append(est.forecast(1).value)
    assert np.std(errors) < 0.15  # independent amounts are best forecast by their mean


@pytest.mark.parametrize("memory", MEMORIES[:2] + MEMORIES[3:4])
@pytest.mark.parametrize(("what", "half_lives"), [("stops", 20), ("moves", 8)])
def test_broken_reversion_is_flagged_soon(memory, what, half_lives):
    flagged, age = 0, 23 * half_lives
    for seed in range(30):
        x = spread(seed, 20_000 + 11 * seed + age)
        if what == "stops":
            x[-age:] = x[-age - 1] + np.random.default_rng(seed + 99).standard_normal(age).cumsum()
        else:
            x[-age:] += 4 / np.sqrt(1 - 0.97**2) * (1 - 0.97 ** np.arange(age))
        est = fed(x[:-age], **memory)
        assert "reversion_broken" not in est.estimate().flags
        est.update_many(x[-age:])
        flagged += "reversion_broken" in est.estimate().flags
    assert flagged > 15


def test_the_zscore_keeps_its_value_and_the_flag_clears_once_the_new_mean_is_learnt():
    x = spread(0, 40_000) + 25 * (np.arange(40_000) >= 20_000)
    table = rolling(x, halflife=2048, every=200, extras=["flags", "zscore"])
    broken = np.array(["reversion_broken" in flags for flags in table["flags"]])
    assert not broken[:20_000].any()
    assert broken[20_200:22_000].all()
    assert table["zscore"][20_000:20_200].mean() > 4
    assert not broken[35_000:].any()


def test_rolling_and_river_take_recent():
    x = spells(4, (20_000, 0.8), (3000, 0.5))
    table = rolling(
        x, kind="increment", method="multiscale", every=23_000, recent=True, extras="since"
    )
    statistic = Hurst(kind="increment", recent=True)
    for value in x:
        statistic.update(value)
    recent = fed(x, kind="increment").estimate(recent=True)
    assert (table["hurst"][-1], table["since"][-1]) == (recent.hurst.value, recent.since)
    assert statistic.get() == recent.hurst.value == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(("recent", "hurst"), [(None, 0.5), (False, 0.73)])
def test_a_live_stream_shows_the_present_unless_told_not_to(recent, hurst):
    pipeline = Pipeline(lambda _: Profile(kind="increment", recent=recent), Service())
    pipeline.take("a", spells(5, (20_000, 0.8), (2000, 0.5)), None)
    pipeline.refits.want(["a"])
    pipeline.refits.finish()
    shown = detail(pipeline.streams["a"])
    assert shown["hurst"].value == pytest.approx(hurst, abs=0.05)
    assert "changed" in shown["flags"]
    assert ("what came after" in shown["meaning"]) == (recent is None)


def test_the_sentence_claims_no_half_life_after_a_break(tmp_path):
    x = spread(1, 10_000) + 25 * (np.arange(10_000) >= 9700)
    np.savetxt(tmp_path / "a.txt", x)
    said = command("estimate", tmp_path / "a.txt").stderr
    assert "has stopped returning to its old mean" in said
    assert "pulled towards" not in said


def test_a_file_says_where_it_changed_by_its_own_clock(tmp_path):
    x = spells(6, (12_000, 0.8), (8000, 0.5))
    times = 1_700_000_000 + 60 * np.arange(20_000) + 200_000 * (np.arange(20_000) // 1000)
    pd.DataFrame({"time": times, "value": x}).to_csv(tmp_path / "a.csv", index=False)
    flags = ["estimate", tmp_path / "a.csv", "--kind", "increment"]
    [row] = objects(command(*flags, "--json"))
    change = row["change"]
    assert change["tick"] == pytest.approx(12_000, abs=400)
    assert change["t"] == times[change["tick"] - 1]
    assert [change[side]["value"] for side in ("before", "after")] == pytest.approx(
        [0.8, 0.5], abs=0.03
    )
    said = command(*flags, "--plot", tmp_path / "a.png").stderr
    assert f"H changed near tick {change['tick']:,}, 2023-12-" in said
    assert json.dumps(row["flags"]) == '["changed"]'
