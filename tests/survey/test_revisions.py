"""A live stream goes on testing its guesses, long after it has let its first ticks go."""

import logging

import numpy as np
import pytest

from fou_stream import analyze, simulate
from fou_stream.live.stream import Stream
from fou_stream.survey.profile import Context
from tests.helpers import command, objects
from tests.survey.test_live import AUTO, START, noise, restored, state

EARLY, LATE = 3000, 6000


def spaced(*spells):
    """Times, from so many at each interval."""
    return START + np.concatenate([np.full(count, float(step)) for count, step in spells]).cumsum()


def totals(n, seed):
    return (1000 + 100 * noise(n, 0.8, seed)).round().cumsum()


def scraped(times, seed):
    """A counter that is read at these times."""
    return totals(int(times[-1] - START) // 5 + 1, seed)[((times - START) // 5).astype(int)]


MINUTES = spaced((EARLY + LATE, 60))
SLOWER, FASTER = spaced((EARLY, 15), (LATE, 60)), spaced((EARLY, 60), (LATE, 15))
LEVEL = simulate(EARLY + LATE, hurst=0.3, lam=0.01, mean=9000, seed=1)
AMOUNTS = 100 + 10 * noise(LATE, 0.8, 2)
BACKLOG = START + np.append(
    np.random.default_rng(0).random(EARLY).cumsum(), 2000 + 60 * np.arange(LATE)
)
# By name: the values and their times; the kind, the step and H that they end with.
CASES = {
    "a gauge that first rose": (
        np.append(3 * np.arange(EARLY), LEVEL[:LATE]),
        MINUTES,
        "level",
        60,
        0.3,
    ),
    "an idle counter": (np.append(np.zeros(EARLY), totals(LATE, 3)), MINUTES, "counter", 60, 0.8),
    "zeros at the start": (np.append(np.zeros(EARLY), AMOUNTS), MINUTES, "increment", 60, 0.8),
    "a wandering start": (
        np.append(100 + 10 * noise(EARLY, 0.7, 4).cumsum() / 9, AMOUNTS),
        MINUTES,
        "increment",
        60,
        0.8,
    ),
    "a counter after a gauge": (
        np.append(LEVEL[:EARLY], totals(LATE, 5)),
        MINUTES,
        "counter",
        60,
        0.8,
    ),
    "a backlog at the start": (LEVEL, BACKLOG, "level", 60, 0.3),
    "slower scrapes": (scraped(SLOWER, 6), SLOWER, "counter", 60, 0.8),
    "faster scrapes": (scraped(FASTER, 7), FASTER, "counter", 15, 0.8),
    "faster readings": (LEVEL, FASTER, "level", 15, 0.3),
}


@pytest.mark.parametrize("name", CASES)
def test_a_wrong_guess_is_revised_and_that_is_said(name, caplog):
    values, times, kind, dt, hurst = CASES[name]
    stream = Stream("a", AUTO)
    stream.take(values[:EARLY], times[:EARLY])
    assert (stream.profile.kind, stream.profile.dt) != (kind, dt)
    with caplog.at_level(logging.INFO, "fou_stream.revisions"):
        stream.take(values[EARLY:], times[EARLY:])
    assert (stream.profile.kind, stream.profile.dt, stream.monitor.ticks) == (kind, dt, len(values))
    estimate = stream.monitor.estimate(recent=True)
    assert estimate.hurst.low - 0.01 < hurst < estimate.hurst.high + 0.01
    assert "'a' has new settings after" in caplog.text
    assert "revised" in [note.code for note in stream.notes()]


@pytest.mark.parametrize("name", CASES)
def test_kills_change_nothing(name):
    values, times, *_ = CASES[name]
    whole, stream = Stream("a", AUTO), Stream("a", AUTO)
    whole.take(values, times)
    ends = np.sort(np.random.default_rng(1).integers(len(values), size=80))
    for part in np.split(np.arange(len(values)), ends):
        saved = restored(stream)
        stream.monitor.journal.turn()
        stream.take(values[part], times[part])
        if stream.is_journalled:
            saved.replay(bytes(stream.monitor.journal.turn()))
            stream = saved
        stream = restored(stream)
    assert state(stream) == state(whole)


def with_outages(times):
    return times + 3000 * (np.arange(len(times)) // 700)


STEADY = {
    "a level with outages": (LEVEL, with_outages(MINUTES)),
    "a fifth of the ticks lost": (
        LEVEL,
        spaced((9, 60))[0] + 60 * np.random.default_rng(0).geometric(0.8, 9000).cumsum(),
    ),
    "trades": (LEVEL, START + np.random.default_rng(0).exponential(2, 9000).cumsum()),
    "a counter that is reset": (totals(9000, 8) % 700_000, MINUTES),
    "a counter that goes idle": (np.minimum(totals(9000, 9), 4e6), MINUTES),
    "a smooth walk": (noise(9000, 0.9, 10).cumsum(), MINUTES),
}


@pytest.mark.parametrize("name", STEADY)
def test_a_right_guess_is_left_alone(name):
    (values, times), stream = STEADY[name], Stream("a", AUTO)
    stream.take(values[:2048], times[:2048])
    monitor = stream.monitor
    stream.take(values[2048:], times[2048:])
    assert stream.monitor is monitor


@pytest.mark.parametrize(
    ("name", "declared", "values", "kind"),
    [
        ("disk_used", "gauge", totals(3000, 1), "level"),
        ("errors", "counter", np.zeros(3000), "counter"),
        ("errors_total", None, np.zeros(3000), "counter"),
        ("queue_total", None, LEVEL[:3000], "level"),
    ],
)
def test_what_a_source_declares_counts(name, declared, values, kind):
    stream = Stream(name, AUTO, context=Context(name, True, declared))
    stream.take(values, MINUTES[:3000])
    assert stream.profile.kind == kind


@pytest.mark.parametrize(
    ("start", "rest", "kind"),
    [
        (np.zeros(25_000), totals(LATE, 1), "counter"),
        (np.zeros(25_000), AMOUNTS, "increment"),
        (np.arange(25_000) / 3, LEVEL, "level"),
    ],
)
def test_a_long_record_is_not_judged_by_a_start_that_shows_nothing(start, rest, kind):
    assert analyze(np.append(start, rest)).settings["kind"] == kind


@pytest.mark.slow
def test_watch_follows_a_new_interval_in_a_file_and_says_so(tmp_path):
    times = spaced((9000, 15), (3000, 60))
    np.savetxt(
        tmp_path / "x.csv",
        np.c_[times, scraped(times, 1)],
        "%d",
        ",",
        header="time,rx",
        comments="",
    )
    done = command("watch", tmp_path / "x.csv", "--json", "--listen", ":0")
    row = objects(done)[-1]
    assert (row["kind"], row["dt"], row["ticks"]) == ("counter", 60, len(times))
    assert row["hurst"]["low"] < 0.8 < row["hurst"]["high"]
    assert "'rx' has new settings after 9," in done.stderr
