"""What stands before a server, as a mock that answers as it is told."""

import contextlib
import json
import threading
import time
import urllib.parse
from http.server import BaseHTTPRequestHandler, HTTPServer

from tests.servers import get


@contextlib.contextmanager
def answering(answer, tls=None):
    """Gives its address, and the requests that it has had."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.at, url = time.monotonic(), urllib.parse.urlsplit(self.path)
            self.route, self.asked = (
                url.path.split("/")[-1],
                dict(urllib.parse.parse_qsl(url.query)),
            )
            requests.append(self)
            if reply := answer(self):  # or else the connection is just closed
                with contextlib.suppress(OSError):
                    self.reply(*reply)

        def reply(self, status, headers, body):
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


def passed_on(request, server):
    status, body = get(server.port, request.path)
    return status, {}, json.loads(body)


def failure(status, error, **headers):
    return status, headers, {"status": "error", "error": error}
