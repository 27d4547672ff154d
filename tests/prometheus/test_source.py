"""The commands on real servers, against the library on the same samples."""

import json
import time

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.feeds import day
from benchmarks.scenarios import changing
from fou_stream import simulate
from scripts.stack import tool
from tests.helpers import FOU_STREAM, command, fed, objects
from tests.prometheus.servers import Prometheus, Prometheus3, VictoriaMetrics
from tests.servers import free_port, get

pytestmark = pytest.mark.slow
N = 5 * 1440
TIMES = (time.time() // 60 - 240 - np.arange(N)[::-1]) * 60
NOISE = simulate(N, hurst=0.8, kind="increment", seed=1)
RX, DAILY = 'rx_bytes_total{device="eth0",kind="a \\"b\\""}', 'rx_bytes_total{device="eth1"}'
HISTORY = {
    RX: ((1e5 + 1e4 * NOISE).round().cumsum(), TIMES),
    DAILY: ((1e5 + 5e3 * NOISE + 3e4 * day(N, 1440)).round().cumsum(), TIMES),
    "depth": (changing((4000, 0.8), (N - 4000, 0.3), rng=np.random.default_rng(0)).round(3), TIMES),
}
LIMITS = {
    Prometheus: "--query.max-samples=3000",
    Prometheus3: "--query.max-samples=3000",
    VictoriaMetrics: "-search.maxPointsPerTimeseries=1000",
}


@pytest.fixture(scope="module", params=LIMITS)
def server(request, tmp_path_factory):
    """Its limits force pages to be halved."""
    server = request.param(tmp_path_factory.mktemp("server"), HISTORY, LIMITS[request.param])
    yield server
    server.kill()


def estimate(server, *flags, **options):
    return command("estimate", "--prometheus", server.url, "--json", *flags, **options)


def test_raw_samples_give_the_librarys_estimates(server):
    rows = objects(estimate(server, "--query", "rx_bytes_total", "--query", '{__name__="depth"}'))
    found = {row["stream"]: (row["kind"], row["dt"], row["period"]) for row in rows}
    assert found == {
        RX: ("counter", 60, None),
        DAILY: ("counter", 60, 86_400),
        "depth": ("level", 60, None),
    }
    for row in rows:
        kind, dt, period = found[row["stream"]]
        expected = fed(*HISTORY[row["stream"]], kind=kind, dt=dt, period=period).estimate()
        assert (row["counts"]["ticks"], row["hurst"]["value"]) == (N, expected.hurst.value)


def test_a_plan_for_each_series_is_in_bits_a_second(server):
    asked = ["--query", "rx_bytes_total", "--ahead", "1d", "--buffer", "1MB", "--json"]
    rows = objects(command("plan", "--prometheus", server.url, *asked))
    assert {row["stream"] for row in rows} == {RX, DAILY}
    for row in rows:
        usual = 1440 * np.diff(HISTORY[row["stream"]][0]).clip(0).mean()
        assert row["total"]["low"] < usual < row["total"]["high"]
        assert (row["bits_per_second"], "bit/s" in row["text"]) == (8 / 60, True)


def test_a_rate_is_read_at_the_step_and_its_overlap_is_found(server):
    query = 'rate(rx_bytes_total{device="eth0"}[10m])'
    [row] = objects(estimate(server, "--query", query, "--step", "1m", "--since", "4d"))
    assert row["stream"].startswith(query + '{device="eth0"')
    assert (row["kind"], row["dt"], "overlap" in row["effects"]) == ("increment", 60, True)
    assert row["hurst"]["low"] < 0.8 < row["hurst"]["high"]
    assert row["counts"]["repeated"] == row["counts"]["late"] == row["counts"]["missing"] == 0


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--query", "rate(rx["], "refused the query rate(rx["),
        (["--query", "absent_metric"], "has no samples of absent_metric since"),
        (["--query", "depth", "--since", "soon"], "--since takes a duration"),
        (["--query", "depth", "--value", "x"], "--value does not go with --prometheus"),
        (["--query", "depth", "--kind", "price"], "UTC, price"),
        ([], "needs a --query"),
    ],
)
def test_what_cannot_be_read_is_named(server, flags, said):
    done = estimate(server, *flags)
    assert (done.returncode, said in done.stderr) == (1, True), done.stderr


def watching(start, server, *flags):
    port = free_port()
    process = start([*FOU_STREAM, "watch", "--prometheus", server.url, f"--listen=:{port}", *flags])
    return process, lambda: {r["stream"]: r for r in json.loads(get(port, "/estimates")[1])}, port


def test_watch_lists_old_drifts_and_exports_labels_and_forecasts(server, start):
    queries = ["--query", "depth", "--query", 'rx_bytes_total{device="eth0"}']
    process, rows, port = watching(start, server, *queries, "--forecast", "5")
    process.until(lambda: [row["ticks"] for row in rows().values()] == [N, N])
    assert "in the history, " in process.log()
    assert "ALERT" not in process.log()
    families = text_string_to_metric_families(get(port, "/metrics")[1])
    samples = {(s.name, s.labels.get("stream")): s for family in families for s in family.samples}
    assert samples["fou_last_drift_timestamp_seconds", "depth"].value < TIMES[-1]
    assert samples["fou_stream_info", RX].labels == {
        "stream": RX, "kind": "counter", "dt": "60", "period": "none",
        "metric": "rx_bytes_total", "device": "eth0", "source_kind": 'a "b"',
    }  # fmt: skip
    expected = fed(*HISTORY[RX], kind="counter", dt=60, halflife=4096).forecast(5)
    band = [samples[f"fou_forecast{end}", RX].value for end in ("", "_lower", "_upper")]
    assert band == pytest.approx([expected.value, expected.low, expected.high], rel=0.02)


def test_replay_feeds_a_worker(server, start, broker, serve):
    topic = broker.topic(2)
    flags = ["--prometheus", server.url, "--query", "rx_bytes_total", "--topic", topic]
    replay = start([*FOU_STREAM, "replay", "--brokers", broker.address, *flags])
    worker = serve(topic, service__forecast=1)
    row = worker.reaches({RX: N, DAILY: N})[RX]
    expected = fed(*HISTORY[RX], kind="counter", dt=60, halflife=4096).estimate(recent=True)
    assert row["hurst"]["value"] == expected.hurst.value
    assert worker.metric("fou_stream_info", device="eth1", period="86400") == 1
    assert worker.metric("fou_forecast_upper", stream=RX) > 1e5
    assert replay.stop() == 0


@pytest.mark.parametrize("kind", LIMITS)
def test_a_live_exporter_is_followed_through_a_kill_and_a_restart(kind, owned, start, tmp_path):
    port, metric = free_port(), "node_context_switches_total"
    collectors = ["--collector.disable-defaults", "--collector.stat"]
    start([tool("prometheus-node-exporter"), f"--web.listen-address=127.0.0.1:{port}", *collectors])
    name = f'{metric}{{instance="127.0.0.1:{port}",job="node"}}'
    past = (900 + 100 * NOISE[:3000]).round().cumsum(), time.time() // 1 - 15_000 + np.arange(3000)
    server = owned(kind(tmp_path, {name: past}, target=port))
    flags = ["--query", metric, "--state", tmp_path / "state", "--since", "1d"]

    def follows(process, rows, more):
        count = process.until(lambda: rows().get(name, {}).get("ticks"))
        return process.until(
            lambda: (row := rows()[name])["ticks"] >= max(count, 3000) + more and row
        )

    process, rows, _ = watching(start, server, *flags)
    follows(process, rows, 7)  # by when it has saved
    process.kill()
    assert server.server.stop() == 0
    process, rows, _ = watching(start, server, *flags)
    process.until(lambda: "trying again" in process.log())
    server.start()
    row = follows(process, rows, 4)
    values, times = server.samples(metric)
    count = np.searchsorted(times, row["t"] + 0.001)
    expected = fed(values[:count], times[:count], kind="counter", halflife=4096)
    assert row["ticks"] == count
    assert row["hurst"]["value"] == expected.estimate(recent=True).hurst.value


def test_a_gauge_that_only_rises_is_no_counter_once_the_server_knows_it(owned, start, tmp_path):
    port, name = free_port(), 'node_time_seconds{job="old"}'
    server = owned(Prometheus(tmp_path, {name: HISTORY[RX]}, target=port))
    assert objects(estimate(server, "--query", name))[0]["kind"] == "counter"
    collectors = ["--collector.disable-defaults", "--collector.time"]
    start([tool("prometheus-node-exporter"), f"--web.listen-address=127.0.0.1:{port}", *collectors])
    server.server.until(lambda: "node_time_seconds" in get(server.port, "/api/v1/metadata")[1])
    assert objects(estimate(server, "--query", name))[0]["kind"] == "level"
    process, rows, _ = watching(start, server, "--query", name)
    process.until(
        lambda: [(row["ticks"], row["kind"]) for row in rows().values()] == [(N, "level")]
    )


def test_a_server_that_is_not_there_is_given_up():
    url = f"http://me:hunter2@127.0.0.1:{free_port()}"
    done = command("estimate", "--prometheus", url, "--query", "up")
    assert (done.returncode, "cannot reach" in done.stderr) == (1, True)
    assert "hunter2" not in done.stderr
