"""/metrics, /healthz, /readyz and /estimates."""

import contextlib
import gzip
import socket
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

import msgspec
from prometheus_client import generate_latest

from fou_stream.live import metrics
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline

_STOP_SECONDS = 0.1  # how soon the server notices that it is to stop
_TEXT = "text/plain; charset=utf-8"


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, pipeline: Pipeline, health: Health) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.pipeline = pipeline
        self.health = health
        self.registry = metrics.registry(pipeline, health)
        self.large_answers = threading.Lock()  # one at a time, which bounds their memory


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30

    def do_GET(self) -> None:
        status, content_type, body = self._answer()
        with contextlib.suppress(OSError):
            self.send_response(status)
            if "gzip" in self.headers.get("Accept-Encoding", ""):
                body = gzip.compress(body, 1)
                self.send_header("Content-Encoding", "gzip")
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def _answer(self) -> tuple[int, str, bytes]:
        url, server = urlsplit(self.path), self.server
        if url.path in ("/healthz", "/readyz"):
            trouble = (
                server.health.why_dead()
                if url.path == "/healthz"
                else server.health.why_not_ready()
            )
            return 503 if trouble else 200, _TEXT, f"{trouble or 'ok'}\n".encode()
        with server.large_answers:
            if url.path == "/metrics":
                return (
                    200,
                    "text/plain; version=0.0.4; charset=utf-8",
                    generate_latest(server.registry),
                )
            if url.path == "/estimates":
                streams = dict(server.pipeline.streams)
                names = parse_qs(url.query).get("stream") or sorted(streams)
                objects = (msgspec.json.encode(streams[n].as_json()) for n in names if n in streams)
                return 200, "application/json", b"[" + b",".join(objects) + b"]\n"
        return 404, _TEXT, b"the routes are /metrics, /estimates, /healthz and /readyz\n"

    def log_message(self, format: str, *args: Any) -> None:
        """A line for each scrape would drown the log."""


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
