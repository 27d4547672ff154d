"""What a stream raises, against the incidents that were put into its ticks."""

import numpy as np
import pytest

from benchmarks import alerts as benchmark
from benchmarks.alerts import WEEKENDS, alerts_of
from benchmarks.scenarios import changing
from benchmarks.traffic_feeds import fgn, office, real_series
from fou_stream import simulate
from fou_stream.live.alerting import history
from fou_stream.live.alerting.announcing import text_of
from fou_stream.live.refits import Refits
from fou_stream.live.stream import Stream
from fou_stream.live.views.detail import detail
from fou_stream.survey.profile import Profile, with_auto
from tests.helpers import fed, walk

DAY, NOW = 1440, 1.75e9
AUTO = Profile(**with_auto({}))


def link(*incidents, seed=1, **changes):
    """Each incident is its first minute, its length and a factor."""
    values, times = WEEKENDS.but(**changes)(np.random.default_rng(seed))
    for start, minutes, factor in incidents:
        values[start : start + minutes] *= factor
    return values, times


def of_the_level(values, times=None, **settings):
    return [a for a in alerts_of(values, times, **settings) if a.kind in ("surge", "drop")]


@pytest.mark.parametrize(
    ("kind", "minutes", "factor", "delay"),
    [("surge", 40, 3, 3), ("drop", 720, 0, 5), ("drop", 360, 0.4, 15)],
)
def test_an_incident_is_one_alert_with_its_start_and_its_end(kind, minutes, factor, delay):
    start = 9 * DAY + 700
    values, times = link((start, minutes, factor))
    [alert] = of_the_level(values, times)
    assert (alert.kind, alert.is_accepted) == (kind, False)
    assert 0 <= alert.raised.time - times[start] < 60 * delay
    assert alert.began.time == pytest.approx(times[start], abs=300, rel=0)
    assert alert.ended.time == pytest.approx(times[start + minutes], abs=600, rel=0)
    assert alert.after / alert.before == pytest.approx(factor, rel=0.5, abs=0.01)


def test_halved_traffic_is_found_in_a_median_of_15_minutes():
    cases = [("Halved for 6 hours", hurst, [7, i]) for i, hurst in enumerate(benchmark.HURSTS * 3)]
    assert np.median([benchmark.incident(case)[0] for case in cases]) <= 15


@pytest.mark.parametrize("hurst", [0.6, 0.9])
@pytest.mark.parametrize("line_rate", [1, 0.8])
def test_healthy_links_are_quiet(hurst, line_rate):
    for seed in range(3):
        values, times = link(seed=seed, hurst=hurst)
        assert alerts_of(np.minimum(values, np.quantile(values, line_rate)), times) == []


def test_a_run_that_long_memory_makes_common_is_an_incident_only_without_it():
    found = {}
    for hurst in (0.5, 0.9):
        values = fgn(6000, hurst, np.random.default_rng(2))
        values[5000:5100] += 2
        found[hurst] = [alert.kind for alert in of_the_level(values, kind="increment")]
    assert found == {0.5: ["surge"], 0.9: []}


def test_an_incident_spoils_neither_the_next_day_nor_the_next_alert():
    incidents = [(3 * DAY, 720, 0), (4 * DAY + 100, 300, 0.4)]
    incidents += [(day * DAY + 90 * day, 30, 8) for day in (6, 8, 10, 12)]
    found = of_the_level(*link(*incidents, weekend=1))
    assert [alert.began.tick for alert in found] == pytest.approx([i[0] for i in incidents], abs=5)


def test_a_new_level_is_accepted_after_a_day_and_is_then_watched():
    first, second = of_the_level(*link((5 * DAY, 99 * DAY, 3), (11 * DAY, 60, 0), weekend=1))
    assert (first.kind, first.is_accepted, second.kind) == ("surge", True, "drop")
    assert first.ended.tick - first.raised.tick == pytest.approx(DAY, abs=2)


