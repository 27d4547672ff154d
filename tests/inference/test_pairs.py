"""`Pair` against a `FOU` that is fed the spread, and against statsmodels."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.stattools import coint

from fou_stream import FOU, Pair, rolling
from tests.helpers import command, fed, objects, walk

N = 6000


def reverting(n=N, seed=1, phi=0.95):
    return lfilter([1], [1, -phi], np.random.default_rng(seed).standard_normal(n))


X = 500 + walk(N)
Y = 1.5 * X + 20 + reverting()


def paired(y=Y, x=X, times=None, **settings):
    pair = Pair(**settings)
    pair.update_many(y, x, times)
    return pair


def figures(estimate):
    bands = estimate.hurst, estimate.sigma, estimate.lam, estimate.sd
    return [estimate.n, estimate.mean, *(end for band in bands for end in vars(band).values())]


@pytest.mark.parametrize("memory", [{}, {"window": 2500}, {"halflife": 800}])
@pytest.mark.parametrize("case", ["plain", "price", "cents", "sessions", "holes"])
def test_the_results_are_those_of_the_spread_at_the_present_ratio(case, memory):
    y, x, times, settings = Y.copy(), X, None, dict(memory)
    if case == "cents":
        x = 60_000 + 30 * walk(N)
        y = x + 0.01 * reverting()
    if case == "sessions":
        times, settings["max_gap"] = np.arange(N) + 50 * (np.arange(N) // 700), 10
    if case == "holes":
        y[7::53] = np.nan
    settings["kind"] = "price" if case == "price" else "level"
    pair = paired(y, x, times, **settings)
    ratio = pair.ratio().value
    single = fed(y / x**ratio if case == "price" else y - ratio * x, times, **settings)
    assert figures(pair.estimate()) == pytest.approx(figures(single.estimate()), rel=1e-6)
    assert 0.9 < pair.zscore() / single.zscore() < 1.00001  # less sure, for its fitted ratio
    assert vars(pair.forecast(7)) == pytest.approx(vars(single.forecast(7)), rel=1e-3)
    assert pair.counts == single.counts


def test_the_ratio_is_that_of_least_squares_over_the_samples_in_use():
    weights = 0.5 ** (np.arange(N)[::-1] / 800)
    assert paired().ratio().value == pytest.approx(np.polyfit(X, Y, 1)[0])
    assert paired(window=999).ratio().value == pytest.approx(np.polyfit(X[-999:], Y[-999:], 1)[0])
    assert paired(halflife=800).ratio().value == pytest.approx(
        np.polyfit(X, Y, 1, w=weights**0.5)[0]
    )


@pytest.mark.parametrize("stop", [0, 5, 16, 3000])
@pytest.mark.parametrize(
    "copy", [lambda p: pickle.loads(pickle.dumps(p)), lambda p: Pair.from_bytes(p.to_bytes())]
)
def test_a_copy_goes_on_bit_for_bit(stop, copy):
    pair = paired(Y[:stop], X[:stop], halflife=500)
    pair.zscore()
    twin = copy(pair)
    pair.update_many(Y[stop:], X[stop:])
    for y, x in zip(Y[stop:].tolist(), X[stop:].tolist(), strict=True):
        twin.update(y, x)
    assert twin.to_bytes() == pair.to_bytes()
    with pytest.raises(ValueError, match="another kind"):
        FOU.from_bytes(pair.to_bytes())


@pytest.mark.parametrize("kind", ["level", "price"])
def test_legs_that_tick_one_after_the_other_make_the_same_samples(kind):
    pair = Pair(kind=kind)
    for t, (y, x) in enumerate(zip(Y.tolist(), X.tolist(), strict=True)):
        pair.update(y, None, t)
        pair.update(None, x, t + 0.1)
    whole = paired(kind=kind)
    assert pair.ratio().value == pytest.approx(whole.ratio().value)
    assert figures(pair.estimate()) == pytest.approx(figures(whole.estimate()), rel=1e-6)


def test_a_leg_is_not_held_for_longer_than_the_gap():
    x = np.where(np.arange(N) < 3000, X, np.nan)
    assert paired(Y, x, np.arange(N), max_gap=5).estimate().n == 3005


def test_there_is_no_result_until_x_has_moved_and_a_perfect_hedge_is_constant():
    for pair in (Pair(), paired(Y[:20], X[:20]), paired(Y, np.ones(N))):
        assert (pair.ratio(), pair.estimate(), pair.zscore()) == (None, None, None)
    exact = paired(X * 1.1, X)
    assert (exact.estimate().flags, exact.zscore()) == ({"constant"}, None)
    assert exact.ratio().value == pytest.approx(1.1)


def test_a_bad_tick_is_refused_whole():
    pair = paired(kind="price")
    before = pair.to_bytes()
    for take in (
        lambda: pair.update(1.0, -1.0),
        lambda: pair.update(1.0, 1.0, "noon"),
        lambda: pair.update_many([1, 2], [1]),
        lambda: pair.update_many([1, 2], [1, np.inf]),
    ):
        with pytest.raises(ValueError, match=r"price|time|length|inf"):
            take()
    assert pair.to_bytes() == before
    with pytest.raises(ValueError, match="'level' or 'price'"):
        Pair(kind="counter")


def test_a_fitted_ratio_does_not_flatter_reversion_and_costs_little_power():
    def reverts(y, x):
        lam = paired(y, x).estimate(hurst=0.5).lam
        return bool(lam and lam.low > 0)

    legs = [
        (walk(500, seed), walk(500, 1000 + seed), reverting(500, 2000 + seed))
        for seed in range(300)
    ]
    assert np.mean([reverts(y, x) for y, x, _ in legs]) <= 0.06
    true = [(2 * x + spread, x) for _, x, spread in legs]
    peer = np.mean([coint(y, x, maxlag=1, autolag=None)[1] < 0.05 for y, x in true])
    assert np.mean([reverts(y, x) for y, x in true]) > peer - 0.1
    assert np.mean([(r := paired(y, x).ratio()).low < 2 < r.high for y, x in true]) >= 0.9


def test_rolling_gives_what_a_pair_said_at_the_time():
    y, x = pd.Series(Y[:2000]), pd.Series(X[:2000])
    quick = rolling(y, hedge=x, extras="zscore")
    banded = rolling(y, hedge=x, method="multiscale", every=500)
    pair, scores = Pair(), []
    for i in range(1500):
        pair.update(y[i], x[i])
        scores.append(pair.zscore())
    np.testing.assert_array_equal(quick["zscore"][:1500], np.array(scores, float))
    assert quick["ratio"][1499] == pytest.approx(pair.ratio().value, rel=1e-12)
    assert banded["ratio"][1499] == pair.ratio().value
    assert quick["hurst"][1499] == pytest.approx(pair.estimate("two_scale").hurst.value)
    assert banded["lam_low"][1499] == pair.estimate().lam.low
    with pytest.raises(ValueError, match="period does not go with hedge"):
        rolling(y, hedge=x, period=10)


def test_a_hedge_is_matched_by_its_labels():
    days = pd.bdate_range("2000", periods=N)
    y, x = pd.Series(Y, days), pd.Series(X, days)
    assert rolling(y, hedge=x[::-1]).equals(rolling(y, hedge=x))
    holes = x.drop(days[5::50])
    assert rolling(y, hedge=holes).equals(rolling(y, hedge=holes.reindex(days)))
    assert rolling(pd.DataFrame({"y": y}), hedge=x[::-1])["y"].equals(rolling(y, hedge=x))
    for hedge, message in ((pd.concat([x, x[:1]]), "twice"), (pd.Series(X), "none of the")):
        with pytest.raises(ValueError, match=message):
            rolling(y, hedge=hedge)


@pytest.mark.parametrize("memory", [{}, {"window": 2000}])
@pytest.mark.parametrize("leg", [0, 1])
@pytest.mark.parametrize("still", [(X[0], 2**-52), (X[0], 2**-23), (1e-17, 1)])
def test_a_leg_that_barely_moves_at_first_does_no_harm(memory, leg, still):
    both = np.array([Y, X]) - (still[0] < 1) * np.array([[Y[16]], [X[16]]])
    both[leg, :16] = still[0] * (1 + still[1] * (np.arange(16) % 3 == 0))
    ratio, used = paired(*both, **memory).ratio(), both[:, -memory.get("window", N) :]
    assert ratio.value == pytest.approx(np.polyfit(used[1], used[0], 1)[0], rel=1e-6)
    assert 1e-3 < ratio.high - ratio.low < 2


def test_a_leg_that_flips_between_two_ticks_has_a_ratio():
    for n in range(40, 3000, 97):
        ratio = paired(100 + 0.01 * (np.arange(n) % 2), 50 + 0.1 * np.arange(n)).ratio()
        assert ratio.low <= 0 <= ratio.high


def test_the_ratios_band_has_its_confidence_and_no_memory_of_calls():
    asked = Pair()
    for y, x in zip(np.array_split(Y, 77), np.array_split(X, 77), strict=True):
        asked.update_many(y, x)
        asked.zscore(), asked.ratio()
    usual, narrow = asked.ratio(), asked.ratio(0.5)
    assert usual == paired().ratio()
    assert usual.low < narrow.low < narrow.value == usual.value
    with pytest.raises(ValueError, match="confidence"):
        asked.ratio(95)


def test_a_forecast_is_of_the_spread_at_the_present_ratio():
    pair = paired(Y[:5700], X[:5700])
    pair.zscore()
    pair.update_many(Y[5700:], X[5700:])
    assert pair.forecast(1).value == pytest.approx(paired().forecast(1).value, abs=0.03)
    assert pair.last_estimate.n == 5700


@pytest.mark.parametrize("halted", [np.nan, X[2999]])
def test_a_halted_leg_gives_no_zscore_and_is_counted(halted):
    x = np.where(np.arange(N) // 100 == 30, halted, X)
    scores = rolling(Y, np.arange(N), hedge=x, extras="zscore")["zscore"]
    assert np.flatnonzero(np.isnan(scores[1000:])).tolist() == list(range(2002, 2100))
    assert paired(Y, x, np.arange(N)).counts["halted"] == 98


def test_legs_that_tick_at_random_are_not_halted():
    moves = np.random.default_rng(0).random((2, N)) < [[0.5], [0.05]]
    y, x = np.where(moves, [Y, X], np.nan)
    assert "halted" not in paired(y, x, np.arange(N)).counts


@pytest.mark.slow
def test_the_command_takes_columns_or_streams(tmp_path):
    wide = pd.DataFrame({"time": 1_700_000_000 + 60 * np.arange(N), "a": X, "$b": Y, "c": 1 / X})
    wide.to_csv(tmp_path / "wide.csv", index=False)
    wide.melt("time", var_name="symbol").to_csv(tmp_path / "long.csv", index=False)
    expected = paired(times=wide["time"], dt=60)
    for name, legs in (("wide.csv", "$B,a"), ("wide.csv", "3,2"), ("long.csv", "$b,a")):
        [row] = objects(command("estimate", tmp_path / name, "--pair", legs, "--json"))
        assert row["ratio"] == pytest.approx(vars(expected.ratio()))
        assert row["lam"]["value"] == pytest.approx(expected.estimate().lam.value)
    flags = ["--pair", "$b,a", "--confidence", 0.5, "--forecast", 2, "--json"]
    [row] = objects(command("estimate", tmp_path / "wide.csv", *flags))
    assert row["ratio"] == pytest.approx(vars(expected.ratio(0.5)), rel=0.05)
    assert row["ratio"]["low"] > expected.ratio(0.6).low
    assert row["forecast"]["low"] == pytest.approx(expected.forecast(2, 0.5).low)
    flags = ["--pair", "$b,a", "--every", 2000, "--plot", tmp_path / "pair.png"]
    header, *rows = command("estimate", tmp_path / "wide.csv", *flags).stdout.splitlines()
    assert ("ratio_low" in header, len(rows)) == (True, 3)
    assert (tmp_path / "pair.png").stat().st_size > 20_000
    assert "'d' is no column" in command("estimate", tmp_path / "wide.csv", "--pair", "d,a").stderr
