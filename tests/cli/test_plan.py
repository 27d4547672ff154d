"""The `plan` command, against the library and on real files."""

import resource
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from benchmarks import decisions
from benchmarks.signals import legs, reverting
from benchmarks.traffic_feeds import Link
from fou_stream import analyze
from fou_stream.analysis.quantities import units_of
from tests.helpers import FOU_STREAM, command, objects, write_series

pytestmark = pytest.mark.slow
VALUES, TIMES = Link(growth=1.5)(np.random.default_rng(0))


@pytest.fixture(scope="module")
def link(tmp_path_factory):
    path = tmp_path_factory.mktemp("plan") / "link.csv"
    columns = {"time": TIMES, "in_bytes": VALUES, "$other\x1b[2J": VALUES[::-1]}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def test_its_answers_are_those_of_the_library(link):
    asked = ["--ahead", "7d", "--reach", "2.6M", "--buffer", "100k", "--capacity", "2e6"]
    row, _ = objects(command("plan", link, *asked, "--paths", 200, "--seed", 3, "--json"))
    drawn = analyze(link)["in_bytes"].estimator.scenarios(2016, 200, 3)
    expected = {"total": drawn.total(), "peak": drawn.peak(), "percentile": drawn.percentile(95)}
    expected |= {"capacity": drawn.capacity(1e5), "buffer": drawn.buffer(2e6)}
    assert {name: row[name] for name in expected} == {k: vars(v) for k, v in expected.items()}
    assert row["reach"]["chance"] == drawn.chance(2.6e6) > 0.5
    assert row["reach"]["t"]["value"] == TIMES[-1] + drawn.time_to(2.6e6).value
    assert (row["until"], row["bits_per_second"]) == (TIMES[-1] + 7 * 86_400, 8 / 300)


def test_it_speaks_of_dates_and_bits_a_second(link, tmp_path):
    asked = ["--ahead", "2w", "--reach", "70kbit/s", "--buffer", "1MB", "--value", "in_bytes"]
    said = command("plan", link, *asked, "--plot", tmp_path / "fan.png").stdout
    assert "The next 14 d, up to 2024-04-" in said
    assert "reaches 70 kbit/s is over 99%. That comes at about 2024-04-" in said
    assert "A buffer of 1 MB overflows" in said
    assert (tmp_path / "fan.png").stat().st_size > 20_000
    assert "\x1b" not in command("plan", link, "--paths", 20).stdout


@pytest.mark.parametrize(
    ("name", "per_second"),
    [
        ('ifHCInOctets{job="bits"}', 8 / 60),
        ("node_network_receive_bytes_total", 8 / 60),
        ("rate(node_network_receive_bytes_total[5m])", 8),
        ("Bytes/sec", 8),
        ("in (bits)", 1 / 60),
        ("down_Mbps", 1e6),
        ("rate(x_bytes_total[5m]) * 8", 0),
        ("8*rate(x_bytes_total[5m])", 0),
        ("kilo_bytes", 0),
        ("megabytes", 0),
        ('requests{unit="bytes"}', 0),
    ],
)
def test_a_name_tells_the_unit_only_if_it_is_sure(name, per_second):
    assert units_of(name, 60).per_second == per_second


def test_a_pair_gets_levels_until_it_breaks(tmp_path):
    rng = np.random.default_rng(0)
    y, x = legs(reverting(3000, 10, rng), rng)
    frame = pd.DataFrame({"y": y, "x": x}, pd.bdate_range("2010-01-04", periods=3000, name="day"))
    frame.to_csv(tmp_path / "a.csv")
    asked = ["plan", tmp_path / "a.csv", "--pair", "y,x", "--cost", 1, "--ahead", "1w"]
    [row] = objects(command(*asked, "--json", "--plot", tmp_path / "a.png"))
    assert row["trade_levels"] == vars(analyze(frame.y, hedge=frame.x).estimator.trade_levels(1))
    assert (row["steps"], row["until"]) == (5, frame.index[-1].timestamp() + 7 * 86_400)
    frame.iloc[-20:, 0] /= 2
    frame.to_csv(tmp_path / "a.csv")
    done = command(*asked)
    assert "no levels to trade at" in done.stdout
    assert "rest on a fit that has reversion_broken" in done.stderr


def test_a_long_horizon_says_so_and_is_not_kept_in_memory(link):
    """Its 2 × 10⁸ values would take 1.6 GB."""
    arguments = [*FOU_STREAM, "plan", str(link), "--value", "in_bytes", "--ahead", "200000"]
    code = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    code += f"print(resource.getrusage({resource.RUSAGE_CHILDREN}).ru_maxrss)"
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=True
    )
    assert "times as far as the record" in done.stderr
    assert int(done.stdout.split()[-1]) < 700_000


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (["--ahead", "soon"], "--ahead takes a time"),
        (["--ahead", "0"], "--ahead takes a time"),
        (["--ahead", "7d"], "have no times"),
        (["--ahead", "9999999"], "the limit is 1,000,000"),
        (["--reach", "1 lot"], "--reach takes a number"),
        (["--buffer", "-1"], "--buffer must be"),
        (["--buffer", "1MB"], "not known to be bytes"),
        (["--overflow", "5"], "--overflow must be"),
    ],
)
def test_a_bad_argument_is_named(asked, message, tmp_path):
    done = command("plan", write_series(tmp_path / "a.csv", VALUES[:500]), *asked)
    assert (done.returncode, message in done.stderr) == (1, True)


def test_the_capacity_for_the_bellcore_trace_serves_a_queue_of_its_packets(data):
    for _, value, low, high, needed in decisions.bellcore():
        assert (low < needed < high, value / needed) == (True, pytest.approx(1, abs=0.3))
    done = command("plan", data / "BC-pAug89-small.TL", "--ahead", "60s", "--buffer", "50k")
    assert ("at a capacity of" in done.stdout, "the step changes" in done.stderr) == (True, False)
