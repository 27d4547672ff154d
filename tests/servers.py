"""Real servers on loopback, for tests and benchmarks."""

import collections
import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import time
import urllib.error
import urllib.parse
import urllib.request
import uuid

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition, errors
from kafka.admin import OffsetSpec
from prometheus_client.parser import text_string_to_metric_families

from tests.helpers import FOU_STREAM, ROOT

CLIENTS = ("kafka-python", "confluent-kafka")
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
_ports = iter(range(20_000 + os.getpid() % 40 * 300, 32_700))


def free_port(count=1):
    """The first of so many in a row, from below the range that clients are given."""
    run = 0
    for port in _ports:
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                run = 0
                continue
        if (run := run + 1) == count:
            return port - count + 1
    raise OSError("no free port")


def until(condition, seconds=60, what=lambda: ""):
    deadline = time.monotonic() + seconds
    while True:
        with contextlib.suppress(OSError, errors.KafkaError):
            if result := condition():
                return result
        assert time.monotonic() < deadline, f"still not so after {seconds} s\n{what()}"
        time.sleep(0.1)


def get(port, path):
    try:
        with direct.open(f"http://127.0.0.1:{port}{path}", timeout=20) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def totals_in(text):
    """The metrics of a scrape that are not a stream's, each summed over its labels."""
    found = collections.Counter()
    for line in text[text.index("# HELP fou_streams ") :].splitlines():
        if line[0] != "#":
            found[re.match(r"\w+", line)[0]] += float(line.split()[-1])
    return found


def promql(port, query):
    status, body = get(port, "/api/v1/query?" + urllib.parse.urlencode({"query": query}))
    if status == 503:  # still starting
        return []
    assert status == 200, body
    return [(row["metric"], float(row["value"][1])) for row in json.loads(body)["data"]["result"]]


class Process:
    def __init__(self, command, log, environment=None):
        self._log = log
        with log.open("a") as file:
            self.process = subprocess.Popen(
                command, stdout=file, stderr=file, env=os.environ | (environment or {})
            )

    def log(self):
        return self._log.read_text()

    def until(self, condition, seconds=60):
        def while_alive():
            assert self.process.poll() is None, self.log()[-4000:]
            return condition()

        return until(while_alive, seconds, lambda: self.log()[-4000:])

    def signal(self, number):
        self.process.send_signal(number)

    def wait(self):
        return self.process.wait(90)

    def stop(self):
        self.signal(signal.SIGTERM)
        return self.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()


class Broker:
    replicas = 1

    def __init__(self, folder, *arguments):
        self.folder = folder
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._arguments = arguments
        self.server = None

    def start(self):
        command = [ROOT / "services/kafka/broker", "--port", str(self.port), "--dir", self.folder]
        self.server = Process([*command, *self._arguments], self.folder / "broker.log")

        def answers():
            socket.create_connection(("127.0.0.1", self.port)).close()
            with self.admin() as admin:
                return admin.describe_cluster()["brokers"]

        self.server.until(answers, 180)
        return self

    def kill(self):
        if self.server:
            self.server.kill()

    def admin(self):
        return contextlib.closing(KafkaAdminClient(bootstrap_servers=self.address.split(",")))

    def topic(self, partitions=1, name=None, configs=None):
        name = name or f"t{uuid.uuid4().hex[:8]}"
        wanted = {"num_partitions": partitions, "replication_factor": self.replicas}
        with self.admin() as admin:
            admin.create_topics({name: wanted | {"configs": configs or {}}}, wait_for_metadata=True)
        return name

    def producer(self, **settings):
        return contextlib.closing(
            KafkaProducer(
                bootstrap_servers=self.address.split(","),
                linger_ms=5,
                batch_size=1 << 17,
                **settings,
            )
        )

    def send(self, topic, messages, partition=None, key=None, **settings):
        """A dict is sent as JSON, keyed by its stream."""
        with self.producer(**settings) as producer:
            sent = [send(producer, topic, message, partition, key) for message in messages]
            for future in sent:
                future.get(60)

    def read(self, topic):
        """Everything that has been committed."""
        with self.admin() as admin:
            count = len(admin.describe_topics([topic])[0]["partitions"])
            wanted = [TopicPartition(topic, number) for number in range(count)]
            ends = admin.list_partition_offsets(dict.fromkeys(wanted, OffsetSpec.LATEST))
        settings = {
            "isolation_level": "read_committed",
            "auto_offset_reset": "earliest",
            "fetch_max_wait_ms": 50,
        }
        with contextlib.closing(
            KafkaConsumer(bootstrap_servers=self.address.split(","), **settings)
        ) as consumer:
            consumer.assign(wanted)
            records = []
            deadline = time.monotonic() + 60
            while any(consumer.position(where) < ends[where].offset for where in wanted):
                assert time.monotonic() < deadline, f"{topic} has a transaction that never ends"
                for batch in consumer.poll(100).values():
                    records += batch
            return records


