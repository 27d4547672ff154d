"""What a trading system runs on. A quick, seeded part of benchmarks/signals.py, and the rules."""

import math
import pickle
import re
import threading

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.stats import false_discovery_control

from benchmarks import signals
from benchmarks.signals import BROKEN, legs, promises, reverting
from fou_stream import FOU, FOUForecaster, Pair, analyze, rolling, screen, simulate
from fou_stream.fitted import predictor
from tests.helpers import command, fed, objects, walk
from tests.reference import halving_time

RNG = np.random.default_rng(0)
SPREAD = reverting(6000, 10, RNG)
Y, X = legs(SPREAD, RNG)


def made(kind, end, **settings):
    """A `FOU` or a `Pair` that has taken so many ticks, and the ticks that follow."""
    columns, tracker = (Y, X) if kind is Pair else (SPREAD,), kind(**settings)
    tracker.update_many(*(column[:end] for column in columns))
    return tracker, np.column_stack(columns)[end:].tolist()


both = pytest.mark.parametrize("kind", [FOU, Pair])


@pytest.mark.parametrize("case", [(1400, 20, {}), (2000, 10, {"window": 1000})])
def test_a_split_stays_flagged_and_has_no_half_life(case):
    flagged, by_the_fit_in_use, promised = signals.after_a_split((*case, 6, 1))
    assert (min(flagged, by_the_fit_in_use) >= 0.95, promised) == (True, 0)


@pytest.mark.parametrize("size", [8, 100, 1e6])
def test_a_lasting_jump_is_a_break_until_reversion_shows_anew(size):
    x = SPREAD + size * SPREAD.std() * (np.arange(6000) >= 3000)
    for end in (3010, 3100, 3200, 3400):
        estimate = fed(x[:end]).estimate()
        assert (BROKEN in estimate.flags, promises(estimate)) == (True, False)
    mended = fed(x).estimate()
    assert BROKEN not in mended.flags
    assert mended.half_life.low < 10 < mended.half_life.high
    assert abs(fed(x).zscore()) < 3


def test_a_pair_that_reverts_again_after_a_split_has_the_new_ratio():
    pair = Pair()
    pair.update_many(np.where(np.arange(6000) < 3000, Y, Y / 2), X)
    estimate, ratio = pair.estimate(), pair.ratio()
    assert (estimate.flags, "level_shift" in estimate.effects) == (set(), True)
    assert 2000 < estimate.n <= 3000
    assert ratio.low < 0.75 < ratio.high < 0.77
    assert abs(pair.forecast(500).value - (Y / 2 - ratio.value * X)[4000:].mean()) < 0.5


def test_a_bad_tick_is_no_break_once_it_has_passed():
    tracker, ticks = made(FOU, 3000)
    tracker.zscore()
    tracker.update(300.0)
    assert tracker.zscore() > 5
    for tick in ticks[:3]:
        tracker.update(*tick)
        tracker.zscore()
    assert BROKEN not in tracker.last_estimate.flags | tracker.estimate().flags


@pytest.mark.slow
@pytest.mark.parametrize("hedged", [False, True])
def test_a_spread_that_walks_seldom_gets_its_half_life_back(hedged):
    flagged, back, _ = signals.after_a_walk((5000, 10, {}, hedged, 60, 1))
    assert (flagged, back <= 0.05) == (1, True)
    assert signals.while_sound((4000, 10, "student", hedged, 100, 1)) <= 0.02


@pytest.mark.slow
@pytest.mark.parametrize("hedged", [False, True])
def test_zscores_of_a_short_window_are_beyond_two_as_often_as_normal_ones(hedged):
    assert 0.035 <= signals.beyond_two((500, 0.5, hedged, False, 40, 1))[1] <= 0.065


