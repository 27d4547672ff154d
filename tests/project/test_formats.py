"""What earlier releases stored opens whole.

tests/fixtures has a folder for each format version, written once by `python -m
tests.project.test_formats` and never again.
"""

import base64
import json
import pickle
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.scenarios import changing
from benchmarks.throughput import local_broker
from fou_stream import FOU, FOUFeatures, Hurst, HurstDrift, Pair
from fou_stream.core.state.snapshot import VERSION
from fou_stream.kafka.state_topic import POSITION_KEY, Position
from fou_stream.kafka.topics import describe
from fou_stream.live.stream import Stream
from fou_stream.survey.profile import Profile, with_auto
from tests.helpers import ROOT, command, fed, near, objects, write_series
from tests.servers import Worker

FIXTURES = ROOT / "tests/fixtures"
SAVED = 4500  # ticks; the rest of the series comes after the restore
MAKERS = {
    "history": FOU,
    "window": lambda: FOU(window=300, filter=(1, -2, 1), spikes=6),
    "halflife": lambda: FOU(kind="price", halflife=200, max_gap=9),
    "event": lambda: FOU(2, kind="event"),
    "detector": HurstDrift,
}
SINCE_FORMAT_2 = {
    "cycle": lambda: FOU(kind="increment", period=48.5, log=True),
    "wide": lambda: FOU(0.25, kind="event", period=1100, halflife=3000),
    "wrapping": lambda: FOU(kind="counter", counter_bits=32, period=24),
    "sessions": lambda: FOU(max_gap=3),
}
SINCE_FORMAT_4 = {
    "trades": lambda: FOU(consecutive=True),
    "trading_days": lambda: FOU(kind="price", consecutive=True, time_unit=86_400),
    "days": lambda: FOU(900, kind="increment", period=86_400, timezone="Europe/Paris", filled=0),
}

formats = pytest.mark.parametrize(
    "folder", sorted(FIXTURES.glob("format-*")), ids=lambda folder: folder.name
)
since_format_3 = pytest.mark.parametrize(
    "folder", sorted(FIXTURES.glob("format-*"))[2:], ids=lambda folder: folder.name
)


def makers(folder):
    version = int(folder.name.removeprefix("format-"))
    return (
        MAKERS | (SINCE_FORMAT_2 if version >= 2 else {}) | (SINCE_FORMAT_4 if version >= 4 else {})
    )


def series(folder):
    return np.loadtxt(folder / "series.csv", skiprows=1)


