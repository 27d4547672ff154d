"""`alerts`, `watch` and `serve` as their users run them, on files and on real servers."""

import json
import time
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from benchmarks.scenarios import changing
from tests.alerts.test_incidents import DAY, link
from tests.helpers import FOU_STREAM, command, objects, write_series
from tests.prometheus.servers import Prometheus
from tests.prometheus.test_source import watching
from tests.receiver import SECRET, Receiver
from tests.servers import free_port, get

pytestmark = pytest.mark.slow
N = 6 * DAY
FLOODED, DEAD = (link(each, days=6)[0] for each in ((3 * DAY, 40, 4), (N - 8, 8, 0)))
DRIFTING = changing((5000, 0.7), (N - 5000, 0.4), rng=np.random.default_rng(0))
GONE = np.where(np.arange(N) < 5 * DAY, link(days=6, seed=2)[0], np.nan)
FEEDS = {"flooded": FLOODED, "dead": DEAD, "drifting": DRIFTING, "gone": GONE}
EXPECTED = [("flooded", "surge"), ("drifting", "drift"), ("gone", "stale"), ("dead", "drop")]


def minutes_to_now():
    return (time.time() // 60 - np.arange(N)[::-1]) * 60


@pytest.fixture
def file(tmp_path):
    frame = pd.DataFrame(FEEDS, pd.to_datetime(minutes_to_now(), unit="s").rename("time"))
    frame.to_csv(tmp_path / "links.csv")
    return tmp_path / "links.csv"


def gist(alerts):
    return sorted((a["time"], a["began"], a["stream"], a["kind"]) for a in alerts)


def kinds(alerts):
    return [(alert["stream"], alert["kind"]) for alert in alerts]


def watched(*arguments):
    rows = objects(command("watch", *arguments, "--json", "--listen=:0"))
    return [row["alert"] for row in rows if "alert" in row]


def test_alerts_lists_just_what_watch_raises(file):
    found = objects(command("alerts", file, "--json"))
    assert kinds(found) == EXPECTED
    assert gist(watched(file, "--alert-on", "all")) == gist(found)
    assert kinds(watched(file, "--alert-on", "surge")) == EXPECTED[:1]
    [drift] = watched(file)
    old = ["stream", "hurst_before", "hurst_after", "sample", "since_sample", "t", "since_t"]
    assert (list(drift)[:7], drift["time"], drift["began"]) == (old, drift["t"], drift["since_t"])


def test_alerts_counts_by_stream_and_kind_and_compares_rates(file):
    shown = command("alerts", file, "--false-alarm-every", "1000,1e6", "--alert-on", "surge,drop")
    *_, title, header, flooded, _, _, _ = shown.stdout.splitlines()
    assert title == "With a false alarm every 1,000 / 1,000,000 ticks:"
    assert header.split() == ["stream", "surge", "drop"]
    assert flooded.split()[2:4] == ["/", "1"]
    flags = "--false-alarm-every", 1000, "--false-alarm-every", 1e6
    rates = [row["false_alarm_every"] for row in objects(command("alerts", file, "--json", *flags))]
    assert rates.count(1000) > rates.count(1e6) == len(EXPECTED)


def test_without_times_an_alert_is_at_its_sample_and_a_short_series_says_so(tmp_path):
    values = np.random.default_rng(0).normal(100, 5, 1000)
    values[700] *= 3
    [alert] = objects(command("alerts", write_series(tmp_path / "x.csv", values), "--json"))
    assert (alert["time"], alert["began"]) == (None, None)
    assert "surged at sample 70" in alert["text"]
    short = command("alerts", write_series(tmp_path / "x.csv", values[:100]))
    assert ("No alerts." in short.stdout, "too short" in short.stderr) == (True, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("alerts --alert-on flood", "--alert-on takes all, or some of drift"),
        ("alerts --false-alarm-every 1e5,often", "not 'often'"),
        ("alerts --false-alarm-every 5", "false_alarm_every"),
        ("alerts --until 1d", "--until needs --prometheus"),
        (f"watch --webhook chat.invalid/{SECRET}", "--webhook takes an address"),
        ("watch --external-url here", "--external-url takes an address"),
    ],
)
def test_a_bad_flag_is_named(tmp_path, flags, cause):
    done = command(*flags.split(), write_series(tmp_path / "x.csv", DRIFTING[:100]))
    assert (done.returncode, cause in done.stderr, SECRET in done.stderr) == (1, True, False)


def view(port, stream):
    shown = json.loads(get(port, f"/page/view?stream={stream}")[1])["stream"] or {}
    return shown.get("trail"), [each | {"ago": None} for each in shown.get("alerts", ())]