@both
def test_refit_chooses_the_model_and_the_moment(kind):
    tracker, ticks = made(kind, 2000, refit_every=math.inf)
    assert tracker.zscore() is tracker.forecast(1) is tracker.last_estimate is None
    first = tracker.refit(hurst=0.5)
    assert first == tracker.estimate(hurst=0.5) == tracker.last_estimate
    for tick in ticks:
        tracker.update(*tick)
        assert tracker.zscore() is not None
    assert tracker.last_estimate is first
    assert (tracker.refit(confidence=0.9).hurst.value, tracker.last_estimate.n) == (0.5, 6000)
    assert tracker.refit(hurst=None) == tracker.estimate(confidence=0.9)
    with pytest.raises(TypeError, match="no option 'window'"):
        tracker.refit(window=5)
    with pytest.raises(ValueError, match="hurst must be"):
        tracker.refit(hurst=2)
    assert tracker.refit() == tracker.estimate(confidence=0.9)


@both
@pytest.mark.parametrize(("every", "expected"), [(None, 2000 / 16), (40, 40), (1, 1)])
def test_a_fit_is_no_staler_than_was_asked(kind, every, expected):
    tracker, ticks = made(kind, 2000, window=2000, refit_every=every)
    fits = []
    for tick in ticks[:300]:
        tracker.update(*tick)
        tracker.zscore()
        fits.append(tracker.last_estimate)
    assert fits.count(fits[0]) == expected


@both
@pytest.mark.parametrize("every", [None, math.inf])
def test_a_copy_keeps_the_fit_and_its_options(kind, every):
    tracker, ticks = made(kind, 3000, refit_every=every)
    tracker.refit(hurst=0.5, effects=["noise"], scales=(2, None), recent=False)
    tracker.update(*ticks[0])
    copies = [kind.from_bytes(tracker.to_bytes()), pickle.loads(pickle.dumps(tracker))]
    assert [each.last_estimate for each in copies] == [tracker.last_estimate] * 2
    for tick in ticks[1:400]:
        said = set()
        for each in (tracker, *copies):
            each.update(*tick)
            said.add((each.zscore(), each.forecast(3)))
        assert len(said) == 1


@both
def test_ticks_do_not_wait_for_a_refit_in_another_thread(kind, monkeypatch):
    tracker, ticks = made(kind, 3000, refit_every=math.inf)
    old, begun, taken = tracker.refit(), threading.Event(), threading.Event()
    fit_spectra = predictor.fit_spectra

    def slowly(*arguments):
        begun.set()
        assert taken.wait(30)
        return fit_spectra(*arguments)

    monkeypatch.setattr(predictor, "fit_spectra", slowly)
    tracker.update(*ticks[0])
    (thread := threading.Thread(target=tracker.refit)).start()
    begun.wait(30)
    tracker.update(*ticks[1])
    assert (tracker.zscore() is not None, tracker.last_estimate) == (True, old)
    taken.set()
    thread.join()
    assert tracker.last_estimate.n == 3001


@both
@pytest.mark.parametrize("every", [None, 50, math.inf])
def test_a_live_object_runs_what_rolling_backtests(kind, every):
    series = {"values": Y[:900], "hedge": X[:900]} if kind is Pair else {"values": SPREAD[:900]}
    asked = {"hurst": 0.5, "method": "multiscale", "extras": "zscore", "forecast": 5, "every": 100}
    table = rolling(**series, **asked, window=500, refit_every=every)
    (tracker, ticks), said = made(kind, 0, window=500, refit_every=every), []
    assert tracker.refit(hurst=0.5) is None
    for count, tick in enumerate(ticks[:900], 1):
        tracker.update(*tick)
        if every == math.inf and count % 100 == 0:
            tracker.refit()
        said.append([tracker.zscore(), getattr(tracker.forecast(5), "high", None)])
    np.testing.assert_array_equal(
        np.array(said, float).T, [table["zscore"], table["forecast_5_high"]]
    )
    assert np.isfinite(table["zscore"][-200:]).mean() > 0.5


def test_what_has_no_caller_cannot_leave_its_fits_to_one(tmp_path):
    with pytest.raises(ValueError, match="must be finite"):
        FOUForecaster(refit_every=math.inf)
    np.savetxt(tmp_path / "a.txt", SPREAD)
    assert "must be finite" in command("watch", tmp_path / "a.txt", "--refit-every", "inf").stderr
    flags = ["--refit-every", "inf", "--forecast", 1, "--json"]
    assert objects(command("estimate", tmp_path / "a.txt", *flags))[0]["forecast"]


