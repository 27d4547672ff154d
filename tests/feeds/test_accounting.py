"""Every column and row is used, or named with the reason; and what could matter is asked about."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fou_stream import analyze
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.sources import source
from fou_stream.feeds.times import sorting
from tests.feeds.conftest import step_of
from tests.feeds.test_spellings import FRAME, SECONDS, TIMES, VALUES, edited, table

CLEAN = (VALUES.tolist(), SECONDS.tolist())
OTHER = VALUES[::-1] + 1
# The last of each kind is not understood, and must be refused.
TIME_SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M:%S +0000 UTC",
    "%d.%m.%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%Y%m%d%H%M%S",
    "%a %b %e %H:%M:%S UTC %Y",
    "epoch",
    "epoch ms",
    "day %j of %Y at %H:%M",
]
NUMBER_SPELLINGS = ["{:.2f}", "{:.5e}", "{:.2f} kB/s", "${:.2f}", "{:.2f}°C", "about {:.2f}"]
EXTRAS = {
    "note": lambda rng, count: rng.choice(["fine", "checked", "odd"], count),
    "battery": lambda rng, count: rng.integers(100, 999, count),
    "unit": lambda rng, count: ["kPa"] * count,
    "index": lambda rng, count: np.arange(count),
}


@st.composite
def tables(draw):
    """The streams' ticks, the columns beside them, and the file."""
    rng, count = np.random.default_rng(draw(st.integers(0, 99))), draw(st.integers(1, 3))
    step, pattern = draw(st.sampled_from([60, 3600])), draw(st.sampled_from(TIME_SPELLINGS))
    stagger = draw(st.sampled_from([0, 60])) * (step > 60)
    streams = [
        (rng.uniform(10, 99, 120).round(2), 1_710_500_400.0 + step * np.arange(120) + stagger * i)
        for i in range(count)
    ]
    values, seconds = map(np.concatenate, zip(*streams, strict=True))
    stamps = pd.to_datetime(seconds, unit="s")
    frame = pd.DataFrame(
        {
            draw(st.sampled_from(["time", "Timestamp", "<DATE>", "when"])): {
                "epoch": seconds.astype(int),
                "epoch ms": 1000 * seconds.astype(int),
            }.get(pattern, stamps.strftime(pattern)),
            "value": list(map(draw(st.sampled_from(NUMBER_SPELLINGS)).format, values)),
        }
    )
    if count > 1:
        labels = draw(st.sampled_from([["a", "b", "c"], [1, 2, 3], ["Zürich", " Genf", "Bern "]]))
        name = draw(st.sampled_from(["sensor", "device_id", "Symbol", "where"]))
        frame[name] = np.repeat(labels[:count], 120)
    order = draw(st.sampled_from(["blocks", "time", "newest first", "shuffled"]))
    # Streams that never meet in time, in no order and under no telling name, look like one.
    if order == "shuffled" and not (stagger and "where" in frame):
        frame = frame.iloc[rng.permutation(len(frame))]
    elif order != "blocks":
        frame = frame.iloc[np.argsort(seconds, kind="stable")[:: 1 if order == "time" else -1]]
    extras = draw(st.lists(st.sampled_from(sorted(EXTRAS)), unique=True))
    for name in extras:
        frame[name] = EXTRAS[name](rng, len(frame))
    frame = frame[draw(st.permutations(list(frame)))]
    form = draw(st.sampled_from([",", ";", "\t", "lines", "list", "parquet"]))
    if form in ("lines", "list"):
        content = frame.to_json(orient="records", lines=form == "lines")
    elif form == "parquet":
        content = frame.to_parquet(index=False)
    else:
        text = frame.to_csv(
            index=False, sep=form, lineterminator=draw(st.sampled_from(["\n", "\r\n"]))
        )
        content = text.encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])))
    understood = "day" not in pattern and "about" not in frame["value"].iloc[0]
    return streams, extras, content, understood and "where" not in frame


@pytest.mark.slow
@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(tables())
def test_a_random_table_gives_the_clean_ticks_or_names_the_flag(read, drawn):
    streams, extras, content, readable = drawn
    try:
        found = read(content)
    except FeedError as error:
        assert not readable, error
        assert re.search("--(key|time-format|value)", str(error))
    else:
        clean = sorted((x.tolist(), t.tolist()) for x, t in streams)
        assert sorted(found.values()) == clean, read.said
        assert all(re.search(f"left out .*'{name}'", read.said) for name in extras)


@pytest.mark.parametrize("run", [1 << 19, 64])
def test_rows_are_sorted_in_runs_and_equal_times_keep_their_order(read, monkeypatch, run):
    monkeypatch.setattr(sorting, "_RUN", run)
    monkeypatch.setattr(sorting, "_FEWEST_HELD", 5)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"time": rng.integers(0, 300, 900), "value": np.arange(900.0)})
    rising = frame.sort_values("time")[:500]
    frame = pd.concat([rising, frame.drop(rising.index)])
    expected = frame.sort_values("time", kind="stable")
    assert read(frame.to_csv(index=False))["value"] == (list(expected.value), list(expected.time))
    assert "sorted by time" in read.said


