"""Streams that find their settings while they run."""

import functools

import numpy as np
import pytest

from benchmarks.feeds import day
from fou_stream import simulate
from fou_stream.live.refits import Refits
from fou_stream.live.stream import Stream
from fou_stream.survey.profile import Profile, with_auto
from tests.helpers import fed

START, DAY = 1.7e9, 86_400
AUTO = Profile(**with_auto({}))


def noise(n, hurst, seed):
    return simulate(n, hurst=hurst, kind="increment", seed=seed)


# By name: the values, their H, and the kind, step and period that suit them.
FEEDS = {
    "eth0": ((1e6 + 1e5 * noise(6000, 0.8, 1)).round().cumsum(), 0.8, ("counter", 10, None)),
    "lb": (500 + 20 * noise(4000, 0.7, 2) + 150 * day(4000), 0.7, ("increment", 300, DAY)),
    "s1": (simulate(5000, hurst=0.4, lam=0.01, mean=20, seed=3), 0.4, ("level", 60, None)),
    "ab": (simulate(6000, hurst=0.5, lam=0.05, seed=4), 0.5, ("level", 1, None)),
}
# Its cycle shows only after its ticks are no longer kept.
LATE = 500 + 20 * noise(12_000, 0.7, 5) + 150 * day(12_000, 1440), 0.7, ("increment", 60, DAY)


def ticks_of(feed):
    values, _, (_, dt, _) = feed
    return values, START + dt * np.arange(len(values))


def settings_of(stream):
    return stream.profile.kind, stream.profile.dt, stream.profile.period


def restored(stream, profile=AUTO):
    copy = Stream(stream.name, profile)
    copy.load(stream.to_bytes())
    return copy


def state(stream):
    return stream.monitor.to_bytes(), stream.monitor.test_to_bytes(), tuple(stream.reasons)


@functools.cache
def in_one_run(name):
    stream = Stream(name, AUTO)
    stream.take(*ticks_of(FEEDS.get(name, LATE)))
    return stream


@pytest.mark.parametrize("name", FEEDS)
def test_no_tick_is_lost_while_deciding(name):
    kind, dt, period = FEEDS[name][2]
    told = fed(*ticks_of(FEEDS[name]), kind=kind, dt=dt, period=period, halflife=4096)
    assert settings_of(in_one_run(name)) == (kind, dt, period)
    assert in_one_run(name).monitor.estimate() == told.estimate()


@pytest.mark.parametrize("name", [*FEEDS, "late"])
def test_decisions_do_not_depend_on_how_ticks_come_or_on_restores(name):
    values, times = ticks_of(FEEDS.get(name, LATE))
    stream, rng = Stream(name, AUTO), np.random.default_rng(0)
    ends = np.sort([1, 3, 4, 17, 600, *rng.integers(len(values), size=25)])
    for i, part in enumerate(np.split(np.arange(len(values)), ends)):
        saved = restored(stream)
        stream.monitor.journal.turn()
        if i % 2:
            stream.take(values[part], times[part])
        else:
            for value, t in zip(values[part].tolist(), times[part].tolist(), strict=True):
                stream.take(value, t)
        if stream.is_journalled:
            saved.replay(bytes(stream.monitor.journal.turn()))
            assert state(saved) == state(stream)
        stream = restored(stream)
    assert state(stream) == state(in_one_run(name))


@pytest.mark.parametrize("dt", [10, 60, 300, 3600])
@pytest.mark.parametrize("kind", ["increment", "level"])
def test_a_cycle_is_in_use_within_five_periods_and_raises_no_alarm(dt, kind):
    period = DAY // dt
    n = max(9 * period, 4000)
    values = simulate(n, hurst=0.7, kind=kind, lam=0.02 * (kind == "level"), seed=dt)
    values += 6 * values.std() * day(n, period)
    stream, times = Stream("a", AUTO), START + dt * np.arange(n)
    stream.take(values[: 5 * period], times[: 5 * period])
    assert stream.profile.period == DAY
    assert not stream.take(values[5 * period :], times[5 * period :])
    estimate = stream.monitor.estimate(recent=True)
    assert settings_of(stream) == (kind, dt, DAY)
    assert estimate.hurst.low - 0.01 < 0.7 < estimate.hurst.high + 0.01
    assert stream.monitor.ticks == n


def test_a_week_takes_the_place_of_the_day():
    n = 35 * 288
    values = 100 + noise(n, 0.7, 6) + 6 * day(n) - 5 * (np.arange(n) // 288 % 7 >= 5)
    stream = Stream("a", AUTO)
    stream.take(values, START + 300 * np.arange(n))
    assert settings_of(stream) == ("increment", 300, 7 * DAY)


def test_what_was_given_is_obeyed():
    stream = Stream("lb", Profile(**with_auto({"kind": "level", "period": None})))
    stream.take(*ticks_of(FEEDS["lb"]))
    assert settings_of(stream) == ("level", 300, None)


def test_a_stream_that_was_saved_with_settings_keeps_them():
    values, times = ticks_of(FEEDS["lb"])
    told = Stream("lb", Profile(dt=300))
    told.take(values[:10], times[:10])
    stream = restored(told)
    for each in (told, stream):
        each.take(values[10:], times[10:])
    assert state(stream) == state(told)


def test_a_marker_and_skew_are_found_and_told():
    values = np.exp(noise(3000, 0.7, 7))
    values[5::50] = -9999
    stream = Stream("a", AUTO)
    stream.take(values, None)
    (refits := Refits({"a": stream}, 1, 0.5, 5)).want("a")
    refits.finish()
    assert (stream.profile.kind, stream.monitor.counts["missing"]) == ("increment", 60)
    assert "-9999 stands apart" in stream.as_json()["chosen"]
    assert "non_gaussian" in [note.code for note in stream.as_json()["notes"]]


def test_a_worker_with_no_settings_reads_a_mixed_topic_through_a_kill(broker, serve):
    topic = broker.topic(2)

    def send(part):
        counts = {}
        for name, feed in FEEDS.items():
            pairs = np.column_stack(ticks_of(feed)).tolist()
            broker.send(topic, [{"stream": name, "value": x, "t": t} for x, t in pairs[part]])
            counts[name] = len(pairs[: part.stop])
        return counts

    worker, counts = serve(topic), send(slice(300))
    worker.reaches(counts)
    worker.until(lambda: worker.metric("fou_checkpoints_total"))
    counts = send(slice(300, 5 * 288))
    worker.kill()
    worker = serve(topic)
    assert worker.reaches(counts)["lb"]["period"] == DAY
    rows = worker.reaches(send(slice(5 * 288, None)))
    for name, (_, hurst, (kind, dt, period)) in FEEDS.items():
        row, expected = rows[name], in_one_run(name).monitor.estimate(recent=True).hurst
        assert (row["kind"], row["dt"], row["period"], row["drifts"]) == (kind, dt, period, 0)
        assert row["hurst"]["low"] < hurst < row["hurst"]["high"] == expected.high
        assert worker.metric("fou_stream_info", stream=name, kind=kind, dt=str(dt)) == 1
