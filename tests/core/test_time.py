"""Ticks with times, against the samples that the rules say they stand for."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fou_stream import FOU, Pair, simulate
from fou_stream.core.settings import KINDS
from tests.helpers import fed, walk

NOW = 1_734_652_800.0
PATH = walk(2000)
TIMES = NOW + 10.0 * np.arange(2000)


@pytest.mark.parametrize("kind", ["level", "price", "increment", "counter"])
@pytest.mark.parametrize(
    ("jitter", "pace"), [(0, 1), (0.001, 1), (0.35, 1), (0.1, 1.01), (0.1, 0.99)]
)
def test_jitter_and_a_drifting_clock_lose_no_sample(kind, jitter, pace):
    values = np.cumsum(np.abs(PATH)) + 1 if kind == "counter" else PATH + 500
    for seed in range(10):
        offsets = np.random.default_rng(seed).uniform(-jitter, jitter, 2000)
        est = fed(values, NOW + 10 * (pace * np.arange(2000) + offsets), dt=10, kind=kind)
        assert est.estimate() == fed(values, dt=10, kind=kind).estimate()


def test_every_kind_of_time_means_the_same():
    index = pd.to_datetime(TIMES, unit="s")
    expected = fed(PATH, TIMES, dt=10).to_bytes()
    for times in (
        index,
        index.to_numpy(),
        index.tz_localize("UTC").tz_convert("Asia/Tokyo"),
        list(index.to_pydatetime()),
        pd.Series(index),
        TIMES.astype(int),
    ):
        assert fed(PATH, times, dt=10).to_bytes() == expected
        est = FOU(10)
        for x, t in zip(PATH, times, strict=True):
            est.update(x, t)
        assert est.to_bytes() == expected
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(i) for i in range(2000)]
    assert fed(PATH, days, dt=86_400).estimate() == fed(PATH, dt=86_400).estimate()


def test_a_missing_reading_is_not_filled_in():
    kept = np.random.default_rng(1).random(2000) > 0.1
    kept[[0, -1]] = True
    est = fed(PATH[kept], TIMES[kept], dt=10)
    assert est.estimate() == fed(np.where(kept, PATH, np.nan), dt=10).estimate()
    assert est.counts["missing"] == np.count_nonzero(~kept)


def test_a_price_is_the_last_trade_of_its_step_and_holds():
    times = np.append([0, 0.01], 0.6 + np.cumsum(np.random.default_rng(1).exponential(0.5, 4000)))
    prices = np.exp(walk(len(times)) / 100)
    bars = pd.Series(prices).groupby(np.floor(times + 0.5).astype(int)).last()
    bars = bars.reindex(range(bars.index[-1] + 1)).ffill()
    for memory in ({}, {"window": 300}):
        est = FOU(kind="price", **memory)
        for x, t in zip(prices, times, strict=True):
            est.update(x, t)
            est.two_scale()
        assert est.two_scale() == fed(bars, kind="price", **memory).two_scale()


def test_events_are_summed_and_an_empty_step_is_zero():
    rng = np.random.default_rng(1)
    micro = np.append(0, np.cumsum(rng.integers(0, 12, 9000) * 1000))
    sizes = rng.integers(64, 1500, len(micro))
    sums = np.bincount(micro // 10_000, sizes)[:-1]  # the last step is still open
    est = fed(sizes, NOW + micro / 1e6, dt=0.01, kind="event")
    assert (sums == 0).any()
    assert est.estimate() == fed(sums, dt=0.01, kind="increment").estimate()
    with pytest.raises(ValueError, match="needs a time"):
        est.update(1)


def test_a_counter_survives_resets_and_missed_scrapes():
    amounts = np.round(1e9 + 1e6 * simulate(2000, hurst=0.8, kind="increment", seed=1))
    totals = np.cumsum(amounts)
    totals[700:] -= totals[699] + 5e8
    scraped = np.arange(2000) != 1200
    est = fed(totals[scraped], TIMES[scraped], dt=10, kind="counter")
    amounts[[700, 1200, 1201]] = np.nan
    assert est.estimate() == fed(amounts[1:], dt=10, kind="increment").estimate()
    assert est.counts["resets"] == 1


def test_late_and_repeated_ticks_are_dropped_and_counted():
    values, times = (
        np.insert(PATH, 500, [9e9] * 4),
        np.insert(TIMES, 500, [TIMES[499], TIMES[490], TIMES[100], TIMES[499] + 1]),
    )
    est = fed(values, times, dt=10)
    assert est.estimate() == fed(PATH, dt=10).estimate()
    assert [est.counts[name] for name in ("repeated", "late", "surplus")] == [1, 2, 1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("wild", [NOW + 15_000, NOW * 1000, 1e99, 0.0, -1e99])
def test_one_wild_time_costs_only_its_own_tick(kind, wild):
    values = np.cumsum(np.abs(PATH)) + 1
    est = fed(
        np.insert(values, 500, 7.0), np.insert(TIMES, 500, wild), dt=10, kind=kind, max_gap=np.inf
    )
    assert est.estimate() == fed(values, TIMES, dt=10, kind=kind).estimate()
    assert est.counts["stray"] == 1


@pytest.mark.parametrize("where", [[0], [500, 501]])
def test_the_stream_recovers_from_wild_times_that_it_believed(where):
    times = TIMES.copy()
    times[where] += 1e12
    assert fed(PATH, times, dt=10).estimate().n == 2000


@pytest.mark.parametrize("kind", ["level", "price"])
@pytest.mark.parametrize("memory", [{}, {"window": 1500}, {"halflife": 500}])
def test_a_nights_jump_is_not_a_return(kind, memory):
    day = np.arange(2000) // 390
    times = NOW + 60.0 * (np.arange(2000) % 390) + 86_400 * day
    calm, jumpy = (
        fed(
            np.exp(PATH / 500 + jump * day) if kind == "price" else PATH + jump * day,
            times,
            dt=60,
            kind=kind,
            max_gap=600,
            **memory,
        )
        for jump in (0, 5)
    )
    assert jumpy.counts["gaps"] == 5
    assert jumpy.estimate().hurst.value == pytest.approx(calm.estimate().hurst.value, abs=1e-6)
    assert jumpy.two_scale()[:2] == pytest.approx(calm.two_scale()[:2])


@given(
    st.sampled_from(KINDS),
    st.lists(
        st.tuples(
            st.none() | st.floats(1e-3, 1e3),
            st.sampled_from([0, 0.2, 1, 1, 1, 2, 30, -1, 5e3, -5e3]),
        ),
        max_size=200,
    ),
    st.integers(0, 200),
)
def test_timed_ticks_give_one_state_however_they_are_handed_in(kind, ticks, cut):
    values, times = [x for x, _ in ticks], np.cumsum([step for _, step in ticks])
    settings = {"kind": kind, "spikes": 4, "window": 70}
    est = FOU.from_bytes(fed(values[:cut], times[:cut], **settings).to_bytes())
    for x, t in zip(values[cut:], times[cut:], strict=True):
        est.update(x, t)
    whole = fed(values, times, **settings)
    assert est.to_bytes() == whole.to_bytes()
    assert est.two_scale() == whole.two_scale()


@pytest.mark.parametrize(
    ("settings", "step", "said"),
    [
        ({"kind": "price"}, 60_000, "look like milliseconds"),
        ({}, 60, "about 60 apart, and dt is 1, so most steps have no tick"),
        ({"dt": 60}, 1, "most are dropped"),
    ],
)
@pytest.mark.parametrize("at_once", [True, False])
def test_times_that_do_not_suit_dt_give_one_warning(settings, step, said, at_once):
    times = (1.7e12 if step > 1000 else 1.7e9) + step * np.arange(100.0)
    est = FOU(**settings)
    with pytest.warns(UserWarning, match=said) as caught:
        for part in np.split(times, 1 if at_once else 100):
            est.update_many(part, part) if at_once else est.update(part[0], part[0])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_durations_and_periods_are_times_too():
    values, seconds = walk(300), 60.0 * np.arange(300)
    expected = fed(values, seconds, dt=60).estimate()
    elapsed = pd.to_timedelta(seconds, "s")
    for times in (
        elapsed,
        list(elapsed),
        elapsed.to_numpy(),
        pd.period_range("2024", periods=300, freq="min"),
    ):
        assert fed(values, times, dt=pd.Timedelta("1min")).estimate() == expected


@pytest.mark.parametrize("kind", ["level", "price", "increment", "counter"])
def test_consecutive_ticks_are_samples_whatever_their_times(kind):
    values = 500 + np.abs(walk(2000)).cumsum() / 99
    values[77] = np.nan
    times = np.random.default_rng(0).choice([0, 0.001, -3, 5000], 2000).cumsum()
    timed = fed(values, times, kind=kind, period=24, consecutive=True)
    assert timed.estimate() == fed(values, kind=kind, period=24).estimate()


def test_a_long_pause_between_consecutive_ticks_is_a_gap():
    session = np.arange(2000) // 500
    values, times = walk(2000) + 1000 * session, np.arange(2000) / 99 + 9 * session
    found = fed(values, times, consecutive=True, max_gap=0.5)
    assert found.counts["gaps"] == 3
    assert found.estimate() == fed(values, np.arange(2000) + 2000 * session).estimate()


@pytest.mark.parametrize("step", [{"dt": 86_400}, {"time_unit": datetime.timedelta(1)}])
def test_trading_days_leave_out_closed_days_and_repeats(step):
    days = np.busday_offset("2020-01-01", np.arange(1000))
    values = np.where(np.arange(1000) % 50 == 9, np.nan, walk(1000))
    found = fed(
        np.insert(values, 7, values[6]),
        np.insert(days, 7, days[6]),
        consecutive=True,
        period="1w",
        **step,
    )
    dt = step.get("dt", 1)
    assert found.estimate() == fed(values[~np.isnan(values)], dt=dt, period=5 * dt).estimate()
    assert (found.counts["closed"], found.counts["repeated"]) == (20, 1)


def test_a_time_unit_is_that_of_the_results():
    hours = np.delete(np.arange(2001), 900)
    found = fed(walk(2000), 3600 * hours, dt=datetime.timedelta(hours=1), time_unit=86_400)
    assert found.estimate() == fed(np.insert(walk(2000), 900, np.nan), dt=1 / 24).estimate()


def test_a_pair_of_trading_days_equals_one_without_times():
    x, days = walk(900), np.busday_offset("2020-01-06", np.arange(900))
    y = 2 * x + np.random.default_rng(1).standard_normal(900)
    dated, plain = Pair(consecutive=True, time_unit=86_400), Pair()
    dated.update_many(y, x, days)
    plain.update_many(y, x)
    assert (dated.estimate(), dated.ratio()) == (plain.estimate(), plain.ratio())
