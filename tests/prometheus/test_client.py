"""What stands before a server: credentials, TLS, redirects and odd replies, on a mock."""

import base64
import email.utils
import itertools
import re
import ssl
import subprocess
import time
import urllib.parse

import numpy as np
import pytest

from fou_stream.core.settings import seconds
from fou_stream.feeds.options import FeedError
from fou_stream.feeds.prometheus import cursor
from fou_stream.feeds.prometheus.options import PrometheusOptions
from fou_stream.feeds.prometheus.pages import Pages
from fou_stream.feeds.sources import proxies
from fou_stream.live.export.labels import source_labels
from tests.prometheus.gateway import answering, failure

SECRET = "s3cr3t-t0ken"


def matrix(*values, **more):
    pairs = [[time.time() // 1 - 60 + i, value] for i, value in enumerate(values)]
    result = [{"metric": {"__name__": "x"}, "values": pairs}]
    return 200, {}, {"status": "success", "data": {"result": result}, **more}


def read(url, said=None, **options):
    options = PrometheusOptions(prometheus=url, **{"query": ("x",), "since": "5m"} | options)
    pages = Pages(options, [].append if said is None else said.append)
    return np.concatenate([batch.values for block in pages.history() for batch in block])


def test_credentials_a_tenant_and_a_prefix_are_sent(tmp_path, monkeypatch):
    (tmp_path / "token").write_text(SECRET + "\n")
    with answering(lambda _: matrix("1")) as (url, requests):
        read(f"{url}/prometheus/", token_file=str(tmp_path / "token"), tenant="team-a")
        first = requests[0]
        monkeypatch.setenv("FOU_STREAM_PROMETHEUS__PASSWORD", "pä:ss")
        read(url, username="me")
    assert urllib.parse.urlsplit(first.path).path == "/prometheus/api/v1/query"
    assert first.headers["Authorization"] == f"Bearer {SECRET}"
    assert first.headers["X-Scope-OrgID"] == "team-a"
    assert base64.b64decode(requests[-1].headers["Authorization"][6:]).decode() == "me:pä:ss"


def test_a_secret_that_the_server_repeats_is_not_shown(monkeypatch):
    monkeypatch.setenv("FOU_STREAM_PROMETHEUS__TOKEN", SECRET)
    with (
        answering(lambda r: (401, {}, f"bad {r.headers['Authorization']}".encode())) as (url, _),
        pytest.raises(FeedError, match="denied access, with status 401: bad Bearer …"),
    ):
        read(url)


def test_a_redirect_is_followed_only_on_the_same_server(monkeypatch):
    monkeypatch.setenv("FOU_STREAM_PROMETHEUS__TOKEN", SECRET)

    def moved(request):
        inside = request.path.startswith("/new")
        return matrix("1") if inside else (302, {"Location": f"/new{request.path}"}, b"")

    with answering(moved) as (other, reached):
        with (
            answering(lambda r: (307, {"Location": other + r.path}, b"")) as (url, _),
            pytest.raises(FeedError, match="is not followed"),
        ):
            read(url)
        assert reached == []
        assert read(other).tolist() == [1]


def test_a_private_authority(tmp_path):
    make = "req -x509 -newkey rsa:2048 -nodes -subj /CN=x -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", tmp_path / "key", "-out", tmp_path / "ca"]
    subprocess.run(["openssl", *make.split(), *files], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "ca", tmp_path / "key")
    with answering(lambda _: matrix("1"), tls) as (url, _):
        assert read(url, ca_file=str(tmp_path / "ca")).tolist() == [1]
        with pytest.raises(FeedError, match=r"not trusted.*--ca-file"):
            read(url)


def test_warnings_infinities_and_a_brief_absence_are_told():
    replies = [matrix("1", "NaN", "+Inf", "2e3", warnings=["PromQL info: odd"]), (503, {}, b"")]
    said = []
    with answering(lambda _: replies.pop() if replies else (404, {}, b"")) as (url, _):
        np.testing.assert_equal(read(url, said), [1, np.nan, np.nan, 2000])
    told = ["status 503; trying again", "PromQL info: odd", "answers again", "count as missing"]
    assert [line.endswith(end) for line, end in zip(said, told, strict=True)] == [True] * 4


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((200, {}, b"<html>Sign in</html>"), "did not answer as Prometheus does"),
        ((200, {}, {"status": "success", "data": {"result": [3]}}), "not a set of series"),
        (matrix("many"), "not a set of series"),
        ((422, {}, {"status": "error", "error": "many-to-many"}), "the query x: many-to-many"),
    ],
)
def test_a_reply_that_is_no_result_is_named(reply, cause):
    with answering(lambda _: reply) as (url, _), pytest.raises(FeedError, match=cause):
        read(url)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("plain", ""),
        ('{a="1\\n2"}', 'a="1\\n2",'),
        ('f(x{a="1"}){stream="s",b.c="}"}', 'metric="f(x{a=\\"1\\"})",source_stream="s",b_c="}",'),
        ('x{job="a",namespace="b"}', 'metric="x",exported_job="a",exported_namespace="b",'),
        ('x{a="1",a="2"}', 'metric="x",a="1",source_a="2",'),
    ],
)
def test_labels_come_from_a_streams_name(name, labels):
    assert source_labels(name).decode() == labels


