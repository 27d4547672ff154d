"""What must not stop or starve `watch` on a file or a pipe."""

import json
import subprocess
import sys

import numpy as np
import pytest

from fou_stream import simulate
from fou_stream.feeds.batch import Batch, Bookmark, Page
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.live.watching.feeder import Feeder
from fou_stream.live.watching.position import Position
from fou_stream.survey.profile import Profile
from tests.cli.test_watch import port_of, watch
from tests.helpers import FOU_STREAM, command, fed, objects, walk, write_series
from tests.servers import get

pytestmark = pytest.mark.slow


def ticks_at(port):
    return [row["ticks"] for row in json.loads(get(port, "/estimates")[1])]


@pytest.mark.parametrize(
    ("bad", "reason", "ticks"),
    [
        ("300,oops,1", "bad_value", 600),
        ("300,1.7e308,1", "bad_value", 600),
        ("soon,1,1", "bad_time", 599),
        ("300,1,1,1,1", "malformed", 599),
        ('300,"1,1', "malformed", 599),
    ],
)
def test_a_bad_row_of_a_followed_file_costs_only_itself(start, tmp_path, bad, reason, ticks):
    rows = [f"{i},{a},{b}\n" for i, (a, b) in enumerate(zip(walk(600), walk(600, 1), strict=True))]
    rows[300], path = f"{bad}\n", tmp_path / "feed.csv"
    path.write_text("time,a,b\n" + "".join(rows[:200]))
    process = start([*FOU_STREAM, "watch", path, "--follow", "--listen", ":0"])
    port = port_of(process)
    with path.open("a") as file:
        file.writelines(rows[200:])
    process.until(lambda: ticks_at(port) == [ticks] * 2)
    assert f'fou_rejected_records_total{{reason="{reason}"}} 1' in get(port, "/metrics")[1]
    assert process.log().count("feed.csv line 302") == 1
    assert "feed.csv line 302" in get(port, "/page/view")[1]
    assert reason == "bad_time" or command("estimate", path).returncode == 1


def test_long_rows_are_followed_and_piped(start, tmp_path):
    path, names = tmp_path / "wide.csv", ",".join(f"s{i}" for i in range(400))
    np.savetxt(path, walk(400 * 30).reshape(30, -1), delimiter=",", header=names, comments="")
    process = start([*FOU_STREAM, "watch", path, "--follow", "--listen", ":0"])
    port = port_of(process)
    process.until(lambda: ticks_at(port) == [30] * 400)
    arguments = [*FOU_STREAM, "watch", "-", "--json", "--listen", ":0"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as piped:
        piped.stdin.write(path.read_bytes())
        piped.stdin.flush()
        assert json.loads(piped.stdout.readline())["stream"] == "s0"
        piped.kill()


def test_a_wait_for_the_first_lines_is_told(start, tmp_path):
    path = write_series(tmp_path / "x.csv", [1.5, 2.5])
    process = start([*FOU_STREAM, "watch", path, "--follow", "--listen", ":0"])
    process.until(lambda: "waiting for the first 20 lines" in process.log())
    assert process.stop() in (0, -15)


def test_dead_series_make_room_and_at_the_limit_only_new_ones_are_refused():
    def page(minute, *names):
        one = np.ones(1), np.array([60.0 * minute]), np.zeros(1, np.int64)
        return Page([Batch(name, *one) for name in names], Bookmark({"q": 60.0 * minute}))

    pipeline = Pipeline(lambda _: Profile(dt=60), Service(max_streams=10))
    feeder = Feeder(pipeline, Position(), lambda *_: ValueError())
    for minute in range(500):
        list(feeder.take(page(minute, "link", f"pod {minute // 5}")))
    assert (pipeline.expired > 80, pipeline.rejected.counts) == (True, {})
    for minute in range(500, 520):
        list(feeder.take(page(minute, *map(str, range(12)), "link")))
    assert pipeline.rejected.counts["too_many_streams"] > 0
    assert (len(pipeline.streams), pipeline.streams["link"].monitor.ticks) == (10, 520)


def test_a_step_that_was_found_is_kept_through_restarts(tmp_path):
    times = 1.7e9 + np.cumsum(np.random.default_rng(0).normal(1.0045, 0.01, 4000))
    rows, steps = [f"{t:.3f},{x}\n" for t, x in zip(times, walk(4000), strict=True)], set()
    for end in range(2200, 4001, 600):
        text = "time,value\n" + "".join(rows[end - 2200 : end])
        last = watch("-", "--state", tmp_path / "state", input=text)[-1]
        steps.add(last["dt"])
        assert last["ticks"] == end
    assert len(steps) == 1


def test_one_process_has_a_state_and_drafts_are_removed(start, tmp_path):
    series, state = write_series(tmp_path / "x.csv", walk(100)), tmp_path / "own" / "state"
    (folder := state.parent / ".state.abcd1234").mkdir(parents=True)
    for draft in (folder / "state", state.parent / ".state.draft"):
        draft.write_bytes(b"cut short")
    first = start([*FOU_STREAM, "watch", series, "--follow", "--state", state, "--listen", ":0"])
    port = port_of(first)
    first.until(lambda: ticks_at(port) == [100])
    second = command("watch", series, "--state", state, "--listen", ":0")
    assert (second.returncode, "in use by another process" in second.stderr) == (1, True)
    first.kill()
    assert watch(series, "--state", state)[-1]["ticks"] == 100
    assert {path.name for path in state.parent.iterdir()} - {".state.lock"} == {"state"}


def test_a_save_that_outlasts_the_grace_is_finished(tmp_path):
    code = """if True:
        import os, signal, sys, time
        from fou_stream.cli import main, signals
        from fou_stream.live.watching.state_file import StateFile

        def slowly(self, pipeline, save=StateFile.save):
            if pipeline.streams:
                os.kill(os.getpid(), signal.SIGTERM)
                time.sleep(1)
            save(self, pipeline)

        signals._GRACE_SECONDS, StateFile.save = 0.1, slowly
        main.main()
    """
    series, state = write_series(tmp_path / "x.csv", walk(100)), tmp_path / "state"
    arguments = ["watch", series, "--state", state, "--listen", ":0"]
    assert subprocess.run([sys.executable, "-c", code, *arguments], check=False).returncode == 0
    assert watch("-", "--state", state, input="value\n1\n2\n")[-1]["ticks"] == 102


def test_events_wait_for_late_ones():
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.exp(2 + 0.3 * simulate(4000, hurst=0.7, kind="increment", seed=1)))
    began = np.sort(1.7e9 + np.repeat(np.arange(4000), counts) + rng.random(counts.sum())).round(6)
    logged = began[np.argsort(began + np.minimum(rng.exponential(15, len(began)), 90))]
    text = "#separator \\x09\n#path\tconn\n#fields\tts\torig_bytes\n#types\ttime\tcount\n"
    row = watch("-", "--dt", 1, input=text + "".join(f"{t:.6f}\t1\n" for t in logged))[-1]
    whole = fed(np.ones(len(began)), began, kind="event", halflife=4096).estimate()
    assert row["hurst"]["value"] == pytest.approx(whole.hurst.value, abs=0.02)
    assert row["mean"] == pytest.approx(whole.mean, rel=0.01)


