"""The same ticks give the same settings, estimate and notes in Python, from a file and live."""

import json
import subprocess

import msgspec
import numpy as np
import pandas as pd
import polars as pl
import pytest

from benchmarks.feeds import day
from fou_stream import FOU, analyze, simulate, suggest
from fou_stream.analysis.records import estimate_json
from fou_stream.feeds.batch import joined
from fou_stream.feeds.files.feed import FileFeed
from fou_stream.feeds.options import ReadOptions
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.survey.profile import Context, Profile, with_auto
from tests.helpers import command, objects

N = 3000
ALL_HISTORY = ["--halflife", "inf", "--no-recent", "--listen", ":0"]
RNG = np.random.default_rng(0)


def noise(hurst, seed, n=N):
    return simulate(n, hurst=hurst, kind="increment", seed=seed)


def every(step, n=N):
    return pd.date_range("1990-01-01", periods=n, freq=step)


def dated(values, index):
    return pd.Series(values, pd.DatetimeIndex(index, name="time"), name="x")


def blanked(values, every, by=np.nan):
    return np.where(np.arange(len(values)) % every == 7, by, values)


WALK = 500 + noise(0.5, 1).cumsum()
SESSIONS = RNG.exponential(2, N).round().cumsum() + 86_400 * (np.arange(N) // 500)
# By name: a series, and settings that must be among those found.
FEEDS = {
    "trading days": (dated(blanked(WALK, 40), every("B")), {"dt": 1, "consecutive": True}),
    "days": (dated(WALK, every("D")).drop(every("D")[::97]), {"dt": 1, "time_unit": 86_400}),
    "months": (dated(WALK[:900], every("MS", 900)), {"dt": 1, "time_unit": 2_629_800}),
    "trades": (dated(WALK, pd.to_datetime(1.7e9 + SESSIONS, unit="s")), {"max_gap": 14_400}),
    "events": (
        dated(
            RNG.integers(40, 1500, N), pd.to_datetime((1.7e9 + SESSIONS % 86_400).round(), unit="s")
        ),
        {"kind": "event"},
    ),
    "daily cycle": (
        dated(100 + noise(0.8, 2) + 9 * day(N), every("5min")),
        {"kind": "increment", "dt": 300, "period": 86_400},
    ),
    "odd cycle": (dated(100 + noise(0.7, 3) + 9 * day(N, 50), every("min")), {"period": 3000}),
    "skewed, with a marker": (
        dated(blanked(np.exp(noise(0.7, 4)), 50, -9999), every("10s")),
        {"kind": "increment", "marker": -9999},
    ),
    "wrapping": (
        dated((1e8 + 1e7 * noise(0.8, 5)).round().cumsum() % 2**32, every("15s")),
        {"kind": "counter", "counter_bits": 32},
    ),
    "a ramp, then a level": (
        dated(
            np.append(np.arange(300), 300 + 5 * noise(0.3, 6).cumsum()).round(),
            every("min", N + 300),
        ),
        {"kind": "level"},
    ),
    "idle, then counting": (
        dated(
            np.append(np.zeros(2500), (99 + 9 * noise(0.8, 7)).round().cumsum()),
            every("min", N + 2500),
        ),
        {"kind": "counter"},
    ),
    "too short": (dated(WALK[:15], every("h", 15)), {"dt": 3600}),
}


def plain(item):
    return json.loads(msgspec.json.encode(item))


def answer(row):
    """Of a row of JSON. A live stream has just the last change, and only about where it was."""
    keys = [*estimate_json("", None, {}, {})][1:]
    notes = [note for note in plain(row["notes"]) if note["code"] != "change"]
    return plain({key: row[key] for key in [*keys, "settings"]}) | {"notes": notes}


def answer_of(analysis):
    settings = {
        name: value for name, value in analysis.settings.items() if (name, value) != ("dt", 1)
    }
    row = estimate_json("", analysis.estimate, {}, {})
    return answer(row | {"settings": settings, "notes": analysis.notes})


def live(name, values, times, dated=None):
    """As a worker that is `thorough` reads them, once they have ended."""
    profile = Profile(**with_auto({"halflife": np.inf, "recent": False}))
    pipeline = Pipeline(lambda _: profile, Service(thorough=True), lambda _: Context(name, dated))
    for part in np.array_split(np.arange(len(values)), 7):
        pipeline.take(name, values[part], None if times is None else times[part])
    pipeline.streams[name].conclude()
    pipeline.settle()
    pipeline.refits.finish()
    return answer(pipeline.streams[name].as_json())


@pytest.mark.parametrize("name", FEEDS)
def test_in_python(name, tmp_path):
    series, expected = FEEDS[name]
    series = series.sort_index(kind="stable")
    found = analyze(series)
    assert found.settings.items() >= expected.items()
    assert found.settings == suggest(series, series.index)
    told = FOU(**found.settings)
    told.update_many(series, series.index)
    assert told.estimate() == found.estimate == found.estimator.estimate()
    series.to_csv(tmp_path / "x.csv")
    frame = series.reset_index()
    others = [series.to_frame(), frame, pl.from_pandas(frame), tmp_path / "x.csv"]
    assert [answer_of(analyze(other)["x"]) for other in others] == [answer_of(found)] * 4
    seconds = (series.index - pd.Timestamp(0)).total_seconds().to_numpy()
    assert live("x", series.to_numpy(float), seconds) == answer_of(found)


@pytest.mark.slow
def test_the_commands(tmp_path):
    long = {name: series.sort_index(kind="stable") for name, (series, _) in FEEDS.items()}
    frames = [each.rename("value").reset_index().assign(stream=name) for name, each in long.items()]
    pd.concat(frames).to_csv(path := tmp_path / "x.csv", index=False)
    expected = {name: answer_of(analyze(each.rename(name))) for name, each in long.items()}
    for done in (
        command("estimate", path, "--json"),
        command("watch", path, "--json", *ALL_HISTORY),
        command("watch", "-", "--json", *ALL_HISTORY, input=path.read_text()),
    ):
        assert {row["stream"]: answer(row) for row in objects(done) if "stream" in row} == expected


def real_files(data):
    return sorted(
        path for path in data.rglob("*.*") if path.name not in ("README.md", "windows.json")
    )


@pytest.mark.slow
def test_real_files_in_python_and_live(data):
    streams = 0
    for path in real_files(data):
        feed = FileFeed(str(path), ReadOptions(), kept=True)
        batches = [batch for block in feed for batch in block]
        for name, found in analyze(path).items():
            ticks = joined([batch for batch in batches if batch.stream == name])
            times = ticks.times if not feed.dated else pd.to_datetime(ticks.times, unit="s")
            assert suggest(ticks.values, times, name) == found.settings, (path.name, name)
            assert "doubtful_kind" not in found.estimate.flags
            if len(ticks) < 20_000:  # beyond which a live stream has let its ticks go
                assert live(name, ticks.values, ticks.times, feed.dated) == answer_of(found), (
                    path.name
                )
                streams += 1
    assert streams > 70


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "isp_transatlantic_5min.csv",
        "fred_VIXCLS.csv",
        "AirQualityUCI.csv",
        "BC-pAug89-small.TL",
        "metatrader_EURUSD_H1.csv",
        "highfrequency_sampleTDataEurope.csv",
    ],
)
def test_real_files_by_both_commands(data, name):
    expected = {stream: answer_of(each) for stream, each in analyze(data / name).items()}
    for arguments in (["estimate"], ["watch", *ALL_HISTORY]):
        rows = objects(command(*arguments, data / name, "--json", stdin=subprocess.DEVNULL))
        assert {row["stream"]: answer(row) for row in rows if "stream" in row} == expected
