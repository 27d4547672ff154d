"""What stands before a server: credentials, TLS, redirects and odd replies, on a mock."""

import base64
import contextlib
import json
import ssl
import subprocess
import threading
import time
import urllib.parse
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from fou_stream.feeds.options import FeedError
from fou_stream.feeds.prometheus.options import PrometheusOptions
from fou_stream.feeds.prometheus.pages import Pages
from fou_stream.live.export.labels import source_labels

SECRET = "s3cr3t-t0ken"


def matrix(*values, **more):
    pairs = [[time.time() // 1 - 60 + i, value] for i, value in enumerate(values)]
    result = [{"metric": {"__name__": "x"}, "values": pairs}]
    return 200, {}, {"status": "success", "data": {"result": result}, **more}


@contextlib.contextmanager
def answering(answer, tls=None):
    """Gives its address, and the requests that it has had."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self)
            status, headers, body = answer(self)
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()


def read(url, said=None, **options):
    options = PrometheusOptions(prometheus=url, query=("x",), since="5m", **options)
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
    replies = [matrix("1", "NaN", "+Inf", "2e3", warnings=["a store is down"]), (503, {}, b"")]
    said = []
    with answering(lambda _: replies.pop() if replies else (404, {}, b"")) as (url, _):
        np.testing.assert_equal(read(url, said), [1, np.nan, np.nan, 2000])
    told = ["status 503; trying again", "a store is down", "count as missing", "answers again"]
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
        ('x{a="1",a="2"}', 'metric="x",a="1",source_a="2",'),
    ],
)
def test_labels_come_from_a_streams_name(name, labels):
    assert source_labels(name).decode() == labels