@pytest.mark.parametrize("hurst", [0.1, 0.2, 0.5, 0.7, 0.9])
def test_the_halving_time_is_where_the_autocorrelation_is_a_half(hurst):
    x = simulate(50_000, hurst=hurst, lam=0.5, dt=0.1, seed=1)
    for method in ("multiscale", "two_scale"):
        e = fed(x, dt=0.1).estimate(method)
        truth = halving_time(e.hurst.value, e.lam.value)
        assert e.halving_time.value == pytest.approx(truth, rel=1e-4)
    assert signals.covers_halving((hurst, 10, 4000, 40, 1))[1] >= 0.875


def test_a_walk_has_no_halving_time_and_amounts_have_no_test():
    e = fed(walk()).estimate()
    assert (e.halving_time.value, e.reversion_pvalue > 0.05) == (None, True)
    e = fed(np.diff(walk()), kind="increment").estimate()
    assert e.halving_time is e.reversion_pvalue is None


def test_the_pvalue_holds_its_level_and_agrees_with_the_band():
    fits = [fed(walk(1000, seed)).estimate(confidence=0.8) for seed in range(300)]
    fits = [e for e in fits if e.lam]
    assert [e.reversion_pvalue < 0.2 for e in fits] == [e.lam.low > 0 for e in fits]
    assert np.mean([e.reversion_pvalue < 0.05 for e in fits]) <= 0.05


def test_the_sentence_leads_with_the_time_to_halve():
    found = analyze(simulate(30_000, hurst=0.2, lam=0.0136, seed=1), kind="level")
    said = " ".join(str(found).split())
    halving, half_life = map(float, re.findall(r"(?:halves in about|λ, is) ([\d.]+)", said))
    assert (8 < halving < 12, 40 < half_life < 62) == (True, True)


def frame():
    columns = signals.walks(1500, np.random.default_rng(3), 6)
    columns[5] = 0.7 * columns[2] + SPREAD[:1500]
    return {f"s{name}": values for name, values in columns.items()}


def test_screen_finds_the_pair_and_controls_false_discoveries():
    table = screen(pd.DataFrame(frame()).assign(note="text", flat=1.0), hurst=0.5)
    assert list(table) == ["y", "x", "ratio", "halving_time", "pvalue", "qvalue"]
    assert table[table.qvalue <= 0.05][["y", "x"]].to_numpy().tolist() == [["s2", "s5"]]
    tested = table.dropna(subset="pvalue")
    assert (len(table), len(tested), tested.pvalue.is_monotonic_increasing) == (21, 15, True)
    np.testing.assert_allclose(tested.qvalue, false_discovery_control(tested.pvalue))
    pair = Pair()
    pair.update_many(frame()["s2"], frame()["s5"])
    e = pair.estimate(hurst=0.5)
    own = [pair.ratio().value, e.halving_time.value, e.reversion_pvalue]
    assert table.iloc[0].tolist()[2:5] == own
    dated = pl.DataFrame({"day": np.arange(1500).astype("datetime64[D]"), **frame()})
    np.testing.assert_array_equal(screen(dated, hurst=0.5)["pvalue"], tested.pvalue)


def test_one_leg_of_a_pair_makes_no_pair_with_a_stranger():
    columns = frame() | {"s5": frame()["s2"] + 2 * reverting(1500, 4, np.random.default_rng(0))}
    found = screen(columns)
    assert found[found["qvalue"] <= 0.05][["y", "x"]].tolist() == [("s2", "s5")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frame": {"a": X}}, "two columns of numbers"),
        ({"frame": pd.DataFrame(np.c_[X, Y], columns=["a", "a"])}, "named 'a'"),
        ({"frame": {"a": X, "b": -Y}, "kind": "price"}, "column 'b'"),
        ({"frame": {"a": X, "b": Y}, "period": 5}, "no setting 'period'"),
    ],
)
def test_screen_names_what_is_wrong(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        screen(**arguments)
