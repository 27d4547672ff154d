"""Real feeds through a real broker to a real Prometheus and Alertmanager."""

import json
import re
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from arch.data import sp500

from scripts import stack
from tests.helpers import ROOT, command, fed, walk
from tests.servers import free_port, get, promql


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.alerts += json.loads(self.rfile.read(int(self.headers["Content-Length"])))[
                "alerts"
            ]
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.alerts = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_promql_returns_the_librarys_estimates_of_a_real_series(broker, serve, start, tmp_path):
    closes = sp500.load()[["Close"]]
    closes.to_csv(tmp_path / "sp500.csv")
    topic, port = broker.topic(2), free_port()
    worker = serve(topic, "--kind", "price", "--halflife", "inf")
    server = start(stack.prometheus(tmp_path, port, [worker.port], free_port(), "1s"))
    broker.send(topic, [b"not json", {"stream": "Close", "value": -1}])
    done = command("replay", tmp_path / "sp500.csv", "--brokers", broker.address, "--topic", topic)
    assert f"sent {len(closes):,} ticks" in done.stderr

    e = fed(closes["Close"], kind="price").estimate()
    expected = {"fou_samples_total": len(closes)}
    for name, band in (("hurst", e.hurst), ("sigma", e.sigma), ("lambda", e.lam)):
        expected |= {
            f"fou_{name}": band.value,
            f"fou_{name}_lower": band.low,
            f"fou_{name}_upper": band.high,
        }

    def scraped():
        rows = promql(port, f'{{__name__=~"{"|".join(expected)}", stream="Close"}}')
        return {labels["__name__"]: value for labels, value in rows}

    server.until(lambda: scraped() == pytest.approx(expected, rel=1e-9))
    assert promql(port, "sum(fou_rejected_records_total)") == [({}, 2)]
    assert {labels["flag"] for labels, _ in promql(port, "fou_flag == 1")} == e.flags


def test_the_stack_pages_for_the_drifting_feed_alone(start, webhook, tmp_path):
    kafka, prometheus, alertmanager, *workers = (str(free_port()) for _ in range(5))
    running = start(
        [
            sys.executable,
            ROOT / "scripts/stack.py",
            "--dir",
            tmp_path,
            "--kafka",
            kafka,
            "--prometheus",
            prometheus,
            "--alertmanager",
            alertmanager,
            "--workers",
            *workers,
            "--webhook",
            f"http://127.0.0.1:{webhook.server_port}",
        ]
    )
    try:
        running.until(lambda: webhook.alerts, 180)
        dashboard = json.loads((ROOT / "deploy/grafana/dashboards/fou-stream.json").read_text())
        queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
        assert len(queries) > 10
        for query in queries:
            running.until(
                lambda query=query: promql(prometheus, query.replace("${stream:raw}", "spread"))
            )
        metric, label = re.fullmatch(
            r"label_values\((\w+), (\w+)\)", dashboard["templating"]["list"][0]["query"]
        ).groups()
        assert {labels[label] for labels, _ in promql(prometheus, metric)} == {
            "spread",
            "rough",
            "drifting",
        }
        assert {(a["labels"]["alertname"], a["labels"]["stream"]) for a in webhook.alerts} == {
            ("HurstDrift", "drifting")
        }
        assert "H of 'drifting' drifted" in "".join(
            log.read_text() for log in tmp_path.glob("worker-*.log")
        )
    finally:
        assert running.stop() == 0


def test_any_text_is_safe_as_a_stream_name(broker, serve, start, tmp_path):
    names = ['a"b\\c', "line\nbreak", "\x1b[2J\x00", "naïve 温度 🙂", "{x=1} # HELP", "x" * 1024]
    topic, port = broker.topic(), free_port()
    values = walk(300).tolist()
    broker.send(topic, [{"stream": name, "values": values} for name in [*names, "\ud800"]])
    broker.send(topic, [b"1.5"], key=b"\xff")
    worker = serve(topic)
    worker.reaches(dict.fromkeys([*names, "\\ud800"], 300) | {"\\xff": 1})
    lint = subprocess.run(
        [stack.tool("promtool"), "check", "metrics"],
        input=get(worker.port, "/metrics")[1],
        capture_output=True,
        text=True,
        check=False,
    )
    assert (lint.returncode, lint.stdout + lint.stderr) == (0, "")
    server = start(stack.prometheus(tmp_path, port, [worker.port], free_port(), "1s"))
    rows = server.until(lambda: promql(port, "fou_hurst"))
    assert {labels["stream"] for labels, _ in rows} == {*names, "\\ud800"}
    assert get(worker.port, "/healthz") == (200, "ok\n")
    assert get(worker.port, "/nothing")[0] == 404
    assert [
        row["stream"] for row in json.loads(get(worker.port, "/estimates?stream=line%0Abreak")[1])
    ] == ["line\nbreak"]


@pytest.mark.parametrize("flags", [[], ["--batch", "70"], ["--speed", "500"], ["--rate", "100"]])
def test_replay_keeps_times_and_missing_samples(broker, tmp_path, flags):
    rows = [(1_700_000_000 + 5 * i, "" if i == 7 else i) for i in range(200) if i != 50]
    (tmp_path / "x.csv").write_text("time,x\n" + "".join(f"{t},{x}\n" for t, x in rows))
    topic = broker.topic() + ".new"
    done = command(
        "replay",
        tmp_path / "x.csv",
        "--brokers",
        broker.address,
        "--topic",
        topic,
        "--stream",
        "s",
        *flags,
    )
    assert "the worker needs dt = 5" in done.stderr
    records = broker.read(topic)
    ticks = []
    for message in (json.loads(record.value) for record in records):
        ticks += (
            zip(message["t"], message["values"], strict=True)
            if "values" in message
            else [(message["t"], message["value"])]
        )
    assert ticks == [(t, None if x == "" else x) for t, x in rows]
    assert {record.key for record in records} == {b"s"}
    if flags[:1] in (["--speed"], ["--rate"]):
        assert records[-1].timestamp - records[0].timestamp >= 100
