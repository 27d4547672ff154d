"""Totals and times that have more digits than a double, and what else the library is handed."""

import copy
import datetime
import decimal
import json
import math
import struct

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from fou_stream import FOU, rolling, simulate
from fou_stream.feeds.messages.decoding import Decoder
from fou_stream.live.stream import Stream
from fou_stream.survey.profile import Profile
from tests.helpers import command, fed, objects, walk

RISES = (100 + 10 * simulate(3000, hurst=0.8, kind="increment", seed=1)).round()
SMALL = RISES.cumsum().astype(int).tolist()
EXPECTED = fed(SMALL, kind="counter").estimate().hurst.value
LARGE = [2**60 + total for total in SMALL]
WRAPPING = [(total - SMALL[1500] - 7) % 2**64 for total in SMALL]
START = np.datetime64("2024-03-05T10:00:00.123456789")


def hurst(est):
    return pytest.approx(est.estimate().hurst.value, abs=1e-9)


@pytest.mark.parametrize(
    "form",
    [
        list,
        iter,
        lambda x: np.array(x, np.uint64),
        lambda x: pd.array(x, "UInt64"),
        lambda x: pa.array(x, pa.uint64()),
    ],
)
@pytest.mark.parametrize("totals", [LARGE, WRAPPING, [2**53 - SMALL[900] + x for x in SMALL]])
def test_a_large_counter_keeps_its_low_bits(form, totals):
    est = fed(form(totals), kind="counter", counter_bits=64)
    assert hurst(est) == EXPECTED
    assert (est.counts["wraps"], est.counts["resets"]) == (totals is WRAPPING, 0)


def test_one_at_a_time_across_snapshots_holes_and_a_reset():
    totals = [*LARGE[:1000], None, *LARGE[1001:2000], *SMALL[:1000]]
    plain = fed([x and x % 2**60 for x in totals], kind="counter", spikes=50)
    est = FOU(kind="counter", spikes=50)
    for i, total in enumerate(totals):
        est.update(total)
        est = est if i % 700 else copy.copy(est)
    assert est.to_bytes() == fed(totals, kind="counter", spikes=50).to_bytes()
    assert (hurst(est), est.counts["resets"]) == (plain.estimate().hurst.value, 1)


def test_a_backtest_of_a_large_counter():
    ours, plain = (rolling(x, kind="counter")["hurst"] for x in (LARGE, SMALL))
    np.testing.assert_array_equal(ours, plain)


@pytest.mark.parametrize(
    "form", ['{{"value": {}}}', '{{"value": "{}"}}', '{{"values": [{}]}}', "m v={}u"]
)
def test_a_large_counter_in_messages_and_through_the_journal(form):
    stream, decode = Stream("a", Profile(kind="counter", halflife=math.inf)), Decoder()
    for i, total in enumerate(LARGE):
        if i == 2500:
            saved = stream.to_bytes()
            stream.monitor.journal.turn()
        [(_, value, t)] = decode(form.format(total).encode())
        stream.take(value, t)
    restored = Stream("a", stream.profile)
    restored.load(saved)
    restored.monitor.replay(stream.monitor.journal.turn())
    assert hurst(stream.monitor) == hurst(restored.monitor).expected == EXPECTED


@pytest.mark.parametrize("name", ["a.csv", "backwards.csv", "a.jsonl", "a.parquet", "a.lp"])
def test_a_counter_that_wraps_at_64_bits_in_a_file(tmp_path, name):
    frame = pd.DataFrame(
        {"time": 1_700_000_000 + np.arange(3000), "value": np.array(WRAPPING, np.uint64)}
    )
    rows = list(enumerate(WRAPPING, 1_700_000_000))
    texts = {
        "a.csv": frame.to_csv(index=False),
        "backwards.csv": frame[::-1].to_csv(index=False),
        "a.jsonl": "".join(json.dumps({"t": t, "value": x}) + "\n" for t, x in rows),
        "a.lp": "".join(f"m v={x}u {t}\n" for t, x in rows),
    }
    (tmp_path / name).write_bytes(texts[name].encode() if name in texts else frame.to_parquet())
    [row] = objects(command("estimate", tmp_path / name, "--kind", "counter", "--json"))
    assert (row["hurst"]["value"], row["counts"]["wraps"]) == (pytest.approx(EXPECTED), 1)


