"""Traffic whose days are not alike, with no settings."""

import datetime
import zoneinfo

import numpy as np
import pandas as pd
import pytest

from benchmarks.traffic import holds, width
from benchmarks.traffic_feeds import DAY, LINKS, Link, fgn, office
from fou_stream import FOU, HurstDrift, analyze, suggest
from tests.helpers import command, fed, objects

DAILY = {"dt": 300, "kind": "increment", "period": DAY}
SPRING = pd.date_range("2024-03-17", periods=28 * 96, freq="15min", tz="Europe/Paris", name="time")


@pytest.mark.parametrize(
    "name",
    ["Uneven days, office hours", "Growth by 3", "Weekends, by the minute", "Summer time"],
)
def test_h_is_covered_with_no_flag_and_no_alarm(name):
    rng, good, alarms = np.random.default_rng(1), [], 0
    for hurst in (0.6, 0.8) * 4:
        values, times = LINKS[name].but(hurst=hurst)(rng)
        found = analyze(values, times)
        (detector := HurstDrift(**found.settings)).update_many(values, times)
        assert (found.settings["kind"], found.settings["period"] % DAY) == ("increment", 0)
        assert "level_shift" not in found.estimate.effects
        assert not found.estimate.flags
        alarms += len(detector.alarms)
        good.append(holds(found.estimate, hurst) and width(found.estimate) <= 0.1)
    assert sum(good) >= 6
    assert alarms <= 1


def test_an_even_cycle_is_not_called_uneven_and_an_uneven_one_has_a_z_score():
    rng = np.random.default_rng(2)
    assert fed(*Link()(rng), **DAILY).estimate().effects == {"cycle"}
    uneven = fed(*LINKS["Uneven days"](rng), **DAILY)
    assert uneven.estimate().effects == {"cycle", "uneven_cycle"}
    assert abs(uneven.zscore()) < 4


@pytest.mark.parametrize("weekend", [1.0, 0.7])
def test_a_reroute_is_still_a_level_shift(weekend):
    values, times = Link(days=21, weekend=weekend)(np.random.default_rng(3))
    values[-6 * 288 :] /= 2
    estimate = fed(values, times, **DAILY).estimate()
    assert "level_shift" in estimate.effects
    assert holds(estimate, 0.8)


def foreseen(link, days, change=lambda mean: mean, **settings):
    """Forecasts through one day, so many after the record, over what is expected of them."""
    rng = np.random.default_rng(4)
    mean, times = link.but(days=link.days + days + 1).mean(rng)
    mean, known = change(mean), link.days * 288
    values = mean[:known] * (1 + link.noise * fgn(known, 0.7, rng))
    estimator = fed(values, times[:known], **(DAILY | settings))
    steps = 288 * days + np.arange(6, 288, 12)
    bands = [estimator.forecast(int(step)) for step in steps]
    return np.array([[b.value, b.low, b.high] for b in bands]).T / mean[known - 1 + steps]


@pytest.mark.parametrize("zone", [0, -8])
def test_a_weekend_is_foreseen_from_two_weeks(zone):
    link = Link(weekend=0.6, days=14, start=2 - zone / 24, zone=zone)  # from a Wednesday's midnight
    for days in (1, 3, 5):
        assert foreseen(link, days)[0].mean() == pytest.approx(1, abs=0.12)


def test_a_weekly_period_spends_only_a_day_on_learning():
    estimator = fed(
        *Link(weekend=0.7, days=10)(np.random.default_rng(5)), **DAILY | {"period": "1w"}
    )
    assert estimator.counts["learning"] == 288
    assert holds(estimator.estimate(), 0.8)


def test_the_cycle_halves_with_the_level():
    def halved(mean):
        return mean * np.where(np.arange(len(mean)) < 24 * 288, 1, 0.5)

    value, low, high = foreseen(Link(shape=office), 1, halved)
    assert value == pytest.approx(1, abs=0.2)
    assert (low < 1).all() and (high > 1).all()


