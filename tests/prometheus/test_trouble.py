"""What must not stop or starve `watch`, on real servers."""

import json
import re
import time

import numpy as np
import pytest

from fou_stream import simulate
from tests.helpers import FOU_STREAM, ROOT, command, fed, objects
from tests.prometheus import soak
from tests.prometheus.gateway import answering, passed_on
from tests.prometheus.servers import Prometheus, Prometheus3, VictoriaMetrics
from tests.prometheus.test_source import estimate, watching
from tests.servers import free_port, get, promql, totals_in

pytestmark = pytest.mark.slow
N = 3000
TIMES = (time.time() // 60 - 30 - np.arange(N)[::-1]) * 60
AMOUNTS = (1e5 + 1e4 * simulate(N, hurst=0.8, kind="increment", seed=1)).round()
CLASH = slice(1000, 1030)


def spoilt(value):
    return np.where(np.arange(N) == 1234, value, AMOUNTS), TIMES


def rescraped(first, then):
    steps = np.repeat([first, then], N // 2)
    return AMOUNTS.cumsum(), TIMES[-1] - steps.sum() + steps.cumsum()


HISTORY = {
    'load{case="healthy"}': (AMOUNTS, TIMES),
    'load{case="huge"}': spoilt(1e300),
    'load{case="negative"}': spoilt(-1),
    'one{link="a"}': (AMOUNTS, TIMES),
    'two{link="a"}': (2 * AMOUNTS, TIMES),
    'info{link="a",version="1"}': (np.ones(N), TIMES),
    'info{link="a",version="2"}': (np.ones(30), TIMES[CLASH]),
    'moved_total{to="60"}': rescraped(15, 60),
    'moved_total{to="15"}': rescraped(60, 15),
}


@pytest.fixture(scope="module", params=[Prometheus, Prometheus3, VictoriaMetrics])
def server(request, tmp_path_factory):
    server = request.param(tmp_path_factory.mktemp("server"), HISTORY)
    yield server
    server.kill()


def ticks(rows):
    return [row["ticks"] for row in rows().values()]


def test_a_bad_sample_is_missing_and_costs_no_other(server, start):
    process, rows, port = watching(start, server, "--query", "load", "--log", "--since", "3d")
    process.until(lambda: ticks(rows) == [N] * 3)
    healthy, holed = (
        fed(*series, kind="increment", log=True, dt=60, halflife=4096).estimate(recent=True).hurst
        for series in ((AMOUNTS, TIMES), spoilt(np.nan))
    )
    found = [row["hurst"] and row["hurst"]["value"] for row in rows().values()]
    assert found[::2] == [healthy.value, holed.value]
    # VictoriaMetrics itself loses the digits of the values that it stores beside a huge one.
    assert found[1] == holed.value or not server.samples('load{case="huge"}')[0, :1000].any()
    assert totals_in(get(port, "/metrics")[1])["fou_rejected_records_total"] == 2
    assert len(re.findall(r'(huge|negative)"}. at [-\d :]+ UTC, ', process.log())) == 2
    # The page has the latest cause, and a server may send its series in any order.
    assert re.search("has no logarithm|is not usable", get(port, "/page/view")[1])


def test_each_series_resumes_from_its_own_clock(server, start, tmp_path):
    def lagging(request):
        status, headers, body = passed_on(request, server)
        for series in body["data"]["result"] if is_behind and request.route == "query" else ():
            if series["metric"]["case"] == "healthy":
                series["values"] = [pair for pair in series["values"] if pair[0] < TIMES[1000]]
        return status, headers, body

    with answering(lagging) as (url, _):
        for is_behind in (True, False):
            flags = ["--query", "load", "--since", "3d", "--state", tmp_path / "state"]
            process, rows, _ = watching(start, server, *flags, "--prometheus", url)
            wanted = [1000 if is_behind else N, N, N]
            process.until(lambda rows=rows, wanted=wanted: ticks(rows) == wanted)
            assert process.stop() == 0


def test_the_step_follows_a_scrape_interval(server, start):
    process, rows, _ = watching(start, server, "--query", "moved_total", "--since", "3d")
    process.until(lambda: ticks(rows) == [N, N])
    for row, step in zip(rows().values(), (15, 60), strict=True):
        assert (row["dt"], row["hurst"]["low"] < 0.8 < row["hurst"]["high"]) == (step, True)


def test_a_join_that_fails_for_a_while_costs_only_that_while(server):
    done = estimate(server, "--query", "one * on (link) group_left () info", "--since", "3d")
    [row] = objects(done)
    # A server looks back five minutes. VictoriaMetrics may answer for a step or two at either end.
    assert (26 if isinstance(server, VictoriaMetrics) else 30) <= row["counts"]["missing"] <= 36
    assert len(re.findall("skipped from .* refused the query one", done.stderr)) == 1


@pytest.mark.parametrize("query", ["rate(one[5m]", 'nosuch(one{why="limit exceeded"})'])
def test_a_typo_ends_the_start(server, query):
    done = command("watch", "--prometheus", server.url, "--query", query, "--listen=:0")
    assert (done.returncode, f"refused the query {query}" in done.stderr) == (1, True)


def test_series_that_differ_only_in_name_stay_apart(server):
    query = '{__name__=~"one|two"} > 0'
    rows = objects(estimate(server, "--query", query, "--query", "one > 0", "--since", "2d12h"))
    assert {row["stream"]: round(row["mean"], -5) for row in rows} == {
        query + '{link="a",metric_name="one"}': 1e5,
        query + '{link="a",metric_name="two"}': 2e5,
        'one > 0{link="a"}': 1e5,
    }


def test_live_values_of_victoria_metrics_are_not_stale(owned, start, tmp_path):
    times = time.time() // 1 - np.arange(200)[::-1]
    server = owned(VictoriaMetrics(tmp_path, {"clock": (times, times)}))
    flags = ["--query", "clock + 0", "--step", "1s", "--since", "3m"]
    process, rows, _ = watching(start, server, *flags, "--kind", "counter")
    [row] = process.until(
        lambda: [r for r in rows().values() if r["ticks"] and r["t"] > times[-1] - 30]
    )
    assert (row["mean"], row["t"] < time.time() - 30) == (1, True)


@pytest.mark.parametrize("honor_labels", [False, True])
def test_the_dashboard_the_rules_and_the_join_take_a_sources_labels(
    honor_labels, owned, start, tmp_path
):
    name, port = 'x{device="a\\\\b",instance="c:1",job="d",namespace="e"}', free_port()
    reverting = simulate(N, hurst=0.5, lam=0.05, seed=1)
    server = owned(
        Prometheus3(tmp_path, {name: (reverting, TIMES)}, target=port, honor_labels=honor_labels)
    )
    flags = ["--prometheus", server.url, "--query", "x", "--since", "3d", f"--listen=:{port}"]
    process = start([*FOU_STREAM, "watch", *flags])
    dashboard = json.loads((ROOT / "deploy/grafana/dashboards/fou-stream.json").read_text())
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    queries = [query for query in queries if "$" in query]
    assert len(queries) == 14
    for query in queries:
        process.until(lambda q=query: promql(server.port, q.replace("${stream:raw}", name)))
    [join] = re.findall(r"(?m)^fou_hurst \* .*", (ROOT / "docs/prometheus.md").read_text())
    [(labels, _)] = promql(server.port, join)
    assert (labels["exported_instance"], labels["device"]) == ("c:1", "a\\b")
    rules = (ROOT / "deploy/prometheus/rules.yml").read_text()
    rule = re.search(r"(?s)DoubtfulKind\s+expr: >(.*?)for:", rules)[1]
    assert promql(server.port, rule.replace('fou_flag{flag="doubtful_kind"}', "fou_hurst"))


def test_a_short_soak(tmp_path):
    found = soak.run(tmp_path, samples=2000, pods=5, kills=2, longest_life=8)
    assert (found.unequal, found.compared > 40, found.failures > 3) == ([], True, True)
    assert found.memory[-1][1] < found.series / 2