def test_rows_that_fall_out_of_order_late_are_sorted_too(read, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK_BYTES", 3000)
    assert read(edited(lambda rows: [*rows[:300], *rows[:299:-1]])) == {"value": CLEAN}


def test_series_that_follow_each_other_under_no_key_are_not_shuffled_into_one(read):
    second = FRAME.assign(time=TIMES + pd.Timedelta("30min"), value=OTHER)
    content = pd.concat([FRAME, second]).to_csv(index=False)
    with pytest.raises(FeedError, match=r"line 402: the times start over.*--key"):
        read(content)
    assert len(read(content, key="none")["value"][0]) == 800
    assert len(read(pd.concat([FRAME, FRAME[100:]]).to_csv(index=False))["value"][0]) == 700


def test_a_key_that_changes_only_after_the_sample_is_noticed(read, monkeypatch):
    monkeypatch.setattr(source, "_BLOCK_BYTES", 3000)
    content = FRAME.assign(device=["a"] * 300 + ["b"] * 100).to_csv(index=False)
    with pytest.raises(FeedError, match=r"line 302: 'device' changes.*--key"):
        read(content)
    assert list(read(content, key="device")) == ["a", "b"]


@pytest.mark.parametrize("pattern", ["%H:%M", "%b %e %H:%M:%S", "elapsed", "days", "local"])
@pytest.mark.parametrize("way", [1, -1])
def test_clocks_that_start_over_or_are_set_back_keep_their_order(read, pattern, way):
    start = "2024-10-26 20:00" if pattern == "local" else "2024-12-30"
    times = pd.date_range(start, periods=400, freq="15min", tz="Europe/Berlin")
    spelt = {
        "elapsed": [f"{i // 4}:{i % 4 * 15:02}:00" for i in range(400)],
        "days": (times - times[0]).astype(str),
        "local": times.tz_localize(None),
    }.get(pattern, times.strftime(pattern))
    values, seconds = read(FRAME.assign(time=spelt)[::way].to_csv(index=False))["value"]
    assert (values, set(np.diff(seconds))) == (VALUES.tolist(), {900})


def test_each_stream_has_its_own_step_and_a_change_of_it_is_said(read, tmp_path):
    seconds = np.append(10 * np.arange(200), 2000 + 60 * np.arange(200))
    other = FRAME.assign(time=TIMES[0] + pd.to_timedelta(300 * np.arange(400), "s"), stream="b")
    found = read(pd.concat([FRAME.assign(stream="a"), other]).to_csv(index=False))
    assert [step_of(found[name]) for name in "ab"] == [3600, 300]
    assert "dt = 300 s" in [note.text for note in analyze(tmp_path / "ticks")["b"].notes]
    assert "changes" not in read.said
    read(FRAME.assign(time=1.7e9 + seconds).to_csv(index=False))
    assert re.search(r"the step changes from 10 to 60 s near line 2\d\d", read.said)


@pytest.mark.parametrize(
    ("small", "large", "size"),
    [
        (" kB/s", " MB/s", 1e3),
        ("", "K", 1e3),
        (" KiB", " MiB", 1024),
        ("ms", "s", 1e3),
        (",kB", ",MB", 1e3),
    ],
)
def test_units_that_change_are_brought_to_the_smallest(read, small, large, size):
    def number(x):
        return f"{x:.2f}{small}" if x < 990 else f"{x / size:.12f}{large}"

    header = ("time", "rx", "unit")[: 3 if "," in small else 2]
    assert read(table(number=number, header=header))["rx"][0] == pytest.approx(VALUES.tolist())


def test_a_foreign_unit_is_an_error(read):
    content = table(number="{:.2f} °C".format).replace(f"{VALUES[99]:.2f} °C", "70 °F")
    with pytest.raises(FeedError, match="line 101: '70 °F' is not in a multiple of '°C'"):
        read(content)


def test_a_header_of_numbers_is_asked_about(read):
    body = pd.DataFrame({"a": VALUES, "b": OTHER})
    with pytest.raises(FeedError, match="--header or --no-header"):
        read(content := body.to_csv(index=False, header=["450", "9550"]))
    assert list(read(content, header=True)) == ["450", "9550"]
    assert len(read(content, header=False)["column 1"][0]) == 401
    assert list(read(body.to_csv(index=False, header=["0", "1"]))) == ["0", "1"]
    assert list(read(body.to_csv(index=False, header=["3M", "10Y"]))) == ["3M", "10Y"]


def test_names_that_only_differ_unseen_are_one_stream(read):
    names = ["Zürich", " Zu\u0308rich "] * 200
    rows = (json.dumps({"stream": name, "value": x}) for name, x in zip(names, VALUES, strict=True))
    assert read("\n".join(rows)) == {"Zürich": (VALUES.tolist(), [])}


def test_a_flag_is_heeded_or_is_said_not_to_be(read):
    read(FRAME.to_parquet(), delimiter=";", dates="day-first", sheet="1")
    assert re.findall(r"--(\w+) has no bearing", read.said) == ["delimiter", "dates", "sheet"]
    assert read(table("day %j of %Y at %H"), time_format="day %j of %Y at %H") == {"value": CLEAN}
    for content, pattern in [(table(), "ms"), ("x\n1.5\n2.5\n", "%H"), (table(), "%d/%m")]:
        with pytest.raises(FeedError, match="--time-format"):
            read(content, time_format=pattern)


def test_what_stands_before_json_lines_is_named(read):
    with pytest.raises(FeedError, match="looks like JSON, but begins with '# exported'"):
        read("# exported\n" + '{"time":"2024-03-13 02:45:00","value":1.5}\n' * 30)
