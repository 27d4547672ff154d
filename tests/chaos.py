"""A steady load for workers that are being mistreated, and what an undisturbed run makes of it."""

import json
import threading
import time

import msgspec
import numpy as np

from benchmarks.scenarios import changing
from fou_stream import HurstDrift
from fou_stream.analysis.records import estimate_json
from tests.helpers import fed
from tests.servers import send, until

STREAMS = [f"stream-{i}" for i in range(12)]
_RUN = 100


class Load:
    """Ticks have no times, so one that was counted twice, or not at all, changes every figure."""

    def __init__(self, broker, partitions=3, pause=0.1):
        self.broker = broker
        self._pause = pause
        self.topic = broker.topic(partitions)
        rng = np.random.default_rng(0)
        self._paths = {
            name: changing(*[(4000 + 100 * i, h) for h in (0.8, 0.3) * 60], rng=rng)
            for i, name in enumerate(STREAMS)
        }
        self.sent = 0
        self.paused = threading.Lock()  # while it is held, the brokers have exactly `sent`
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()

    def _send(self):
        with self.broker.producer() as producer:
            while (not self._stop.is_set() or self.sent < 8000) and self.sent < 480_000:
                runs = {name: path[self.sent :][:_RUN] for name, path in self._paths.items()}
                messages = ({"stream": name, "values": run.tolist()} for name, run in runs.items())
                with self.paused:
                    for future in [send(producer, self.topic, message) for message in messages]:
                        future.get(120)
                    self.sent += _RUN
                time.sleep(self._pause)

    def kill(self):
        self._stop.set()
        self._thread.join(150)

    def expected(self, name):
        return self._fed(name).estimate(recent=True)

    def _fed(self, name):
        return fed(self._paths[name][: self.sent], halflife=4096)

    def counted_by(self, workers):
        """Pause until these workers have each tick once. Gives their estimates."""

        def held():
            return [row for worker in workers for row in worker.estimates().values()]

        def whole():
            rows = held()
            return [row["ticks"] for row in rows] == [self.sent] * len(STREAMS) and rows

        def evidence():
            counts = {row["stream"]: row["ticks"] for row in held()}
            logs = [worker.log()[-3000:] for worker in workers]
            return "\n".join([f"{self.sent} ticks were sent, and they have {counts}", *logs])

        with self.paused:
            return until(whole, 120, evidence)

    def check(self, *workers):
        """End the load. Estimates, counts and committed alerts must be the library's."""
        self.kill()
        expected, alerts = {}, []
        for name, path in self._paths.items():
            detector = HurstDrift()
            detector.update_many(path[: self.sent])
            alerts += [(name, a.at, a.since, a.before, a.after) for a in detector.alarms]
            e = json.loads(msgspec.json.encode(estimate_json(name, self.expected(name), {}, {})))
            expected[name] = e | {
                "ticks": self.sent,
                "drifts": len(detector.alarms),
                "zscore": self._fed(name).zscore(),
            }
        held = self.counted_by(workers)
        assert {
            row["stream"]: {k: row[k] for k in expected[row["stream"]]} for row in held
        } == expected
        assert [worker.stop() for worker in workers] == [0] * len(workers)
        fields = ("stream", "sample", "since_sample", "hurst_before", "hurst_after")
        written = [json.loads(record.value) for record in self.broker.read(f"g{self.topic}.alerts")]
        assert alerts
        assert sorted(tuple(alert[field] for field in fields) for alert in written) == sorted(
            alerts
        )
        return len(alerts)
