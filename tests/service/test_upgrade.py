"""Today's release takes over from an earlier one that is running."""

import subprocess
import sys

import numpy as np
import pytest

from fou_stream.core.state.snapshot import VERSION
from tests.chaos import STREAMS, Load
from tests.helpers import ROOT, command, objects, walk
from tests.servers import CLIENTS
from tests.service.test_exactly_once import checkpointing

RELEASES = {"1.0": "f97246b", "1.1": "e46120f", "1.2": "5fd485e"}


@pytest.fixture(params=RELEASES.values(), ids=RELEASES)
def old(request, tmp_path):
    """Its command. It runs interpreted, and reaches the same state as if compiled."""
    archive = subprocess.run(
        ["git", "archive", request.param, "fou_stream"], cwd=ROOT, capture_output=True, check=False
    )
    assert archive.returncode == 0, "this test needs the history; run git fetch --unshallow"
    subprocess.run(["tar", "-x", "-C", tmp_path], input=archive.stdout, check=True)
    start = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import fou_stream.__main__"
    return [sys.executable, "-c", start]


@pytest.mark.parametrize("name", CLIENTS)
def test_a_rolling_upgrade_loses_nothing(broker, serve, owned, old, name):
    load = owned(Load(broker, pause=0.3))
    first = checkpointing(serve(load.topic, program=old))
    assert all("notes" not in row for row in first.estimates().values())
    new = serve(load.topic, kafka__client=name)
    checkpointing(new)
    assert 0 < len(new.estimates()) < len(STREAMS)
    checkpointing(first)
    # An old worker that is handed newer state stops, and leaves it as it is.
    assert new.stop() == 0
    assert first.wait() == 1
    assert f"version {VERSION}" in first.log()
    last = serve(load.topic)
    load.kill()
    rows = last.reaches(dict.fromkeys(STREAMS, load.sent))
    assert last.metric("fou_discarded_states_total") == 0
    for name, row in rows.items():
        assert row["sigma"]["value"] == pytest.approx(load.expected(name).sigma.value, rel=1e-6)


COUNT = 1500
DATES = {
    "trading days": np.busday_offset("2015-01-05", np.arange(COUNT)),
    "months": np.datetime64("1890-01") + np.arange(COUNT),
    "trades": np.datetime64("2024-03-01T09:00:00.000")
    + np.cumsum(np.random.default_rng(0).exponential(900, COUNT).astype(int) + 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("old", [RELEASES["1.2"]], indirect=True)
@pytest.mark.parametrize("dates", DATES.values(), ids=DATES)
def test_watch_goes_on_from_rows_that_the_reader_had_numbered(old, dates, tmp_path):
    rows = ["date,level", *map("{},{}".format, dates, walk(COUNT))]
    file, flags = tmp_path / "x.csv", ["--json", "--listen", ":0"]
    file.write_text("\n".join([*rows[:1001], ""]))
    saving = ["watch", file, "--state", tmp_path / "state", *flags]
    subprocess.run([*old, *saving], check=True, capture_output=True)
    file.write_text("\n".join([*rows, ""]))
    resumed, whole = (objects(command(*each))[-1] for each in (saving, ["watch", file, *flags]))
    assert (resumed["ticks"], resumed["settings"]) == (COUNT, whole["settings"])
    assert resumed["hurst"] == pytest.approx(whole["hurst"])
