"""A real Prometheus or VictoriaMetrics on loopback, with a history."""

import json
import subprocess
import time
import urllib.parse
import urllib.request

import numpy as np

from scripts.stack import tool
from tests.servers import Process, direct, free_port, get


def lines(history, unit=1):
    """From a dict of each series' values and times."""
    for name, (values, times) in history.items():
        pairs = zip(values.tolist(), (times * unit).tolist(), strict=True)
        yield "".join([f"{name} {value!r} {t:.0f}\n" for value, t in pairs])


class Prometheus:
    """It scrapes the `target` port every second, as a job with these further settings."""

    program = "prometheus"

    def __init__(self, folder, history, *flags, target=None, **settings):
        self.folder, self.port, self._flags = folder, free_port(), flags
        self.url = f"http://127.0.0.1:{self.port}"
        job = {"job_name": "node", "static_configs": [{"targets": [f"127.0.0.1:{target}"]}]}
        config = {
            "global": {"scrape_interval": "1s"},
            "scrape_configs": [job | settings] * bool(target),
        }
        (folder / "config.yml").write_text(json.dumps(config))
        self.load(history)

    def load(self, history):
        with (self.folder / "history").open("w") as file:
            file.writelines(lines(history))
            file.write("# EOF\n")
        command = ["tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=2000h", "-q"]
        subprocess.run([tool("promtool"), *command, "history", "data"], cwd=self.folder, check=True)
        self.start()

    def command(self):
        return [
            tool(self.program),
            f"--config.file={self.folder / 'config.yml'}",
            f"--storage.tsdb.path={self.folder / 'data'}",
            f"--web.listen-address=127.0.0.1:{self.port}",
            "--storage.tsdb.retention.time=60d",
        ]

    def start(self):
        self.server = Process([*self.command(), *self._flags], self.folder / "server.log")
        self.server.until(lambda: get(self.port, "/api/v1/query?query=1")[0] == 200)

    def kill(self):
        self.server.kill()

    def samples(self, selector):
        """The values and the times of its one series."""
        # Given no time, VictoriaMetrics leaves out the samples of the present second.
        query = urllib.parse.urlencode({"query": f"{selector}[30d]", "time": f"{time.time():.3f}"})
        result = json.loads(get(self.port, f"/api/v1/query?{query}")[1])["data"]["result"]
        return np.array(result[0]["values"] if result else np.empty((0, 2)), float).T[::-1]


class Prometheus3(Prometheus):
    program = "prometheus3"


class VictoriaMetrics(Prometheus):
    def load(self, history):
        self.start()
        body = "".join(lines(history, 1000)).encode()
        direct.open(urllib.request.Request(f"{self.url}/api/v1/import/prometheus", body)).close()
        for name, (values, _) in history.items():
            self.server.until(
                lambda name=name, count=values.size: (
                    get(self.port, "/internal/force_flush") and self.samples(name).shape[1] >= count
                )
            )

    def command(self):
        return [
            tool("victoria-metrics"),
            f"-promscrape.config={self.folder / 'config.yml'}",
            f"-storageDataPath={self.folder / 'data'}",
            f"-httpListenAddr=127.0.0.1:{self.port}",
            "-retentionPeriod=2",
        ]