def test_a_dead_link_stays_an_alert_for_days_and_an_idle_one_that_wakes_is_learnt_anew():
    [dead] = of_the_level(*link((5 * DAY, 4 * DAY, 0), weekend=1))
    assert (dead.is_accepted, dead.ended.tick) == (False, pytest.approx(9 * DAY, abs=10))
    found = of_the_level(*link((0, 3 * DAY, 1e-4), (11 * DAY, 60, 0), weekend=1))
    assert [(a.kind, a.raised.tick // DAY) for a in found] == [("surge", 3), ("drop", 11)]


def test_a_new_nightly_job_is_accepted_at_its_hour_and_its_size_alone():
    jobs = [(day * DAY + 120, 30, 8 * (3 if day == 12 else 1)) for day in range(4, 14)]
    found = of_the_level(*link(*jobs, (10 * DAY + 700, 30, 8), shape=office, weekend=1, start=0))
    assert [(a.kind, a.raised.tick // DAY) for a in found] == [("surge", d) for d in (4, 5, 10, 12)]


def test_a_flood_that_ends_in_an_outage_is_two_alerts():
    found = of_the_level(*link((9 * DAY, 600, 5), (9 * DAY + 600, 300, 0), weekend=1))
    assert [alert.kind for alert in found] == ["surge", "drop"]


@pytest.mark.parametrize("kind", ["level", "price", "increment", "counter", "event"])
def test_every_kind_of_stream_has_them(kind):
    rng, times = np.random.default_rng(3), NOW + np.arange(4000.0)
    amounts = rng.normal(100, 5, 4000) * np.where(abs(np.arange(4000) - 3025) < 25, 2, 1)
    path = walk(4000) + 40 * (np.arange(4000) > 3000)
    values = {"level": path, "price": np.exp(path / 500), "counter": amounts.cumsum()}
    [alert] = of_the_level(values.get(kind, amounts), times, kind=kind, dt=1)
    assert (alert.kind, alert.raised.time) == ("surge", pytest.approx(NOW + 3001, abs=1, rel=0))
    assert alert.is_accepted == (kind in ("level", "price"))


def test_a_closed_market_is_no_jump_and_is_stale_only_the_first_night():
    minutes = np.arange(390 * 10)
    times = NOW + 60 * minutes + minutes // 390 * (86_400 - 390 * 60)
    path = walk(len(times)) + 50 * np.random.default_rng(1).normal(size=10).repeat(390)
    assert [alert.kind for alert in alerts_of(np.exp(path / 2000), times, kind="price")] == [
        "stale"
    ]


@pytest.mark.parametrize("left_out", [True, False])
def test_each_outage_without_values_is_stale(left_out):
    values, times = link(weekend=1)
    starts = [3 * DAY, 5 * DAY + 200, 7 * DAY + 500]
    for start in starts:
        values[start : start + 720] = np.nan
    kept = ~np.isnan(values) | (not left_out)
    found = [alert for alert in alerts_of(values[kept], times[kept]) if alert.kind != "drift"]
    # A tick that comes after a long gap counts once the next has confirmed its time.
    assert [(a.kind, a.began.time, a.ended.time) for a in found] == [
        ("stale", times[start - 1], times[start + 720 + left_out]) for start in starts
    ]
    assert found[0].raised.time - found[0].began.time == 600


def test_a_gap_at_the_same_time_each_day_is_stale_twice():
    values, times = link(weekend=1)
    is_open = np.arange(len(values)) % DAY < 500
    assert [a.kind for a in alerts_of(values[is_open], times[is_open])].count("stale") == 2


def test_a_silence_is_raised_once_by_the_clock_and_ends_with_the_next_value():
    stream = Stream("a", AUTO)
    stream.take(walk(100), None)
    assert stream.test_silence(waited=299) == []
    [raised] = stream.test_silence(waited=301)
    assert stream.test_silence(waited=900) == []
    [ended] = stream.take(0.0, None)
    assert (ended.key, ended.ended.tick) == (raised.key, 101)
    assert stream.test_silence(waited=301) == []  # since its ticks have been seen to come late


@pytest.mark.parametrize("constant", [0.0, 5.0, -1e99])
def test_a_constant_that_moves_is_an_incident_and_a_recurring_blip_is_not(constant):
    values = np.full(9000, constant)
    values[1000::1000] += max(abs(constant), 1) / 2
    assert [alert.raised.tick for alert in of_the_level(values, kind="increment")] == [1001, 2001]


def fitted(stream):
    refits = Refits({"a": stream}, 1, 0.5, 5)
    refits.want("a")
    refits.finish()
    return detail(stream)


def test_a_drift_has_the_h_of_the_fits_and_of_the_headline():
    values = changing((8000, 0.7), (4000, 0.4), rng=np.random.default_rng(0))
    values += np.random.default_rng(1).normal(0, 0.3, len(values))  # which bends the test's slopes
    times, stream = NOW + 60 * np.arange(len(values)), Stream("a", AUTO)
    raised, ended = stream.take(values, times)
    assert (raised.key, raised.raised.time) == (ended.key, raised.slopes.t)
    assert raised.began.time == pytest.approx(times[8000], abs=60 * 300, rel=0)
    [kept] = stream.logbook.alerts
    assert (kept.before, kept.after) == pytest.approx((0.7, 0.4), abs=0.06)
    headline = fed(values, times, dt=60, halflife=4096).estimate(recent=True).hurst.value
    assert f" to {headline:.2f} at 2025-06-2" in fitted(stream)["alerts"][0]["text"]


def test_a_broken_reversion_is_one_alert_that_is_dated_on_trading_days():
    spread = simulate(1500, hurst=0.5, lam=0.2, seed=1)
    values = np.r_[spread, spread[-1] + walk(1000, 4)]
    days = np.busday_offset("2010-01-04", np.arange(2500)).astype("datetime64[s]").astype(float)
    stream = Stream("a", AUTO)
    [alert] = [a for a in stream.take(values, days) if a.kind == "reversion_broken"]
    assert 1500 < alert.raised.tick < 1900
    assert alert.raised.time == days[alert.raised.tick - 1]
    assert days[1350] < alert.began.time < alert.raised.time
    assert text_of(stream, alert).startswith("'a' stopped returning to its mean at about 201")


def test_the_logbook_is_the_same_however_the_ticks_come_and_wherever_it_is_restored():
    values, times = link((3 * DAY, 60, 4), (6 * DAY, 720, 0), (9 * DAY, 100, np.nan))
    values[11 * DAY :] *= 1 + 0.2 * np.random.default_rng(0).normal(size=3 * DAY)
    whole, single, restored = (Stream("a", AUTO) for _ in range(3))
    at_once = whole.take(values, times)
    assert {alert.kind for alert in at_once} == {"surge", "drop", "stale", "drift"}
    ticks = zip(values.tolist(), times.tolist(), strict=True)
    assert [alert for tick in ticks for alert in single.take(*tick) or ()] == at_once
    for part in np.array_split(np.arange(len(values)), 61):
        restored.take(values[part], times[part])
        saved, restored = restored.to_bytes(), Stream("a", AUTO)
        restored.load(saved)
    assert whole.logbook == single.logbook == restored.logbook
    assert whole.monitor.test_to_bytes() == restored.monitor.test_to_bytes()


def test_the_logbook_is_bounded_and_its_history_spans_the_feed():
    values, times = walk(300_000), NOW + 60 * np.arange(300_000)
    for start in range(5000, 300_000, 10_000):
        values[start : start + 3000] = np.nan
    stream = Stream("a", Profile(dt=60))
    stream.take(values, times)
    points = history.table(stream.logbook.history)
    assert (len(points), len(stream.logbook.alerts)) == (80, 12)
    assert np.diff([times[0], *points[:, 1], times[-1]]).max() < 0.05 * np.ptp(times)
    assert np.median(points[:, 2]) == pytest.approx(0.5, abs=0.02)


@pytest.mark.usefixtures("data")
def test_most_labelled_windows_are_found_with_few_other_alerts():
    totals = np.sum([benchmark.scores_of(name) for name in real_series()], axis=0)
    (found, others, windows), (_, plain, _) = totals[0], totals[-1]
    assert found >= 0.65 * windows
    assert others <= 3e-4 * 0.85 * sum(map(len, real_series().values())) < plain / 5