def test_a_stream_that_can_have_no_estimate_says_why(start, tmp_path):
    path = tmp_path / "feed.csv"
    rows = (f"{i},{x},{x if i % 3 else ''},7\n" for i, x in enumerate(walk(600)))
    path.write_text("time,sound,holed,flat\n" + "".join(rows))
    process = start([*FOU_STREAM, "watch", path, "--follow", "--dt", "1", "--listen", ":0"])
    port = port_of(process)
    process.until(lambda: ticks_at(port) == [600] * 3)
    metrics = get(port, "/metrics")[1]
    assert 'fou_no_estimate{reason="broken",stream="holed"} 1' in metrics
    assert 'fou_no_estimate{reason="constant",stream="flat"} 1' in metrics
    assert metrics.count("\nfou_no_estimate{") == 2


def test_following_needs_nothing_that_windows_lacks(start, tmp_path):
    path = write_series(tmp_path / "x.csv", walk(100))
    code = "import os; del os.pread; from fou_stream.cli.main import main; main()"
    process = start([sys.executable, "-c", code, "watch", path, "--follow", "--listen", ":0"])
    port = port_of(process)
    process.until(lambda: ticks_at(port) == [100])
    write_series(path, walk(50, seed=1))
    process.until(lambda: ticks_at(port) == [150])


def test_the_build_names_the_encoding_of_what_it_reads():
    code = "import scripts.declarations as d; d.classes(), d.bases(); import setup"
    flags = ["-X", "warn_default_encoding", "-W", "error::EncodingWarning:scripts.declarations"]
    assert subprocess.run([sys.executable, *flags, "-c", code], check=False).returncode == 0


def test_as_the_first_process_it_obeys_sigterm(start, broker):
    first = "import os; os.getpid = lambda: 1; signal.signal(signal.SIGTERM, signal.SIG_IGN)"
    code = f"import signal; {first}; from fou_stream.cli.main import main; main()"
    topic = broker.topic()
    flags = ["--demo", "--brokers", broker.address, "--topic", topic]
    process = start([sys.executable, "-c", code, "replay", *flags])
    process.until(lambda: broker.read(topic))
    assert process.stop() == 0
    assert "sent" in process.log()


def test_a_time_with_two_points_costs_only_its_row(tmp_path):
    rows = [f"{1_710_000_000 + 60 * i}.5,{i % 7}" for i in range(400)]
    rows[300] = "171000000.00060.5,1"
    (tmp_path / "x.csv").write_text("\n".join(["time,value", *rows, ""]))
    done = command("watch", tmp_path / "x.csv", "--json", "--listen=:0")
    assert (objects(done)[-1]["ticks"], "line 302" in done.stderr) == (399, True)