def take(name, part, values, start):
    times = start + np.arange(len(values))
    if name == "sessions":
        times = times + 10 * (times // 100) + times // 30
    if name == "days":
        times, values = 1.7e9 + 900 * times + 8e6, np.exp(3 * np.sin(values))
    elif name in SINCE_FORMAT_4:
        times = 86_400 * (times + 2 * (times // 5))
    part.update_many(values, None if name == "history" else times)
    return part


def river_objects(values):
    hurst, features = Hurst(window=100), FOUFeatures(on="x", by="key", window=100, every=50)
    for x in values:
        hurst.update(x)
        features.learn_one({"key": "a", "x": x})
    return hurst, features


def test_the_current_format_has_fixtures():
    assert (FIXTURES / f"format-{VERSION}").is_dir()


@pytest.mark.parametrize(
    ("folder", "name"),
    [(folder, name) for folder in sorted(FIXTURES.glob("format-*")) for name in makers(folder)],
    ids=lambda part: getattr(part, "name", part),
)
def test_snapshots_and_pickles_go_on_as_if_never_saved(folder, name):
    values = series(folder)
    whole = take(name, take(name, makers(folder)[name](), values[:SAVED], 0), values[SAVED:], SAVED)
    for saved in (
        type(whole).from_bytes((folder / f"{name}.snapshot").read_bytes()),
        pickle.loads((folder / f"{name}.pickle").read_bytes()),
    ):
        take(name, saved, values[SAVED:], SAVED)
        assert saved.counts == whole.counts
        if name == "detector":
            assert (
                [alarm.at for alarm in saved.alarms] == [alarm.at for alarm in whole.alarms] != []
            )
        else:
            assert saved.two_scale() == near(whole.two_scale())
            assert [o.observed for o in saved.estimate().spectrum] == pytest.approx(
                [o.observed for o in whole.estimate().spectrum]
            )


@formats
def test_pickled_river_objects_and_estimates(folder):
    hurst, features, estimate = pickle.loads((folder / "river.pickle").read_bytes())
    expected = river_objects(series(folder)[:SAVED])
    assert hurst.get() == pytest.approx(expected[0].get(), abs=0.01)
    assert (
        features.transform_one({"key": "a"}).keys()
        == expected[1].transform_one({"key": "a"}).keys()
    )
    assert (estimate.n, estimate.spectrum[0].scale) == (SAVED, 1)


def test_gaps_in_a_window_of_format_1_are_not_bridged():
    """Release 1.0 had `FOU(window=2000, max_gap=3)` take these ticks."""
    session = np.arange(SAVED) // 100
    values = series(FIXTURES / "format-1")[:SAVED] + 1000 * session
    fresh = fed(values, np.arange(SAVED) + 10 * session, window=2000, max_gap=3)
    saved = FOU.from_bytes((FIXTURES / "format-1/gaps.snapshot").read_bytes())
    assert saved.to_bytes() == fresh.to_bytes()


def test_river_objects_of_format_1_can_be_cloned_and_take_new_keys():
    hurst, features, estimate = pickle.loads((FIXTURES / "format-1/river.pickle").read_bytes())
    features.learn_one({"key": "new", "x": 1.0})
    assert (hurst.clone().window, features.clone().period) == (100, None)
    assert (estimate.effects, estimate.alpha) == (frozenset(), None)


def test_an_alarm_that_release_1_pickled():
    saved = b"cfou_stream.inference.alarms\nAlarm\n)\x81(K\x02K\x01F0.7\nF0.5\nlb."
    alarm = pickle.loads(saved)
    assert (alarm.at, alarm.since, alarm.before, alarm.after) == (2, 1, 0.7, 0.5)


def forecasting(values):
    """An estimator whose forecasts rest on a fit that is older than its newest ticks."""
    estimator = fed(values[: SAVED - 50])
    estimator.forecast(1)
    estimator.update_many(values[SAVED - 50 : SAVED])
    return estimator


def test_forecasts_of_format_2():
    older = FOU.from_bytes((FIXTURES / "format-2/forecasting.snapshot").read_bytes())
    assert older.forecast(9).high == pytest.approx(1490.62921)  # as release 1.1 gave it


@since_format_3
def test_forecasts_go_on_from_their_saved_fit(folder):
    saved = FOU.from_bytes((folder / "forecasting.snapshot").read_bytes())
    assert saved.forecast(9).high == pytest.approx(forecasting(series(folder)).forecast(9).high)
    assert saved.forecast(9) != fed(series(folder)[:SAVED]).forecast(9)


def hedged(pair, values, start, end):
    pair.update_many(values[start:end] + values[::-1][start:end], values[start:end])
    return pair


def undecided(values):
    """A stream that still keeps its ticks, and one whose successors are learning a cycle."""
    times = 1.7e9 + 60 * np.arange(len(values))
    amounts = np.diff(values, prepend=values[0]) + 9 * np.sin(2 * np.pi * times / 86_400)
    return {"guessing": (amounts, times, 100), "succeeding": (amounts, times, 5000)}


def auto_stream():
    return Stream("a", Profile(**with_auto({})))


@since_format_3
def test_a_pair_and_streams_that_are_finding_their_settings(folder):
    values = series(folder)
    whole = hedged(Pair(halflife=900), values, 0, None)
    for saved in (
        Pair.from_bytes((folder / "pair.snapshot").read_bytes()),
        pickle.loads((folder / "pair.pickle").read_bytes()),
    ):
        assert hedged(saved, values, SAVED, None).ratio().value == pytest.approx(
            whole.ratio().value
        )
    for name, (amounts, times, count) in undecided(values).items():
        stream = auto_stream()
        stream.load((folder / f"{name}.stream").read_bytes())
        stream.take(amounts[count:], times[count:])
        assert (stream.monitor.ticks, stream.profile.period) == (len(values), 86_400)


def assert_whole(row, values):
    assert (row["ticks"], row["drifts"]) == (len(values), 2)
    expected = fed(values, halflife=4096).estimate(recent=True)
    assert row["hurst"]["value"] == pytest.approx(expected.hurst.value)


@formats
def test_the_state_file_of_watch(folder, tmp_path):
    shutil.copy(folder / "watch.state", tmp_path)
    done = command(
        "watch",
        folder / "series.csv",
        "--state",
        tmp_path / "watch.state",
        "--json",
        "--listen",
        ":0",
    )
    assert sum("alert" in row for row in objects(done)) == 1
    assert_whole(objects(done)[-1], series(folder))


@formats
def test_the_state_topic(folder, broker, serve):
    values, topic = series(folder), broker.topic(name=folder.name)
    state = broker.topic(name=f"g{topic}.{topic}.state", configs={"cleanup.policy": "compact"})
    for key, value in json.loads((folder / "state-topic.json").read_text()).items():
        record = base64.b64decode(value)
        if key.encode() == POSITION_KEY and (position := Position.from_bytes(record)).topic_id:
            with broker.admin() as admin:  # or the worker would see that this is another topic
                record = replace(position, topic_id=describe(admin, topic).id).to_bytes()
        broker.send(state, [record], key=key.encode())
    broker.send(
        topic,
        [
            *[b"a record that the state already holds"] * (1 if folder.name == "format-1" else 2),
            {"stream": "a", "values": values[SAVED:].tolist()},
        ],
    )
    worker = serve(topic)
    assert_whole(worker.reaches({"a": len(values)})["a"], values)
    assert worker.metric("fou_records_total") == 1


def write_fixtures():
    folder = FIXTURES / f"format-{VERSION}"
    folder.mkdir(parents=True)
    values = (
        changing((2600, 0.8), (3000, 0.2), (900, 0.8), rng=np.random.default_rng(0)) + 2000
    ).round(2)
    write_series(folder / "series.csv", values)
    for name, make in makers(folder).items():
        part = take(name, make(), values[:SAVED], 0)
        (folder / f"{name}.snapshot").write_bytes(part.to_bytes())
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(part))
    (folder / "forecasting.snapshot").write_bytes(forecasting(values).to_bytes())
    pair = hedged(Pair(halflife=900), values, 0, SAVED)
    pair.zscore()
    (folder / "pair.snapshot").write_bytes(pair.to_bytes())
    (folder / "pair.pickle").write_bytes(pickle.dumps(pair))
    for name, (amounts, times, count) in undecided(values).items():
        (stream := auto_stream()).take(amounts[:count], times[:count])
        (folder / f"{name}.stream").write_bytes(stream.to_bytes())
    (folder / "river.pickle").write_bytes(
        pickle.dumps((*river_objects(values[:SAVED]), fed(values[:SAVED]).estimate()))
    )
    with tempfile.TemporaryDirectory() as scratch:
        start = write_series(Path(scratch, "start.csv"), values[:SAVED])
        objects(
            command("watch", start, "--state", folder / "watch.state", "--json", "--listen", ":0")
        )
    with local_broker() as broker:
        topic = broker.topic(name=folder.name)
        for start, end in ((0, SAVED - 50), (SAVED - 50, SAVED)):  # a snapshot, and a journal page
            broker.send(topic, [{"stream": "a", "values": values[start:end].tolist()}])
            worker = Worker(broker.folder, broker.address, topic)
            worker.reaches({"a": end})
            worker.stop()
        records = {}
        for record in broker.read(f"g{topic}.{topic}.state"):  # as compaction would leave them
            records.pop(record.key.decode(), None)
            if record.value is not None:
                records[record.key.decode()] = base64.b64encode(record.value).decode()
    (folder / "state-topic.json").write_text(json.dumps(records, indent=1))


if __name__ == "__main__":
    write_fixtures()
