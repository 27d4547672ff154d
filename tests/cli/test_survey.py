"""What `estimate` finds out about a file by itself."""

import matplotlib.image
import numpy as np
import pandas as pd
import pytest

from benchmarks.feeds import day
from fou_stream import simulate
from fou_stream.kafka import config
from tests.helpers import command, fed, objects, write_series

NOISE = simulate(8064, hurst=0.8, kind="increment", seed=1)
TRAFFIC = 100 + NOISE + 10 * day(8064)


def dated(path, frequency, **columns):
    index = pd.date_range("2024-03-01", periods=len(next(iter(columns.values()))), freq=frequency)
    pd.DataFrame(columns, index.rename("time")).to_csv(path)
    return path


def test_each_stream_gets_its_own_period_and_is_told_so(tmp_path):
    file = dated(tmp_path / "x.csv", "5min", daily=TRAFFIC, flat=NOISE)
    done = command("estimate", file, "--kind", "increment", "--json", "--plot", tmp_path / "x.png")
    daily, flat = objects(done)
    expected = fed(TRAFFIC, dt=300, kind="increment", period=86_400).estimate()
    assert daily["hurst"] == pytest.approx(vars(expected.hurst))
    assert (daily["period"], flat["period"]) == (86_400, None)
    assert "daily: found a cycle of a day, 288 samples, so --period 86400 is used" in done.stderr
    picture = matplotlib.image.imread(tmp_path / "x.png")
    assert (
        picture[200:370, 900:, 0] - picture[200:370, 900:, 2]
    ).max() > 0.5  # the cycle, in orange


def test_a_pipe_is_surveyed_too(tmp_path):
    text = write_series(tmp_path / "x.csv", TRAFFIC).read_text()
    [row] = objects(command("estimate", "-", "--kind", "increment", "--json", input=text))
    assert (row["period"], row["effects"], row["counts"]["ticks"]) == (288, ["cycle"], 8064)


@pytest.mark.parametrize("flags", ["--period none", "--method two_scale"])
def test_the_search_can_be_turned_off(tmp_path, flags):
    file = write_series(tmp_path / "x.csv", TRAFFIC)
    [row] = objects(command("estimate", file, "--kind", "increment", "--json", *flags.split()))
    assert (row["period"], row["counts"]["learning"]) == (None, 0)


def test_a_long_files_period_is_found_in_its_outline(tmp_path):
    values = np.random.default_rng(1).standard_normal(400_000) + day(400_000, 86_400)
    file = write_series(tmp_path / "x.csv", values.round(2))
    assert (
        objects(command("estimate", file, "--kind", "increment", "--json"))[0]["period"] == 86_400
    )


@pytest.mark.parametrize(
    ("frequency", "given", "period"), [("h", "1d", 86_400), ("D", "1w", 7), ("B", "1w", 5)]
)
def test_a_duration_is_measured_on_the_files_clock(tmp_path, frequency, given, period):
    file = dated(tmp_path / "x.csv", frequency, value=NOISE[:500])
    assert objects(command("estimate", file, "--json", "--period", given))[0]["period"] == period


def test_a_duration_needs_a_clock(tmp_path):
    done = command("estimate", write_series(tmp_path / "x.csv", NOISE), "--period", "1d")
    assert (done.returncode, "give --period in samples" in done.stderr) == (1, True)


def test_the_config_takes_a_duration(tmp_path):
    (tmp_path / "c.toml").write_text(
        '[estimator]\ndt = 60\nperiod = "1w"\nkind = "event"\nlog = true'
    )
    settings = config.load(str(tmp_path / "c.toml"), {}, {}).estimator.settings()
    assert (settings.period, settings.log) == (604_800, True)


@pytest.mark.parametrize(("values", "suggested"), [(np.exp(NOISE), True), (NOISE + 20, False)])
def test_logs_are_suggested_for_skewed_amounts(tmp_path, values, suggested):
    done = command("estimate", write_series(tmp_path / "x.csv", values), "--kind", "increment")
    assert ("--log" in done.stderr) == suggested


def test_wraps_are_noticed_and_a_reset_is_not_one(tmp_path):
    amounts = np.round(1e9 + 1e8 * NOISE)
    reset = (amounts / 1e4).cumsum() % 5e8
    file = dated(tmp_path / "x.csv", "5min", wrapping=amounts.cumsum() % 2**32, reset=reset)
    done = command("estimate", file, "--kind", "counter", "--json")
    assert [row["counts"]["resets"] for row in objects(done)] == [0, 1]
    assert "wrapping: the counter wraps at 2^32" in done.stderr