@pytest.mark.parametrize("settings", [{}, {"log": True}, {"period": None}])
def test_growth_is_carried_into_forecasts(settings):
    shape = office if settings.get("period", DAY) else np.ones_like
    value, low, high = foreseen(Link(growth=2, shape=shape, noise=0.03), 90, **settings)
    assert value.mean() == pytest.approx(1, abs=0.2)
    assert (low < 1).all() and (high > 1).all()


def test_long_memory_is_not_taken_for_growth():
    rng = np.random.default_rng(6)
    far = [fed(20 + fgn(8064, 0.9, rng), kind="increment").forecast(30_000) for _ in range(30)]
    assert sum(abs(band.value - 20) > 2 for band in far) <= 1


def local_traffic(times):
    hours = times.hour + times.minute / 60
    noise = fgn(len(times), 0.8, np.random.default_rng(7))
    return pd.Series(1e6 * office(hours.to_numpy()) * (1 + 0.03 * noise), times, name="bytes")


@pytest.mark.parametrize("times", [SPRING, SPRING + pd.Timedelta(days=210)])
def test_with_a_time_zone_the_cycle_follows_the_clock(times):
    traffic = local_traffic(times)
    estimator = FOU(900, kind="increment", period=DAY, timezone="Europe/Paris")
    scores = []
    for t, x in traffic.items():
        estimator.update(x, t)
        scores.append(estimator.zscore() or 0)
    assert np.abs(scores[500:]).max() < 5
    assert estimator.estimate().effects == {"cycle"}


def test_a_zone_is_taken_from_a_series_and_from_the_offsets_in_a_file(tmp_path):
    traffic = local_traffic(SPRING)
    assert suggest(traffic, traffic.index)["timezone"] == "Europe/Paris"
    assert "timezone" not in suggest(traffic, traffic.index.tz_convert("UTC"))
    traffic.to_csv(tmp_path / "x.csv")
    [row] = objects(command("estimate", tmp_path / "x.csv", "--json"))
    assert row["hurst"]["value"] == pytest.approx(analyze(traffic).estimate.hurst.value)
    [found] = analyze(tmp_path / "x.csv").values()
    summer = datetime.datetime(2024, 7, 1, tzinfo=zoneinfo.ZoneInfo(found.settings["timezone"]))
    assert summer.utcoffset() == datetime.timedelta(hours=2)


@pytest.mark.parametrize("name", ["Paris", "", "../x", 1])
def test_an_unknown_zone_is_refused(name):
    with pytest.raises(ValueError, match="timezone must be an IANA name"):
        FOU(period=24, timezone=name)


def test_days_go_on_from_a_snapshot_to_the_bit():
    values, times = LINKS["All of these"](np.random.default_rng(8))
    whole = fed(values, times, **DAILY, timezone="America/New_York")
    pieces = FOU(**DAILY, timezone="America/New_York")
    for part in np.array_split(np.arange(len(values)), 23):
        pieces = FOU.from_bytes(pieces.to_bytes())
        pieces.update_many(values[part], times[part])
    assert pieces.to_bytes() == whole.to_bytes()


def test_an_outage_does_not_make_a_harmonic_win():
    hours = np.arange(11 * 288) / 12
    values = 2 + 0.2 * np.sin(hours * np.pi / 12) + 0.07 * np.sin(hours * np.pi / 3)
    values *= 1 + 0.005 * fgn(len(hours), 0.8, np.random.default_rng(9))
    values[830:890] *= 0.1
    values[890:1500] *= 0.75
    for kind in ("level", "increment"):
        assert analyze(values, 1.7e9 + 3600 * hours, kind=kind).settings["period"] == DAY


@pytest.mark.parametrize(("true", "found"), [(86_100, DAY), (84_000, 84_000), (3600.05, 3600)])
def test_a_period_near_the_calendars_is_that_one(true, found):
    times = 1.7e9 + 300 * np.arange(8064)
    values = 9 + np.sin(2 * np.pi * times / true) + 0.2 * fgn(8064, 0.7, np.random.default_rng(10))
    assert suggest(values, times)["period"] == found
