import csv
import io
import os
import pty
import subprocess
import sys

import matplotlib.image
import numpy as np
import pytest

from fou_stream import simulate
from tests.helpers import FOU_STREAM, command, fed, objects, read_terminal, walk, write_series

PATH = walk(3000)
HOSTILE = "=[bold]$x^{$\x1b[2J"


@pytest.fixture
def series(tmp_path):
    return write_series(tmp_path / "x.csv", PATH)


def test_simulate_pipes_into_estimate():
    written = command(
        "simulate", "-n", 5000, "--hurst", 0.3, "--lam", 2, "--dt", 0.01, "--seed", 1
    ).stdout
    [row] = objects(command("estimate", "-", "--json", input=written))
    e = fed(simulate(5000, hurst=0.3, lam=2, dt=0.01, seed=1), dt=0.01).estimate()
    assert [row[name] for name in ("hurst", "sigma", "lam", "half_life")] == [
        vars(b) for b in (e.hurst, e.sigma, e.lam, e.half_life)
    ]
    assert (row["n"], row["scales"], len(row["spectrum"])) == (e.n, list(e.scales), len(e.spectrum))


def test_flags_reach_the_estimator(series):
    flags = (
        "--dt 2 --window 2000 --filter 1,-2,1 --spikes 8 --noise --scales 2:128 --confidence 0.8"
    )
    [row] = objects(command("estimate", series, "--json", *flags.split()))
    e = fed(PATH, dt=2, window=2000, filter=(1, -2, 1), spikes=8).estimate(
        confidence=0.8, noise=True, scales=(2, 128)
    )
    assert (row["sigma"], row["noise"]) == (vars(e.sigma), vars(e.noise))


def test_the_table_goes_to_standard_output_and_the_notes_do_not(series):
    done = command("estimate", series)
    h = fed(PATH).estimate().hurst
    assert f"{h.value:.3f} [{h.low:.3f}, {h.high:.3f}]" in done.stdout
    assert len(done.stdout.splitlines()) == 2
    assert "values from 'value'; rows are consecutive samples, dt = 1" in done.stderr


def test_every_gives_a_rolling_series(series):
    expected = [fed(PATH[:end], window=500).estimate().hurst.value for end in (1000, 2000, 3000)]
    flags = ("estimate", series, "--every", 1000, "--window", 500)
    assert [row["hurst"]["value"] for row in objects(command(*flags, "--json"))] == expected
    assert [
        float(row["hurst"]) for row in csv.DictReader(io.StringIO(command(*flags).stdout))
    ] == expected


def test_a_hostile_name_stays_text(series, tmp_path):
    series.write_text(series.read_text().replace("value", HOSTILE))
    done = command("estimate", series, "--plot", tmp_path / "x.png")
    assert done.returncode == 0
    assert "\x1b" not in done.stdout + done.stderr
    assert "=[bold]$x^{$\\x1b[2J" in done.stdout
    assert command("estimate", series, "--every", 3000).stdout.splitlines()[1].startswith("'=")
    assert objects(command("estimate", series, "--json"))[0]["stream"] == HOSTILE


@pytest.mark.parametrize("kind", ["level", "counter", "event"])
def test_the_plot_has_three_panels_for_each_stream(tmp_path, kind):
    amounts = np.abs(np.diff(PATH))
    values = {"level": PATH, "counter": amounts.cumsum(), "event": amounts}[kind]
    (tmp_path / "x.csv").write_text(
        "t,a,flat\n" + "".join(f"{i},{x},0\n" for i, x in enumerate(values))
    )
    done = command("estimate", tmp_path / "x.csv", "--kind", kind, "--plot", tmp_path / "x.png")
    assert done.returncode == 0, done.stderr
    picture = matplotlib.image.imread(tmp_path / "x.png")
    assert picture.shape[:2] == (740, 1300)
    coloured = picture[:370, :, 2] - picture[:370, :, 0]
    assert all(np.abs(panel).max() > 0.2 for panel in np.array_split(coloured, 3, axis=1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "absent.csv: No such file"),
        (["."], "Is a directory"),
        (
            ["x.csv", "--kind", "price"],
            "line 3: in 'value', price -0.006374642197908592 has no logarithm; use --kind level",
        ),
        (["x.csv", "--window", "3"], "window must be"),
        (["x.csv", "--dt", "0"], "dt must be"),
        (["x.csv", "--scales", "a"], "--scales takes"),
        (["x.csv", "--kind", "prices"], "'prices' is not one of"),
        (["short.csv"], "too little data"),
    ],
)
def test_errors_go_to_standard_error(series, arguments, cause):
    write_series(series.with_name("short.csv"), PATH[:9])
    done = command("estimate", *arguments, cwd=series.parent)
    assert done.returncode != 0
    assert done.stdout == ""
    assert cause in done.stderr


def test_a_reader_that_leaves_early_is_no_error():
    done = subprocess.run(
        f"{' '.join(FOU_STREAM)} simulate -n 500000 | head -1",
        shell=True,
        capture_output=True,
        check=True,
    )
    assert (done.stdout, done.stderr) == (b"t,value\n", b"")


PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@pytest.mark.slow
def test_ten_million_rows_show_progress_in_flat_memory(tmp_path):
    # Not one stretch repeated, which would be a cycle, and be read twice in just the longer file.
    rng = np.random.default_rng(0)
    path = 10**8 + rng.integers(-99, 100, 10**7).cumsum()
    millions = ["\n".join(map(str, part.tolist())) + "\n" for part in np.split(path, 10)]
    peaks = []
    for count in (2, 10):
        (tmp_path / "x.csv").write_text("".join(millions[:count]))
        ours, theirs = pty.openpty()
        arguments = [sys.executable, "-c", PEAK, *FOU_STREAM, "estimate", tmp_path / "x.csv"]
        with subprocess.Popen(
            arguments,
            stdout=subprocess.PIPE,
            stderr=theirs,
            text=True,
            env=os.environ | {"TERM": "xterm"},
        ) as process:
            os.close(theirs)
            shown = read_terminal(ours)
            table = process.stdout.read()
        assert f"{count},000,000" in table
        peaks.append(int(table.split()[-1]))
    assert "reading" in shown
    assert peaks[1] < 1.2 * peaks[0]


def test_json_holds_nothing_that_a_terminal_would_obey(tmp_path):
    name = "a\x9b\u202e\x7f\U000e0001é"
    (tmp_path / "x.csv").write_text(f"{name}\n" + "\n".join(map(str, walk(99))), "utf-8")
    done = command("estimate", tmp_path / "x.csv", "--json")
    assert done.stdout.strip().isprintable()
    assert objects(done)[0]["stream"] == name
