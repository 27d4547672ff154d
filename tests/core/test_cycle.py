"""`period`, `log`, `counter_bits`, holes and sessions, against what each stands for."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.feeds import day
from fou_stream import FOU, Hurst, HurstDrift, rolling, simulate
from tests import reference
from tests.helpers import fed, walk

NOISE = simulate(8064, hurst=0.8, kind="increment", seed=1)
NOW = 1_734_652_800.0


def observed(est):
    return [octave.observed for octave in est.estimate().spectrum]


def test_what_is_left_is_each_samples_departure_from_the_mean_of_those_before():
    days = (NOISE + 10 * day(8064))[: 8 * 288].reshape(8, 288)
    seen = np.arange(1, 8)[:, None]
    left = (days[1:] - days.cumsum(axis=0)[:-1] / seen) * np.sqrt(seen / (seen + 1))
    est = fed(days.ravel(), kind="increment", period=288)
    assert est.two_scale()[:2] == pytest.approx(
        reference.two_scale(np.append(0, left.cumsum()))[:2]
    )


def test_the_first_period_only_teaches_the_profile():
    est = fed(NOISE[:288] + 100, kind="increment", period=288)
    assert (est.estimate(), est.two_scale()) == (None, None)
    assert (est.counts["learning"], est.counts["missing"]) == (288, 0)
    est.update_many(NOISE[288:] + 100)
    e = est.estimate()
    assert (e.effects, e.n, round(e.mean)) == ({"cycle"}, 8064, 100)


@pytest.mark.parametrize("period", [12, 288, 7.3, 283.2, 5000])
@pytest.mark.parametrize("kind", ["increment", "level"])
def test_any_period_leaves_the_estimate_of_the_noise_alone(period, kind):
    noise = simulate(40_000, hurst=0.7, kind=kind, seed=2)
    clean = fed(noise, kind=kind).estimate()
    e = fed(noise + 5 * day(40_000, period), kind=kind, period=period).estimate()
    assert e.hurst.value == pytest.approx(clean.hurst.value, abs=0.008)
    assert e.sigma.value == pytest.approx(clean.sigma.value, rel=0.03)
    assert "unremoved_cycle" not in e.flags


def test_the_phase_keeps_to_the_clock_across_gaps_and_jitter():
    rng = np.random.default_rng(1)
    times = NOW + 300 * (np.arange(8064) + rng.uniform(-0.3, 0.3, 8064))
    kept = (rng.random(8064) > 0.02) & (np.arange(8064) // 100 != 40)
    values = NOISE + 20 * day(8064)
    e = fed(
        values[kept], times[kept], dt=300, kind="increment", period=86_400, max_gap=6000
    ).estimate()
    assert (e.hurst.value, e.flags) == (pytest.approx(0.8, abs=0.02), set())


def test_the_phase_keeps_to_the_clock_when_the_logger_runs_slow():
    times = 1.01 * np.arange(8064)
    values = NOISE + 10 * np.sin(2 * np.pi * times / 288)
    e = fed(values, times, kind="increment", period=288).estimate()
    assert e.hurst.value == pytest.approx(0.8, abs=0.03)


def test_the_profile_follows_the_clocks_when_they_change():
    noise = simulate(60 * 288, hurst=0.8, kind="increment", seed=1)
    values = noise + 10 * day(len(noise), late=12 * (np.arange(len(noise)) > 15 * 288))
    e = fed(values, kind="increment", period=288, window=20 * 288).estimate()
    assert (e.hurst.value, e.flags) == (pytest.approx(0.8, abs=0.025), set())


def test_a_cycle_of_volatility_is_evened_out_at_its_root_mean_square():
    volatility = np.exp(np.sin(2 * np.pi * np.arange(8064) / 288))
    left_in, taken_out = (
        fed(NOISE * volatility, kind="increment", period=period).estimate()
        for period in (None, 288)
    )
    assert taken_out.hurst.stderr < 0.8 * left_in.hurst.stderr
    assert taken_out.sigma.value == pytest.approx(np.sqrt(np.mean(volatility**2)), rel=0.06)


def test_a_burst_does_not_echo():
    values = NOISE + 1e6 * (np.arange(8064) == 1500)
    e = fed(values, kind="increment", period=288, window=6000).estimate()
    assert e.sigma.value == pytest.approx(1, rel=0.06)


def test_an_exact_cycle_is_constant():
    assert fed(1e6 + day(2000, 50), kind="increment", period=50).estimate().flags <= {"constant"}


def test_a_year_of_seconds_takes_little_memory():
    assert len(FOU(period=datetime.timedelta(days=365)).to_bytes()) < 16_000


@pytest.mark.parametrize(
    "period", [datetime.timedelta(days=1), pd.Timedelta("1D"), np.timedelta64(24, "h"), "1d"]
)
def test_a_period_may_be_a_duration(period):
    for kind in (FOU, HurstDrift):
        assert kind(dt=300, period=period).to_bytes() == kind(dt=300, period=86_400).to_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"period": 1}, "period"),
        ({"period": "daily"}, "1d or 1w"),
        ({"period": "auto"}, "`suggest` finds"),
        ({"log": True}, "kind 'price'"),
        ({"kind": "increment", "counter_bits": 32}, "for kind 'counter'"),
        ({"kind": "counter", "counter_bits": 16}, "32 or 64"),
    ],
)
def test_bad_settings_name_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        FOU(**arguments)


@settings(max_examples=150)
@given(
    st.sampled_from(
        [
            {"kind": "price", "period": 7.5},
            {"kind": "level", "period": 2, "halflife": 40},
            {"kind": "event", "period": 5000, "log": True},
            {"kind": "counter", "period": 12, "counter_bits": 32, "window": 90},
            {"kind": "increment", "max_gap": 3},
        ]
    ),
    st.integers(0, 10**6),
    st.integers(0, 600),
)
def test_a_restored_stream_goes_on_bit_for_bit(arguments, seed, cut):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random(600) < 0.05, np.nan, 2.0**32 * rng.random(600))
    times = rng.choice(
        [0, 0.4, 1, 2, 40, -1, 5e3], 600, p=[0.03, 0.03, 0.86, 0.05, 0.01, 0.01, 0.01]
    ).cumsum()
    est = FOU.from_bytes(fed(values[:cut], times[:cut], **arguments).to_bytes())
    for x, t in zip(values[cut:], times[cut:], strict=True):
        est.update(x, t)
    whole = fed(values, times, **arguments)
    assert est.to_bytes() == whole.to_bytes()
    assert est.estimate() == whole.estimate()


def test_the_river_statistic_and_rolling_take_the_settings():
    values, arguments = (
        np.exp(NOISE + day(8064))[:2000],
        {"kind": "increment", "period": 288, "log": True},
    )
    hurst = Hurst(method="two_scale", **arguments)
    for x in values:
        hurst.update(x)
    expected = fed(values, **arguments).two_scale()[0]
    assert hurst.get() == rolling(values, **arguments)["hurst"][-1] == expected


def test_a_zero_counts_as_half_of_the_smallest_amount_so_far():
    amounts = np.exp(NOISE)
    amounts[[0, 500]] = 0
    logs = np.log(np.where(amounts > 0, amounts, np.nan))
    logs[500] = np.log(amounts[1:500].min() / 2)
    e = fed(amounts, kind="increment", log=True).estimate()
    assert e.hurst.value == pytest.approx(fed(logs, kind="increment").estimate().hurst.value, 1e-6)
    assert e.mean == pytest.approx(np.exp(np.nanmean(logs)))
    with pytest.raises(ValueError, match=r"position 1.*no logarithm"):
        fed([1.0, -1.0], kind="increment", log=True)


@pytest.mark.parametrize("polls", [4.3, 700])
def test_wraps_are_undone(polls):
    amounts = np.round(2**32 / polls * (1 + NOISE / 10))
    est = fed(amounts.cumsum() % 2**32, kind="counter", counter_bits=32)
    assert est.estimate() == fed(amounts[1:], kind="increment").estimate()
    assert (est.counts["wraps"], est.counts["resets"]) == (amounts.sum() // 2**32, 0)


@pytest.mark.parametrize("bits", [32, 64])
def test_a_reset_far_from_the_top_is_no_wrap(bits):
    totals = np.round(1e5 * (10 + NOISE[:3500])).cumsum()
    totals[3000:] -= totals[2999]
    counts = fed(totals, kind="counter", counter_bits=bits).counts
    assert (counts["wraps"], counts["resets"]) == (0, 1)


@pytest.mark.parametrize("memory", [{}, {"halflife": 700}])
def test_fine_scales_skip_holes_and_coarse_ones_hold_the_last_value(memory):
    path = walk(4000)
    path[np.random.default_rng(1).choice(np.arange(10, 3990, 3), 200, replace=False)] = np.nan
    found, halflife = observed(fed(path, **memory)), memory.get("halflife")
    held = reference.octaves(pd.Series(path).ffill().to_numpy(), len(found), halflife=halflife)
    assert len(found) >= 9
    assert found[:3] == pytest.approx(reference.octaves(path, 3, halflife=halflife))
    assert found[3:] == pytest.approx(held[3:])


@pytest.mark.parametrize("memory", [{}, {"window": 3000}])
def test_neither_a_gap_nor_a_long_hole_is_bridged(memory):
    session = np.arange(4000) // 200
    calm, jumpy = (walk(4000) + jump * session for jump in (0, 1e4))
    for times, arguments in (
        (np.arange(4000) + 2 * session, {"max_gap": 2}),
        (np.arange(4000) + 5 * session, {}),
    ):
        both = [observed(fed(path, times, **arguments, **memory)) for path in (calm, jumpy)]
        assert both[1] == pytest.approx(both[0], rel=1e-6)


def test_a_closure_between_regular_bars_is_a_gap_unless_max_gap_says_otherwise():
    times = np.arange(780) + 210 * (np.arange(780) // 78)
    prices = np.exp(walk(780) / 100)
    assert fed(prices, times, kind="price").counts["gaps"] == 9
    assert fed(prices, times, kind="price", max_gap=1000).counts["gaps"] == 0
