"""The server, as probes and scrapers use it."""

import gzip
import http.client
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from fou_stream.live import web
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline, Service
from fou_stream.survey.profile import Profile


@pytest.fixture
def address():
    with web.serving(":0", Pipeline(lambda _: Profile(), Service()), Health()) as url:
        yield urlsplit(url).hostname, urlsplit(url).port


def ask(address, method, path, **headers):
    connection = http.client.HTTPConnection(*address, timeout=20)
    connection.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    with connection.getresponse() as response:
        return response, response.read()


def test_many_probes_at_once_are_answered(address):
    with ThreadPoolExecutor(60) as pool:
        answers = pool.map(lambda _: ask(address, "GET", "/healthz")[0].status, range(60))
    assert list(answers) == [200] * 60


def test_head_gives_the_headers_alone(address):
    (head, nothing), (_, body) = ask(address, "HEAD", "/"), ask(address, "GET", "/")
    assert (head.status, nothing, int(head.headers["Content-Length"])) == (200, b"", len(body))


@pytest.mark.parametrize(
    ("accepted", "zipped"),
    [("gzip", True), ("br, *;q=0.1", True), ("gzip;q=0", False), ("*, GZIP; q=0.0", False)],
)
def test_gzip_only_for_those_who_take_it(address, accepted, zipped):
    response, body = ask(address, "GET", "/estimates", Accept_Encoding=accepted)
    assert ("Content-Encoding" in response.headers) == zipped
    assert (gzip.decompress(body) if zipped else body) == b"[]\n"