def test_a_post_that_failed_goes_after_a_kill_and_only_once(file, start, owned, tmp_path):
    receiver, port, state = owned(Receiver()), free_port(), tmp_path / "state"
    receiver.status = 503
    watch = [*FOU_STREAM, "watch", file, "--follow", f"--listen=:{port}", "--state", state]
    first = start([*watch, "--webhook", receiver.url])
    first.until(lambda: receiver.tried and state.stat().st_size > 10_000)
    first.until(lambda: 'fou_alert{kind="stale",stream="gone"} 1' in get(port, "/metrics")[1])
    shown = get(port, "/page/view")[1] + get(port, "/metrics")[1]
    assert 'fou_alert{kind="drop",stream="dead"} 1' in shown
    assert 'fou_alert{kind="surge"' not in shown
    assert "it answered with status 503" in shown
    first.kill()
    receiver.status = 200
    for _ in range(2):
        again = start([*watch, "--webhook", receiver.url])
        again.until(lambda: "fou_webhook_waiting_alerts 0.0" in get(port, "/metrics")[1])
        assert again.stop() == 0
    [alert] = receiver.alerts()
    assert (alert["labels"]["stream"], alert["labels"]["kind"]) == ("dead", "drop")
    assert alert["fingerprint"] == receiver.tried[0]["alerts"][0]["fingerprint"]
    assert alert["generatorURL"] == f"http://127.0.0.1:{port}/#stream=dead"
    assert SECRET not in shown + again.log()
    assert SECRET.encode() not in state.read_bytes()


def test_a_server_gives_the_same_alerts_and_they_outlive_a_restart(start, owned, tmp_path):
    times, receiver = minutes_to_now() - 3600, owned(Receiver())
    history = {name: (x[x == x], times[x == x]) for name, x in FEEDS.items()}
    server, query = owned(Prometheus(tmp_path, history)), '{__name__=~"fl.*|d.*|gone"}'
    asking = "--prometheus", server.url, "--query", query, "--json"
    until = datetime.fromtimestamp(times[-1], UTC).isoformat()
    found = objects(command("alerts", *asking, "--until", until))
    assert kinds(found) == EXPECTED
    assert kinds(objects(command("alerts", *asking, "--until", "2d"))) == EXPECTED[:2]
    assert gist(watched(*asking, "--until", until, "--alert-on=all")) == gist(found)
    views = []
    for _ in range(2):
        flags = "--query", query, "--state", tmp_path / "state", "--webhook", receiver.url
        process, _, port = watching(start, server, *flags)
        process.until(lambda p=port: get(p, "/metrics")[1].count('fou_alert{kind="stale"') == 4)
        process.until(lambda p=port: (view(p, "drifting")[0] or [[0]])[-1][0] == times[-1])
        views.append(view(port, "drifting"))
        assert process.stop() == 0
    (trail, alerts), again = views
    assert again == (trail, alerts)
    assert len(trail) > 20
    assert trail[0][0] < times[500]
    assert [alert["kind"] for alert in alerts] == ["drift", "stale"]
    assert receiver.tried == []


def test_a_worker_keeps_its_alerts_through_a_kill_and_posts_the_live_ones(broker, serve, owned):
    topic, receiver, times = broker.topic(), owned(Receiver(500)), minutes_to_now()
    feeds = {name: FEEDS[name] for name in ("flooded", "dead", "drifting")}

    def send(start, end):
        runs = {name: values[start:end].tolist() for name, values in feeds.items()}
        ticks = [
            {"stream": k, "values": v, "t": times[start:end].tolist()} for k, v in runs.items()
        ]
        broker.send(topic, ticks)

    flags = topic, "--webhook", receiver.url
    send(0, 7000)
    first = serve(*flags)
    first.until(lambda: broker.read(f"g{topic}.alerts"))
    send(7000, 7600)
    first.reaches(dict.fromkeys(feeds, 7600))
    first.kill()
    send(7600, N)
    second, unbroken = serve(*flags), serve(topic, "--alert-on=all", kafka__group=f"u{topic}")
    for worker in (second, unbroken):
        worker.reaches(dict.fromkeys(feeds, N))
    for name in feeds:
        assert view(second.port, name) == view(unbroken.port, name)
    assert second.metric("fou_alert", stream="dead", kind="drop") == 1
    second.until(receiver.alerts)
    assert (second.stop(), unbroken.stop()) == (0, 0)
    third = serve(*flags)
    third.reaches(dict.fromkeys(feeds, N))
    assert third.totals()["fou_webhook_waiting_alerts"] == 0
    assert [alert["labels"]["stream"] for alert in receiver.alerts()] == ["dead"]
    written = [[json.loads(r.value) for r in broker.read(f"{g}{topic}.alerts")] for g in "gu"]
    assert kinds(written[0]) == [("drifting", "drift")]
    assert sorted(kinds(written[1])) == sorted(set(EXPECTED) - {("gone", "stale")})
    assert SECRET not in first.log() + second.log()