@pytest.mark.parametrize("unit", ["us", "ns"])
@pytest.mark.parametrize(
    "form",
    [
        np.array,
        pd.DatetimeIndex,
        lambda t: list(pd.DatetimeIndex(t, tz="UTC")),
        lambda t: t - START,
    ],
)
def test_times_a_microsecond_or_a_nanosecond_apart(form, unit):
    step, path = np.timedelta64(1, unit), walk(2000)
    times = form(START + step * np.arange(2000))
    est = fed(path[:1000], times[:1000], dt=step if unit == "us" else pd.Timedelta(step))
    est = copy.copy(est)
    for x, t in zip(path[1000:], times[1000:], strict=True):
        est.update(x, t)
    assert {name: n for name, n in est.counts.items() if n} == {"ticks": 2000}
    assert hurst(est) == fed(path).estimate().hurst.value


@pytest.mark.parametrize("form", ["pcap", "epoch", "decimal", "ISO"])
def test_a_fast_capture_has_no_false_cycle(tmp_path, form):
    after = np.random.default_rng(0).exponential(250, 60_000).cumsum().astype(int)
    times = (START + after.astype("m8[ns]")).astype(int).tolist()
    content = struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 0, 1)
    content += b"".join(struct.pack("<4I", *divmod(t, 10**9), 0, 100) for t in times)
    spell = {
        "epoch": str,
        "decimal": lambda t: f"{t // 10**9}.{t % 10**9:09}",
        "ISO": lambda t: str(np.datetime64(t, "ns")),
    }
    if form in spell:
        content = "".join(["time,value\n", *(f"{spell[form](t)},100\n" for t in times)]).encode()
    (tmp_path / "capture").write_bytes(content)
    [row] = objects(command("estimate", tmp_path / "capture", "--kind", "event", "--json"))
    exact = fed(np.full(len(after), 100.0), after / 1e9, kind="event", dt=1e-6).estimate()
    assert (row["period"], row["flags"]) == (None, [])
    assert row["hurst"]["value"] == pytest.approx(exact.hurst.value, abs=2e-3)


def test_a_missing_time_is_refused_in_any_form():
    times = np.ma.array(np.datetime64("2024-01-01T00:00:00") + np.arange(3), mask=[0, 1, 0])
    with pytest.raises(ValueError, match="not usable"):
        FOU().update(1.0, pd.NA)
    with pytest.raises(ValueError, match="position 1: time nan"):
        FOU().update_many([1, 2, 3], times)
    times.mask = False
    assert fed([1, 2, 3], times).to_bytes() == fed([1, 2, 3], times.data).to_bytes()


def test_arrow_is_taken_like_a_list():
    path = walk(100).round(2).tolist()
    decimals = pa.array([*(decimal.Decimal(str(x)) for x in path), None])
    moments = [datetime.datetime(2024, 1, 1) + datetime.timedelta(seconds=i) for i in range(101)]
    est = FOU()
    for x, t in zip(decimals, pa.array(moments), strict=True):
        est.update(x, t)
    expected = fed([*path, None], moments).to_bytes()
    assert est.to_bytes() == fed(decimals, pa.array(moments)).to_bytes() == expected


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_a_backtest_of_any_frame(library):
    columns = {"a": walk(100), "b": walk(100, 1)}
    frame = pa.table(columns) if library == "pyarrow" else __import__(library).DataFrame(columns)
    np.testing.assert_array_equal(rolling(frame)["b"]["hurst"], rolling(columns["b"])["hurst"])


@pytest.mark.filterwarnings("error")
def test_a_backtest_of_a_dated_frame_keeps_its_order():
    pandas = __import__("pandas")
    days = pandas.date_range("2020", periods=100)[::-1]
    assert rolling(pandas.DataFrame({"a": walk(100), "b": walk(100, 1)}, days)).index.equals(days)


def test_an_infinite_half_life_keeps_all():
    assert fed(walk(), halflife=math.inf).to_bytes() == fed(walk()).to_bytes()


def test_a_forecast_beyond_any_number_is_not_given_as_one():
    band = fed(simulate(3000, hurst=0.8, sigma=0.1, kind="price", seed=2), kind="price").forecast(
        10**9
    )
    assert band is None or (band.high == math.inf and band.value < 1e100)
