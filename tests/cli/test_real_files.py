"""Public data, straight from the command line, against values that were computed elsewhere."""

import math

import numpy as np
import pytest

from benchmarks.feeds import Feed
from benchmarks.real import PRICES, random_signs, read, read_file
from tests.helpers import command, fed, objects

pytestmark = pytest.mark.slow


@pytest.fixture
def estimate(data):
    def estimate(name, *flags):
        done = command("estimate", data / name, "--json", *flags)
        estimate.said = done.stderr
        return objects(done)

    return estimate


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("yuima_MWK151.csv", [], ("0.2418603622", "0.09811315584", "0.06172110685")),
        ("yuima_MWK151.csv", ["--mean", "0"], ("0.2418603622", "0.09811315584", "0.001902826836")),
        (
            "oxfordman_spx_rv5.csv",
            ["--kind", "price"],
            ("0.1308282297", "0.6826536481", "0.0009770770944"),
        ),
    ],
)
def test_two_scale_to_ten_digits(estimate, name, flags, expected):
    [row] = estimate(name, "--method", "two_scale", *flags)
    assert [f"{row[key]['value']:.10g}" for key in ("hurst", "sigma", "lam")] == list(expected)


@pytest.mark.parametrize(
    ("name", "flags", "low", "high"),
    [
        ("oxfordman_spx_rv5.csv", "--kind price", 0.10, 0.17),
        ("BC-pAug89-small.TL", "--kind event --dt 0.01", 0.76, 0.86),
        ("longmemo_ethernetTraffic.csv", "--kind increment", 0.78, 0.84),
        ("longmemo_ethernetTraffic.csv", "--kind increment --effects none", 0.66, 0.68),
        ("highfrequency_sampleTDataEurope.csv", "--kind price", 0.46, 0.50),
        ("fred_VIXCLS.csv", "--kind price --method two_scale", 0.45, 0.47),
        ("machine_temperature_system_failure.csv", "--method two_scale", 0.13, 0.15),
        # One burst holds this file's energy, and with it H is that of the burst.
        ("ec2_network_in_257a54.csv", "--kind increment --effects none --period none", 0.55, 0.65),
        ("ec2_network_in_257a54.csv", "--kind increment --period none", 0.55, 0.65),
    ],
)
def test_h_is_where_others_found_it(estimate, name, flags, low, high):
    [row] = estimate(name, *flags.split())
    assert low <= row["hurst"]["value"] <= high


@pytest.mark.parametrize(
    ("name", "kind", "hurst"),
    [
        ("longmemo_ethernetTraffic.csv", "increment", 0.83),
        ("BC-pAug89-small.TL", "event", 0.81),
        ("longmemo_NileMin.csv", "increment", 0.83),
        ("elb_request_count_8c0756.csv", "increment", 0.6),
    ],
)
def test_amounts_need_no_flags(estimate, name, kind, hurst):
    [row] = estimate(name)
    assert (row["kind"], row["hurst"]["value"]) == (kind, pytest.approx(hurst, abs=0.02))


@pytest.mark.parametrize(
    "name",
    ["fred_VIXCLS.csv", "EWA_EWC.csv", "machine_temperature_system_failure.csv"],
)
def test_levels_stay_levels(estimate, name):
    found, told = (
        [(row["kind"], row["hurst"]) for row in estimate(name, *flags)]
        for flags in ([], ["--kind", "level"])
    )
    assert found == told


def test_bursty_traffic_with_an_hourly_job_is_amounts(estimate):
    [row] = estimate("ec2_network_in_257a54.csv")
    assert (row["kind"], row["period"]) == ("increment", 3600)


def test_a_trades_price_is_a_level_and_its_size_an_amount(estimate):
    kinds = [row["kind"] for row in estimate("highfrequency_sampleTDataEurope.csv")]
    assert kinds == ["level", "event", "event"]


def test_a_marker_is_named_once_and_periods_are_the_calendars(estimate):
    assert {row["period"] for row in estimate("AirQualityUCI.csv")} <= {None, 86_400, 604_800}
    assert estimate.said.count("-200 stands apart") == 1


@pytest.mark.parametrize(
    "arguments",
    ["BC-pAug89-small.TL --kind event", "longmemo_ethernetTraffic.csv --kind increment"],
)
def test_traffic_fits_once_its_scales_are_chosen(estimate, arguments):
    [chosen], [forced] = (
        estimate(*arguments.split(), *more) for more in ([], ["--effects", "none"])
    )
    assert chosen["scales"][0] >= 8
    # The counts' last tenth is plainly another regime, and may be flagged as one.
    assert [set(row["flags"]) - {"changed"} for row in (chosen, forced)] == [set(), {"poor_fit"}]


