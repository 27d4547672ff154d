"""The routes: the live page, /metrics, /estimates, /healthz and /readyz."""

import contextlib
import re
import socket
import threading
import zlib
from collections.abc import Iterable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from typing import Any
from urllib.parse import parse_qs, urlsplit

import msgspec
from prometheus_client import generate_latest

from fou_stream.analysis.prose.names import told_apart
from fou_stream.live.export import metrics, series
from fou_stream.live.health import Health
from fou_stream.live.pipeline import Pipeline
from fou_stream.live.views.detail import detail
from fou_stream.live.views.listing import health_of, listing

_STOP_SECONDS = 0.1  # how soon the server notices that it is to stop
_TEXT, _JSON = "text/plain; charset=utf-8", "application/json"
_SCRIPT = "text/javascript; charset=utf-8"
_FILES = {
    "/": ("index.html", "text/html; charset=utf-8"),
    "/page/style.css": ("style.css", "text/css; charset=utf-8"),
    "/page/icon.svg": ("icon.svg", "image/svg+xml"),
    **{
        f"/page/{name}.js": (f"{name}.js", _SCRIPT)
        for name in ("main", "source", "list", "detail", "charts", "chart", "axes", "dom")
    },
}
# Nothing but the page's own files may load or run, and no text can be made into markup.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Vary": "Accept-Encoding",
}


class _Server(ThreadingHTTPServer):
    request_queue_size = 256  # beyond which a client waits a second before it tries again

    def __init__(self, host: str, port: int, pipeline: Pipeline, health: Health) -> None:
        self.families = series.without(pipeline.service.drop_series)
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.pipeline = pipeline
        self.health = health
        self.registry = metrics.registry(pipeline, health)
        # One large answer of each kind at a time, which bounds their memory.
        self.scraping, self.listing, self.viewing = (threading.Lock() for _ in range(3))


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30

    def do_GET(self) -> None:
        status, content_type, pieces = self._answer()
        zipped = _takes_gzip(self.headers.get("Accept-Encoding", ""))
        body = list(_gzip(pieces) if zipped else pieces)
        with contextlib.suppress(OSError):
            self.send_response(status)
            if zipped:
                self.send_header("Content-Encoding", "gzip")
            for name, value in _HEADERS.items():
                self.send_header(name, value)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(sum(map(len, body))))
            self.end_headers()
            self.wfile.writelines(body if self.command == "GET" else [])

    do_HEAD = do_GET

    def _answer(self) -> tuple[int, str, Iterable[bytes]]:
        url, health = urlsplit(self.path), self.server.health
        if url.path in ("/healthz", "/readyz"):
            trouble = health.why_dead() if url.path == "/healthz" else health.why_not_ready()
            return 503 if trouble else 200, _TEXT, [f"{trouble or 'ok'}\n".encode()]
        if url.path == "/metrics":
            return 200, "text/plain; version=0.0.4; charset=utf-8", self._metrics()
        query = parse_qs(url.query)
        if url.path == "/estimates":
            return 200, _JSON, self._estimates(query.get("stream"))
        if url.path == "/page/view":
            return 200, _JSON, [self._view({name: values[0] for name, values in query.items()})]
        if url.path in _FILES:
            name, content_type = _FILES[url.path]
            return (
                200,
                content_type,
                [(resources.files("fou_stream.live") / "page" / name).read_bytes()],
            )
        return 404, _TEXT, [b"the routes are /, /metrics, /estimates, /healthz and /readyz\n"]

    def _view(self, asked: dict[str, str]) -> bytes:
        pipeline, start = self.server.pipeline, asked.get("start", "")[:9]
        with self.server.viewing:
            rows = listing(
                pipeline,
                asked.get("search", ""),
                asked.get("sort", ""),
                asked.get("order") != "ascending",
                int(start) if start.isdecimal() else 0,
            )
            streams = dict(pipeline.streams)
            name = asked.get("stream", rows["rows"][0]["name"] if rows["rows"] else "")
            view: dict[str, Any] = {"list": rows, "stream": None}
            if name in streams:
                short = told_apart(list(streams))[name]
                view["stream"] = detail(streams[name], short, pipeline.kinds)
        return msgspec.json.encode(view | {"health": health_of(pipeline, self.server.health)})

    def _metrics(self) -> Iterator[bytes]:
        with self.server.scraping:
            streams = list(self.server.pipeline.streams.values())
            yield from series.exposition(streams, self.server.families, self.server.pipeline.kinds)
            yield generate_latest(self.server.registry)

    def _estimates(self, names: list[str] | None) -> Iterator[bytes]:
        with self.server.listing:
            streams = dict(self.server.pipeline.streams)
            found = (streams[name] for name in names or sorted(streams) if name in streams)
            yield b"[" + b",".join(msgspec.json.encode(each.as_json()) for each in found) + b"]\n"

    def log_message(self, format: str, *args: Any) -> None:
        """A line for each scrape would drown the log."""


def _takes_gzip(accepted: str) -> bool:
    """A coding whose weight is 0 is refused, and * stands for those that are not named."""
    codings = (each.partition(";") for each in accepted.lower().replace(" ", "").split(","))
    taken = {name: not re.fullmatch(r"q=0(\.0*)?", weight) for name, _, weight in codings}
    return taken.get("gzip", taken.get("*", False))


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
    url = f"http://{host}:{server.server_address[1]}"
    if pipeline.outbox:
        named = re.sub(r"//(0\.0\.0\.0|\[::\]):", f"//{socket.gethostname()}:", url)
        pipeline.outbox.page = (pipeline.service.external_url or named).rstrip("/")
    try:
        yield url
    finally:
        server.shutdown()
        server.server_close()
