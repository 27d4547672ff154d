"""Snapshots and pages of the journal, against a stream that was never saved."""

import json
import math
import time
import tracemalloc

import numpy as np
import pytest

from fou_stream.kafka import state_topic
from fou_stream.kafka.ledger import Ledger, take_snapshots
from fou_stream.kafka.state_topic import Saved
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.live.refits import Refits
from fou_stream.live.stream import Stream
from fou_stream.survey.profile import Profile
from tests.helpers import fed, walk

PROFILE = Profile(spikes=6)


def new_stream(name):
    return Stream(name, PROFILE)


def restored(log, compacted):
    """The streams' snapshots, as a new owner would have them, and its ledger."""
    saved, latest = Saved(new_stream), {key: i for i, (key, _) in enumerate(log)}
    for i, (key, value) in enumerate(log):
        if not compacted or (latest[key] == i and value is not None):
            saved.apply(key, value)
    ledger, streams = Ledger(saved), {name: saved.stream(name) for name in saved.streams}
    for stream in streams.values():
        stream.monitor.journal.turn()
    return streams, ledger


def states(streams):
    return {name: (s.monitor.to_bytes(), s.monitor.test.length) for name, s in streams.items()}


@pytest.mark.parametrize("compacted", [False, True])
def test_any_history_of_checkpoints_restores_the_streams_and_the_journal_stays_short(
    compacted, monkeypatch
):
    monkeypatch.setattr(state_topic, "PAGE_BYTES", 3000)
    rng, log = np.random.default_rng(0), []
    pipeline, ledger = Pipeline(lambda _: PROFILE, Service()), Ledger(Saved(new_stream))
    pipeline.journalled = True

    def take():
        for name in rng.choice(list("abcdefgh"), 3).tolist():
            pipeline.take(
                name, rng.standard_normal(rng.choice([1, 30, 1100], p=[0.5, 0.47, 0.03])), None
            )
        ledger.touched.update(pipeline.settle())

    for turn in range(150):
        take()
        if turn % 23 == 0 and pipeline.streams.pop("a", None):
            ledger.delete("a")
        ledger.renew_oldest(pipeline.streams)
        assert take_snapshots([ledger], math.inf)
        take()  # as between two slices of snapshots
        assert take_snapshots([ledger], math.inf)
        records = ledger.cut()
        if turn % 7 == 3:
            ledger.put_back(records)
            continue
        log += [(key, value and bytes(value)) for key, value in records]
        if turn % 10 == 0:
            streams, successor = restored(log, compacted)
            assert states(streams) == states(pipeline.streams)
            if turn % 20 == 0:
                pipeline.streams.update(streams)
                ledger = successor
    pages = [key for key, value in dict(log).items() if value and json.loads(key)[0] == "journal"]
    assert 0 < len(pages) < 60


def test_a_busy_stream_is_saved_in_under_a_quarter_of_its_snapshot():
    pipeline, ledger = Pipeline(lambda _: Profile(), Service()), Ledger(Saved(new_stream))
    paths, written = {str(i): walk(20_000, i).round(4) for i in range(32)}, 0
    for turn in range(-1, 64):
        start, end = 13_600 + 100 * turn if turn >= 0 else 0, 13_700 + 100 * turn
        for name, path in paths.items():
            pipeline.take(name, path[start:end], float(start))
        ledger.touched.update(pipeline.settle())
        ledger.renew_oldest(pipeline.streams)
        take_snapshots([ledger], math.inf)
        written += sum(len(bytes(value)) for _, value in ledger.cut() if value and turn >= 0)
    assert written / 64 / 32 < len(pipeline.streams["0"].to_bytes()) / 4


def test_snapshots_are_finished_even_if_the_search_for_them_takes_longer_than_a_slice(monkeypatch):
    now, is_journalled = [0.0], Stream.is_journalled.fget

    def slowly(stream):
        now[0] += 1
        return is_journalled(stream)

    ledgers = [Ledger(Saved(new_stream)) for _ in range(3)]
    for ledger in ledgers:
        ledger.touched.update({name: new_stream(name) for name in "ab"})
        for stream in ledger.touched.values():
            stream.monitor.journal.turn()
    ledgers[-1].touched["b"].monitor.journal.void()
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: now[0])
        patch.setattr(Stream, "is_journalled", property(slowly))
        assert take_snapshots(ledgers, 0.5)
    assert [list(ledger.touched) for ledger in ledgers] == [["a", "b"], ["a", "b"], ["a"]]


def test_a_damaged_page_casts_doubt_only_on_streams_without_a_later_snapshot():
    saved = Saved(new_stream)
    for key, value in [(b'["stream","a",0]', b"1"), (b'["stream","b",0]', b"2")]:
        saved.apply(key, value)
    saved.apply(state_topic.page_key(0), b"damaged")
    saved.apply(b'["stream","b",0]', b"3")
    assert saved.doubtful == {"a"}


def test_a_long_window_is_fitted_from_a_sixteenth_of_it_however_often_that_is_done():
    path, stream = walk(60_000), Stream("a", Profile(window=32_000, kind="price"))
    refits = Refits({"a": stream}, 1, 0.5, 5)
    for end in range(1500, 60_001, 1500):
        stream.take(np.exp(path[end - 1500 : end] / 1000), None)
        refits.want("a")
        refits.finish()
        start = -(-max(end - 32_000, 0) // 2000) * 2000
        assert (
            stream.status.estimate == fed(np.exp(path[start:end] / 1000), kind="price").estimate()
        )


def test_a_burst_of_ticks_leaves_no_memory_behind_once_it_is_saved():
    stream, (first, burst) = Stream("a", PROFILE), np.split(walk(2000), 2)
    stream.take(first, None)  # by which it has its full size
    stream.monitor.journal.turn()
    tracemalloc.start()
    try:
        stream.take(burst, None)
        assert len(stream.monitor.journal.turn()) == 2 * burst.nbytes
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept < burst.nbytes / 4


def test_a_long_journal_is_restored_without_being_held_whole():
    never_saved, saved, records = new_stream("a"), Saved(new_stream), []
    records += state_topic.stream_records("a", never_saved.to_bytes(), 0)
    never_saved.monitor.journal.turn()
    for number, ticks in enumerate(np.split(walk(400_000, seed=1), 500)):
        assert not never_saved.take(ticks, None)  # an alert would call for a snapshot
        page = state_topic.Page()
        page.add("a", 0.0, bytes(never_saved.monitor.journal.turn()))
        records.append((state_topic.page_key(number), bytes(page)))
    tracemalloc.start()
    try:
        for key, value in records:
            saved.apply(key, value)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 16 * 400_000 / 8
    assert saved.stream("a").monitor.to_bytes() == never_saved.monitor.to_bytes()
