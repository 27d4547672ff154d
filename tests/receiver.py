"""A webhook on loopback, which fails when it is told to."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "T0KEN-s3cret"


class Receiver(ThreadingHTTPServer):
    """It answers with each of `faults` in turn, and then with `status`. A fault of 0 hangs up."""

    def __init__(self, *faults):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.faults, self.status, self.largest = list(faults), 200, float("inf")
        self.tried, self.taken, self.headers = [], [], []
        self.answering = threading.Event()
        self.answering.set()
        self.url = f"http://127.0.0.1:{self.server_address[1]}/hooks/{SECRET}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def alerts(self, status="firing"):
        return [each for body in self.taken for each in body["alerts"] if each["status"] == status]

    def kill(self):
        self.answering.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, size = self.server, int(self.headers["Content-Length"])
        body = json.loads(self.rfile.read(size))
        server.tried.append(body)
        server.headers.append(dict(self.headers))
        server.answering.wait(60)
        status = server.faults.pop(0) if server.faults else server.status
        status = 413 if size > server.largest else status
        if status == 200:
            server.taken.append(body)
        if status:
            self.send_response(status)
            self.send_header("Content-Length", "0")
            self.end_headers()

    def log_message(self, *_):
        """Nothing."""