def test_the_niles_band_holds_whittles_value(estimate):
    [row] = estimate("longmemo_NileMin.csv", "--kind", "increment")
    assert row["hurst"]["low"] < 0.837 < row["hurst"]["high"]


@pytest.mark.parametrize(
    ("arguments", "n", "said"),
    [
        ("yuima_MWK151.csv", 2566, "dt = 1"),
        ("machine_temperature_system_failure.csv", 22_683, "12 repeated"),
        ("AirQualityUCI.csv --value T --missing -200", 8991, "day-first"),
    ],
)
def test_misfits_are_explained_or_flagged(estimate, arguments, n, said):
    [row] = estimate(*arguments.split())
    assert "poor_fit" in row["flags"] or row["effects"]
    assert row["n"] == n
    assert said in estimate.said


def test_a_sensors_noise_is_found(estimate):
    [row] = estimate("machine_temperature_system_failure.csv")
    assert "noise" in row["effects"]
    assert row["hurst"]["low"] > 0.5  # where the two finest scales give 0.14
    assert "crossover near scale" in estimate.said


def test_the_band_for_videos_alpha_meets_the_fexp_value(estimate):
    [row] = estimate("longmemo_videoVBR.csv", "--kind", "increment")
    assert row["alpha"]["low"] < 0.856 + 0.07
    assert row["alpha"]["high"] > 0.856 - 0.07


def test_an_isps_week_is_not_what_its_clock_says(estimate):
    [row] = estimate("isp_transatlantic_5min.csv", "--kind", "increment", "--log")
    assert row["period"] / 300 / 7 == pytest.approx(283.2, abs=0.2)
    assert 0.9 < row["alpha"]["low"] < 1 < row["alpha"]["high"] < 1.1


def test_a_load_balancers_day_is_found(estimate):
    [row] = estimate("elb_request_count_8c0756.csv", "--kind", "increment", "--log")
    assert (row["period"], row["effects"]) == (86_400, ["cycle", "uneven_cycle"])
    fine, *_, coarse = (octave["observed"] for octave in row["spectrum"][:6])  # up to 3 hours
    assert 0.5 < row["hurst"]["low"] < math.log(coarse / fine, 4**5) < row["hurst"]["high"] < 0.75


def test_the_days_temperature_is_found_and_removed(estimate):
    [row] = estimate("AirQualityUCI.csv", "--value", "T", "--missing", "-200")
    assert (row["period"], row["effects"]) == (86_400, ["cycle"])


def test_an_exchange_rate_has_no_half_life(estimate):
    [row] = estimate("metatrader_EURUSD_H1.csv", "--kind", "price", "--value", "Adj Close")
    assert (row["flags"], row["counts"]["gaps"]) == (["no_mean_reversion"], 388)
    assert row["hurst"]["low"] < 0.5 < row["hurst"]["high"]


def test_a_hedged_pair_has_the_half_life_of_its_autoregression(data):
    a, c = (read_file(data / "EWA_EWC.csv", value=(name,)).values for name in ("EWA", "EWC"))
    half_life = fed(c - np.polyfit(a, c, 1)[0] * a).estimate(hurst=0.5, effects=()).half_life
    assert half_life.low < 56 < half_life.high


@pytest.mark.parametrize("name", PRICES)
def test_real_returns_with_random_signs_are_a_random_walk(data, name):
    record = read(data, name)
    score = Feed(name, random_signs(record), "price", 0.5, 1, settings=record.settings).run(200)
    assert score.coverage >= 0.92
    assert score.reverts <= 0.06


def test_no_filter_spans_a_night(estimate):
    rows = estimate("highfrequency_sampleOneMinuteData.csv", "--kind", "price")
    assert [(row["n"], row["counts"]["gaps"]) for row in rows] == [(8602, 21)] * 2


def test_three_header_rows(estimate):
    assert [row["n"] for row in estimate("yfinance_multiheader_SPY.csv", "--value", "Close")] == [
        2535
    ]


def test_monitoring_exports_give_a_stream_each(estimate):
    rows = {row["stream"]: row for row in estimate("grafana_network_traffic.csv")}
    assert len(rows) == 18
    assert rows["recv docker0"]["flags"] == ["constant"]
    assert "constant" not in rows["recv enp4s0"]["flags"]
    assert len({row["stream"] for row in estimate("prometheus_go_goroutines.json")}) == 4