class Cluster(Broker):
    """Three nodes. Each coordinator's topic has one partition, so its leader is the coordinator."""

    replicas = 3
    _SETTINGS = (
        "default.replication.factor=1",  # which the workers must not settle for
        "offsets.topic.num.partitions=1",
        "transaction.state.log.num.partitions=1",
        "broker.heartbeat.interval.ms=500",
        "broker.session.timeout.ms=4000",
    )

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port(2 * self.replicas)
        self.address = ",".join(f"127.0.0.1:{self.port + i}" for i in range(self.replicas))
        self.nodes = {}

    def start(self):
        """The nodes that are not running, and wait until every partition has all replicas again."""
        command = [ROOT / "services/kafka/broker", f"--port={self.port}", f"--dir={self.folder}"]
        command += [f"--nodes={self.replicas}", *(f"--set={each}" for each in self._SETTINGS)]
        for node in range(1, self.replicas + 1):
            if node not in self.nodes or self.nodes[node].process.poll() is not None:
                log = self.folder / f"broker-{node}.log"
                self.nodes[node] = Process([*command, f"--node={node}"], log)

        def whole():
            for i in range(self.replicas):
                socket.create_connection(("127.0.0.1", self.port + i)).close()
            with self.admin() as admin:
                partitions = [p for topic in admin.describe_topics() for p in topic["partitions"]]
                up = len(admin.describe_cluster()["brokers"]) == self.replicas
            return up and all(len(p["isr_nodes"]) == len(p["replica_nodes"]) for p in partitions)

        self.nodes[1].until(whole, 240)
        return self

    def kill(self):
        for node in self.nodes.values():
            node.kill()

    def leader(self, topic, partition=0):
        with self.admin() as admin:
            partitions = admin.describe_topics([topic])[0]["partitions"]
        [found] = [p["leader_id"] for p in partitions if p["partition_index"] == partition]
        return self.nodes.get(found)


def send(producer, topic, message, partition=None, key=None):
    if isinstance(message, dict):
        key = key or message.get("stream", "").encode(errors="replace") or None
        message = json.dumps(message).encode()
    return producer.send(topic, message, key, partition=partition)


class Worker(Process):
    """`fou-stream serve`, quick to checkpoint and to be missed, in a group of its topic's."""

    def __init__(self, folder, brokers, topic, *flags, program=FOU_STREAM, **settings):
        settings = {
            "kafka__checkpoint_seconds": 0.3,
            "kafka__session_timeout_seconds": 3,
            "kafka__transaction_timeout_seconds": 5,
            "service__refresh_seconds": 0.2,
            "kafka__group": f"g{topic}",
        } | settings
        environment = {
            f"FOU_STREAM_{k.upper()}": str(v) for k, v in settings.items() if v is not None
        }
        command = [*program, "serve", "--brokers", brokers, "--topic", topic, "--listen", ":0"]
        super().__init__(
            [*command, *map(str, flags)], folder / f"{uuid.uuid4().hex[:8]}.log", environment
        )

    @property
    def port(self):
        return int(
            self.until(lambda: re.search(r"metrics at http://127.0.0.1:(\d+)", self.log()))[1]
        )

    def ready(self):
        self.until(lambda: get(self.port, "/readyz")[0] == 200)
        return self

    def estimates(self):
        return {row["stream"]: row for row in json.loads(get(self.port, "/estimates")[1])}

    def reaches(self, ticks, seconds=60):
        """Wait until exactly these streams have been fitted with exactly so many ticks."""

        def reached():
            rows = self.estimates()
            return rows if {name: row["ticks"] for name, row in rows.items()} == ticks else None

        return self.until(reached, seconds)

    def totals(self):
        return totals_in(get(self.port, "/metrics")[1])

    def metric(self, name, **labels):
        """The sum of its samples that have these labels."""
        families = text_string_to_metric_families(get(self.port, "/metrics")[1])
        samples = [s for family in families for s in family.samples if s.name == name]
        return sum(s.value for s in samples if labels.items() <= s.labels.items())