def span_of(request):
    end = float(request.asked["time"])
    return end - int(re.search(r"\[(\d+)s\]", request.asked["query"])[1]), end


def minutes(request, names=("x",), since=0, **more):
    """A sample each minute, whose value is its time."""
    if request.route == "metadata":
        return 200, {}, {"status": "success", "data": {}}
    start, end = span_of(request)
    pairs = [[t, str(t)] for t in range(int(max(start, since) // 60 + 1) * 60, int(end) + 1, 60)]
    result = [{"metric": {"__name__": name}, "values": pairs} for name in names if pairs]
    return 200, {}, {"status": "success", "data": {"result": result}, **more}


def pages_of(url, *queries, since="6h", said=None):
    options = PrometheusOptions(prometheus=url, query=queries or ("x",), since=since)
    return Pages(options, [].append if said is None else said.append)


def by_stream(pages):
    found = {}
    for batch in itertools.chain.from_iterable(pages):
        found.setdefault(batch.stream, []).extend(batch.values)
    return found


def is_whole(values, hours=6):
    return abs(len(values) - 60 * hours) <= 1 and set(np.diff(values)) == {60}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(cursor, "_FIRST_WAIT", 0.001)


@pytest.mark.parametrize(
    "advice", [lambda: "1", lambda: email.utils.formatdate(time.time() + 2, usegmt=True)]
)
def test_a_gateway_is_waited_for_as_it_advises(advice):
    replies, said = [failure(429, "request rate exceeded", **{"Retry-After": advice()})], []
    with answering(lambda r: replies.pop() if replies else minutes(r)) as (url, requests):
        assert is_whole(by_stream(pages_of(url, "x", "x{}", said=said).history())["x"])
    assert requests[1].at - requests[0].at > 0.9
    assert span_of(requests[1]) == span_of(requests[0])
    assert "status 429: request rate exceeded; trying again in" in said[0]


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(
    "reply",
    [
        (504, {}, b"<html>Gateway Time-out</html>"),
        failure(503, "query timed out"),
        failure(422, "context deadline exceeded"),
        failure(422, "a bad moment"),
        None,
        matrix("1", isPartial=True),
        matrix("1", warnings=["receive series from store-1: rpc error"]),
    ],
    ids=range(7),
)
@pytest.mark.parametrize("first", [0, 3])
def test_a_passing_failure_costs_no_sample(reply, first):
    count = itertools.count()
    with answering(lambda r: reply if 0 <= next(count) - first < 4 else minutes(r)) as (url, _):
        assert is_whole(by_stream(pages_of(url).history())["x"])


@pytest.mark.usefixtures("impatient")
def test_series_that_a_store_has_long_withheld_are_fetched_once_it_is_back():
    count, said = itertools.count(), []

    def answer(request):
        is_down = 2 < next(count) < 13
        return minutes(request, "x" if is_down else "xy", isPartial=is_down)

    with answering(answer) as (url, _):
        found = by_stream(pages_of(url, '{job="a"}', since="2d", said=said).history())
    assert [is_whole(found[name], 48) for name in "xy"] == [True, True]
    assert any("is partial" in line and "trying again" not in line for line in said)


@pytest.mark.usefixtures("impatient")
def test_a_query_that_keeps_failing_holds_up_no_other():
    def answer(request):
        name = request.asked.get("query", "x")[0]
        return failure(500, "broken") if name == "y" and is_down else minutes(request, name)

    is_down, found = True, {}
    with answering(answer) as (url, _):
        pages = pages_of(url, "y", "x")
        for page in pages.follow():
            for name, values in by_stream([page]).items():
                found.setdefault(name, []).extend(values)
            if is_down and is_whole(found.get("x", [])):
                assert "status 500: broken" in pages.waiting_for
                assert page.bookmark.read_to["y"] < time.time() - 5 * 3600
                is_down = False
            if is_whole(found.get("y", [])):
                break
    assert (pages.waiting_for, is_whole(found["x"])) == (None, True)


def test_pages_stay_short_over_empty_days():
    with answering(lambda r: minutes(r, since=time.time() - 2 * 86_400)) as (url, requests):
        assert is_whole(by_stream(pages_of(url, since="14d").history())["x"], 48)
    spans = [span_of(request) for request in requests if request.route == "query"]
    first = next(end - start for start, end in spans if end > time.time() - 2 * 86_400)
    assert (first, max(end - start for start, end in spans)) == (2 * 3600, 12 * 3600)


def test_native_histograms_alone_are_named():
    result = [{"metric": {"__name__": "x"}, "histograms": [[time.time(), {"count": "1"}]]}]
    said, reply = [], (200, {}, {"status": "success", "data": {"result": result}})
    with answering(lambda _: reply) as (url, _), pytest.raises(FeedError, match="no samples of x"):
        read(url, said)
    assert said == ["the histograms of x are left out: they are no numbers"]


@pytest.mark.parametrize(
    ("proxy", "exempt", "expected"),
    [
        ("proxy:3128", "", ("http://proxy:3128", None)),
        ("http://me:a/b@c#d@proxy:3128/", "", ("http://proxy:3128", "me:a/b@c#d")),
        ("me:a%2Fb@[::1]:3128", "", ("http://[::1]:3128", "me:a/b")),
        ("proxy", "10.1.2.3:9091, 10.2.0.0/16, 0.1.2.3, ::1", ("http://proxy", None)),
        ("proxy", "a.example, 10.0.0.0/8", None),
        ("proxy", "10.1.2.3:9090", None),
        ("proxy", "*", None),
    ],
)
def test_the_proxy_is_chosen_as_curl_does(monkeypatch, proxy, exempt, expected):
    monkeypatch.setenv("http_proxy", proxy)
    monkeypatch.setenv("no_proxy", exempt)
    assert proxies.proxy_for(urllib.parse.urlsplit("http://10.1.2.3:9090")) == expected


def test_a_proxy_carries_the_request_and_its_password_is_never_shown(monkeypatch):
    monkeypatch.setenv("no_proxy", "rometheus.invalid")
    with answering(lambda _: matrix("1")) as (url, requests):
        monkeypatch.setenv("http_proxy", f"me:hun/ter2@{url.removeprefix('http://')}")
        assert read("http://prometheus.invalid").tolist() == [1]
    assert base64.b64decode(requests[0].headers["Proxy-Authorization"][6:]) == b"me:hun/ter2"
    monkeypatch.setenv("http_proxy", "socks5://me:hun/ter2@127.0.0.1:1")
    with pytest.raises(FeedError, match="the proxy for http must be like") as error:
        read("http://prometheus.invalid")
    assert "hun" not in str(error.value)
    monkeypatch.setenv("no_proxy", ".invalid")
    assert proxies.proxy_for(urllib.parse.urlsplit("http://prometheus.invalid")) is None


def test_durations_are_written_as_prometheus_has_them():
    found = list(map(seconds, ["1d12h", "1h30m15s", "500ms", "2w", "1d12", "d"]))
    assert found == [129_600, 5415, 0.5, 1_209_600, None, None]
