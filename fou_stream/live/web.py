"""/metrics, /healthz, /readyz and /estimates."""

import contextlib
import socket
import threading
import zlib
from collections.abc import Iterable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

import msgspec
from prometheus_client import generate_latest

from fou_stream.live import metrics, series
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline

_STOP_SECONDS = 0.1  # how soon the server notices that it is to stop
_TEXT = "text/plain; charset=utf-8"


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, pipeline: Pipeline, health: Health) -> None:
        self.families = series.without(pipeline.service.drop_series)
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.pipeline = pipeline
        self.health = health
        self.registry = metrics.registry(pipeline, health)
        # One large answer of each kind at a time, which bounds their memory.
        self.scraping, self.listing = threading.Lock(), threading.Lock()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30

    def do_GET(self) -> None:
        status, content_type, pieces = self._answer()
        zipped = "gzip" in self.headers.get("Accept-Encoding", "")
        body = list(_gzip(pieces) if zipped else pieces)
        with contextlib.suppress(OSError):
            self.send_response(status)
            if zipped:
                self.send_header("Content-Encoding", "gzip")
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(sum(map(len, body))))
            self.end_headers()
            self.wfile.writelines(body)

    def _answer(self) -> tuple[int, str, Iterable[bytes]]:
        url, health = urlsplit(self.path), self.server.health
        if url.path in ("/healthz", "/readyz"):
            trouble = health.why_dead() if url.path == "/healthz" else health.why_not_ready()
            return 503 if trouble else 200, _TEXT, [f"{trouble or 'ok'}\n".encode()]
        if url.path == "/metrics":
            return 200, "text/plain; version=0.0.4; charset=utf-8", self._metrics()
        if url.path == "/estimates":
            return 200, "application/json", self._estimates(parse_qs(url.query).get("stream"))
        return 404, _TEXT, [b"the routes are /metrics, /estimates, /healthz and /readyz\n"]

    def _metrics(self) -> Iterator[bytes]:
        with self.server.scraping:
            streams = list(self.server.pipeline.streams.values())
            yield from series.exposition(streams, self.server.families)
            yield generate_latest(self.server.registry)

    def _estimates(self, names: list[str] | None) -> Iterator[bytes]:
        with self.server.listing:
            streams = dict(self.server.pipeline.streams)
            found = (streams[name] for name in names or sorted(streams) if name in streams)
            yield b"[" + b",".join(msgspec.json.encode(each.as_json()) for each in found) + b"]\n"

    def log_message(self, format: str, *args: Any) -> None:
        """A line for each scrape would drown the log."""


def _gzip(pieces: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(1, wbits=zlib.MAX_WBITS | 16)
    yield from map(packer.compress, pieces)
    yield packer.flush()


@contextlib.contextmanager
def serving(listen: str, pipeline: Pipeline, health: Health) -> Iterator[str]:
    """Answer on HOST:PORT, and give the URL. No host means loopback, and port 0 a free one."""
    host, _, port = listen.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise ValueError(f"the address to listen on must be HOST:PORT, not {listen!r}")
    host = host or "127.0.0.1"
    try:
        server = _Server(host.strip("[]"), int(port), pipeline, health)
    except OSError as error:
        raise ValueError(
            f"cannot listen on {listen}: {error.strerror}; choose another --listen"
        ) from None
    threading.Thread(target=server.serve_forever, args=(_STOP_SECONDS,), daemon=True).start()
    try:
        yield f"http://{host}:{server.server_address[1]}"
    finally:
        server.shutdown()
        server.server_close()
