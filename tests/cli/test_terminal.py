"""What people read in a terminal of 80 columns."""

import os
import pty
import re
import subprocess
import termios

import pandas as pd
import pytest
from rich.cells import cell_len

from fou_stream import simulate
from fou_stream.analysis.prose.words import Clock
from tests.helpers import FOU_STREAM, fed, read_terminal, walk

SPREAD = simulate(20_000, hurst=0.5, lam=0.0036, seed=1)
TIMES = pd.date_range("2026-01-01", periods=len(SPREAD), freq="5min")


def narrow(frame, folder):
    frame.to_csv(folder / "x.csv", index=False)
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    environment = {name: value for name, value in os.environ.items() if name != "COLUMNS"}
    with subprocess.Popen(
        [*FOU_STREAM, "estimate", "x.csv"],
        stdout=theirs,
        stderr=theirs,
        cwd=folder,
        env=environment,
    ):
        os.close(theirs)
        shown = read_terminal(ours)
    assert max(map(cell_len, shown.splitlines())) <= 80
    return shown


def test_one_stream_ends_with_a_reading_in_hours(tmp_path):
    shown = narrow(pd.DataFrame({"time": TIMES, "spread": SPREAD}), tmp_path)
    hours = fed(SPREAD).estimate().half_life.value / 12
    assert re.search(rf"half-life +{hours:.0f} h", shown)
    assert re.search(r"scales +5 min to [\d.]+ d", shown)
    assert f"there halves in about {hours:.0f} h" in " ".join(shown.split()[-40:])


def test_many_streams_keep_their_words_whole_and_their_long_names_apart(tmp_path):
    names = [f"{'数据中心-' * 12}{middle}{'/interface' * 6}" for middle in "abcdef"]
    frames = [pd.DataFrame({"host": name, "value": walk(2000)}) for name in names]
    shown = narrow(pd.concat(frames), tmp_path)
    assert shown.split().count("no_mean_reversion") == len(names)
    assert len({line for line in shown.splitlines() if "…" in line and "2,000" in line}) == len(
        names
    )


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.004, "4 ms"), (45, "45 s"), (900, "15 min"), (58_700, "16 h"), (864_000, "10 d")],
)
def test_times_are_in_the_units_that_people_use(seconds, text):
    assert Clock(seconds=1).span(seconds) == text
    assert Clock().span(12) == "12 samples"
