import json
import os
import pty
import re
import socket
import subprocess
import threading

import numpy as np
import pandas as pd
import pytest

from benchmarks.scenarios import changing
from tests.helpers import FOU_STREAM, command, fed, objects, read_terminal, walk, write_series
from tests.servers import get

PATH = changing((8000, 0.7), (3000, 0.4), rng=np.random.default_rng(0))
HURST = fed(PATH, halflife=4096).estimate(recent=True).hurst.value


def watch(*arguments, **options):
    return objects(command("watch", *arguments, "--json", "--listen", ":0", **options))


def port_of(process):
    return int(
        process.until(lambda: re.search(r"metrics at http://127.0.0.1:(\d+)", process.log()))[1]
    )


def test_a_pipe_gives_estimates_and_alerts(tmp_path):
    rows = watch("-", input=write_series(tmp_path / "x.csv", PATH).read_text())
    [alert] = [row["alert"] for row in rows if "alert" in row]
    assert (round(alert["hurst_before"], 1), round(alert["since_sample"], -3)) == (0.7, 8000)
    assert (rows[-1]["hurst"]["value"], rows[-1]["drifts"]) == (HURST, 1)


def test_the_demo_shows_a_live_table_and_its_alert():
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "140"}
    with subprocess.Popen(
        [*FOU_STREAM, "demo", "--seconds", "7", "--listen", ":0"], stdout=theirs, env=environment
    ) as process:
        os.close(theirs)
        shown = read_terminal(ours)
    assert process.returncode == 0
    assert shown.count("spread") > 3
    assert set(re.findall(r"ALERT H of '(\w+)'", shown)) == {"drifting"}


def test_a_file_that_has_grown_is_resumed_without_counting_twice(tmp_path):
    state = tmp_path / "state"
    for end in (4000, 4000, 11_000):
        rows = watch(write_series(tmp_path / "x.csv", PATH[:end]), "--state", state)
        assert rows[-1]["ticks"] == end
    assert (rows[-1]["hurst"]["value"], rows[-1]["drifts"]) == (HURST, 1)
    assert {path.name for path in tmp_path.iterdir()} - {".state.lock"} == {"state", "x.csv"}


@pytest.mark.parametrize("frequency", ["s", "B"])
def test_overlapping_inputs_are_resumed_by_time(tmp_path, frequency):
    frame = pd.DataFrame(
        {"time": pd.date_range("1980", periods=len(PATH), freq=frequency), "x": PATH}
    )
    for part in (frame[:6000], frame[2000:]):
        rows = watch("-", "--state", tmp_path / "state", input=part.to_csv(index=False))
    assert (rows[-1]["ticks"], rows[-1]["hurst"]["value"]) == (len(PATH), HURST)


def test_state_that_does_not_fit_is_refused_and_kept(tmp_path):
    series, state = write_series(tmp_path / "x.csv", PATH), tmp_path / "state"
    watch(series, "--state", state)
    saved = state.read_bytes()
    done = command("watch", series, "--state", state, "--window", 500, "--listen", ":0")
    assert (done.returncode, state.read_bytes()) == (1, saved)
    assert "--reset-state" in done.stderr
    assert watch(series, "--state", state, "--window", 500, "--reset-state")[-1]["n"] == 500
    state.write_bytes(saved[:-1])
    assert "damaged" in command("watch", series, "--state", state, "--listen", ":0").stderr
    assert state.read_bytes() == saved[:-1]


def test_a_followed_file_is_served_and_sigterm_saves(start, tmp_path):
    series, state = write_series(tmp_path / "x.csv", PATH[:100]), tmp_path / "state"
    process = start([*FOU_STREAM, "watch", series, "--follow", "--state", state, "--listen", ":0"])
    port = port_of(process)
    with series.open("a") as file:
        file.writelines(f"{x!r}\n" for x in PATH[100:].tolist())
    process.until(lambda: f'fou_hurst{{stream="value"}} {HURST}' in get(port, "/metrics")[1])
    assert process.stop() == 0
    assert watch("-", "--state", state, input="value\n1\n2\n")[-1]["ticks"] == len(PATH) + 2


def test_traffic_on_loopback_is_sampled(start):
    stop = threading.Event()

    def chatter():
        sizes = np.random.default_rng(0).integers(100, 8000, 30_000).tolist()
        with socket.socket(type=socket.SOCK_DGRAM) as ours:
            ours.bind(("127.0.0.1", 0))
            while sizes and not stop.wait(0.002):
                ours.sendto(bytes(sizes.pop()), ours.getsockname())
                ours.recv(8000)

    def sampled():
        rows = json.loads(get(port, "/estimates")[1])
        return (
            rows
            if len(rows) == 2 and all(row["hurst"] and row["n"] > 100 for row in rows)
            else None
        )

    threading.Thread(target=chatter, daemon=True).start()
    try:
        process = start(
            [*FOU_STREAM, "watch", "--interface", "lo", "--dt", "0.02", "--listen", ":0"]
        )
        port = port_of(process)
        rows = process.until(sampled)
    finally:
        stop.set()
    assert [row["stream"] for row in rows] == ["lo received", "lo sent"]
    assert rows[0]["mean"] > 4000
    assert process.stop() == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--interface", "nope0"], "there is no interface 'nope0'; there are"),
        ([], "give one of"),
        (["--interface", "lo", "--listen", "x"], "HOST:PORT"),
        (["--interface", "lo", "--state", "absent/state"], "cannot write"),
    ],
)
def test_mistakes_are_named(arguments, cause):
    done = command("watch", *arguments)
    assert done.returncode == 1
    assert cause in done.stderr


@pytest.mark.parametrize("rotation", ["renamed", "emptied"])
def test_follow_goes_on_through_a_rotation(start, tmp_path, rotation):
    values, path = walk(600), tmp_path / "feed.csv"
    rows = [f"{x!r}\n" for x in values.tolist()]
    path.write_text("value\n" + "".join(rows[:200]))
    watch = start([*FOU_STREAM, "watch", path, "--follow", "--json", "--listen", ":0"])
    watch.until(lambda: '"ticks":200' in watch.log())
    with path.open("a") as old:
        old.write("".join(rows[200:250]).rstrip())
        if rotation == "renamed":
            path.rename(tmp_path / "feed.csv.1")
    if rotation == "emptied":
        watch.until(lambda: '"ticks":249' in watch.log())
    path.write_text("\ufeffvalue\n" + "".join(rows[250:]))
    watch.until(lambda: '"ticks":600' in watch.log())
    expected = fed(values, halflife=4096).estimate().hurst.value
    assert f'"hurst":{{"value":{expected!r}' in watch.log()
