"""No record can stop the worker."""

import contextlib
import json
import sys
import time

import numpy as np
import pytest
from kafka import KafkaProducer, Serializer, TopicPartition
from kafka.admin import ConfigResource, OffsetSpec

from benchmarks.fuzz import messages
from benchmarks.scenarios import changing
from tests.servers import get, send
from tests.service.test_trouble import letters, run


class Raw(str):
    """A header's name that the producer writes as these bytes."""

    def encode(self, *_):
        return super().encode("latin-1")


class Nothing(Serializer):
    def serialize(self, topic, headers, data):
        return None


def outputs(topic):
    return {"kafka__dead_letter_topic": f"{topic}.dead", "kafka__output_topic": f"{topic}.out"}


def test_records_of_every_shape(broker, serve, client):
    settings = () if client == "kafka-python" else ("--kind", "counter", "--log", "--period", 12)
    rng = np.random.default_rng(0)
    lax = {"max.message.bytes": str(4 << 20), "message.timestamp.after.max.ms": str(2**62)}
    topic = broker.topic(configs=lax)
    broker.topic(name=f"{topic}.dead", configs={"cleanup.policy": "compact"})
    keys = [None, b"", b"k", b"\xff\x00\n", b"k" * 5000]
    headers = [[], [("a", b"")], [(Raw("\xff\xfe"), b"\xff")], [("", b"x" * 3000)] * 9]
    stamps = [None, 0, 1, 2**42]
    values = [None, b"", b" " * (2 << 20), *messages(rng, 1500)]
    for codec, part in zip((None, "gzip", "zstd"), (values[i::3] for i in range(3)), strict=True):
        with broker.producer(compression_type=codec, max_request_size=4 << 20) as producer:
            sent = []
            for value in part:
                key, header, stamp = (
                    each[rng.integers(len(each))] for each in (keys, headers, stamps)
                )
                key = b"" if key is None and value is None else key  # or this client refuses
                sent.append(producer.send(topic, value, key, header, timestamp_ms=stamp))
            for future in sent:
                future.get(60)
    broker.send(topic, [run("k" * 1024)], key=b"k" * 600_000)
    broker.send(topic, [run("last")])
    worker = serve(topic, *settings, **outputs(topic))
    worker.until(lambda: worker.estimates().get("last", {}).get("ticks") == 400)
    assert worker.metric("fou_records_total") == len(values) + 2
    # kafka-python may join its group again when it hears of the topics that the worker made.
    assert worker.metric("fou_failed_checkpoints_total") <= worker.log().count("group is changing")
    rejected = worker.metric("fou_rejected_records_total")
    assert 100 < rejected < len(values) - 100
    before = worker.estimates()
    assert worker.stop() == 0
    assert "ERROR" not in worker.log()
    assert len(letters(broker, f"{topic}.dead")) == rejected
    successor = serve(topic, *settings, **outputs(topic))
    successor.until(lambda: successor.estimates().keys() == before.keys())
    assert successor.metric("fou_discarded_states_total") == 0


@pytest.mark.usefixtures("client")
def test_a_record_with_nothing_in_it_is_a_dead_letter(broker, serve):
    topic = broker.topic()
    # The client refuses to send it, unless both only become nothing as they are serialised.
    with broker.producer(key_serializer=Nothing(), value_serializer=Nothing()) as producer:
        producer.send(topic, b"value", b"key").get(30)
    broker.send(topic, [run("a")])
    worker = serve(topic, **outputs(topic))
    worker.reaches({"a": 400})
    assert worker.stop() == 0
    [letter] = broker.read(f"{topic}.dead")
    assert (letter.key, letter.value) == (f"{topic}/0/0".encode(), None)


@pytest.mark.usefixtures("client")
def test_a_letter_that_its_topic_refuses_is_dropped_and_counted(broker, serve):
    topic = broker.topic()
    broker.topic(name=f"{topic}.dead", configs={"max.message.bytes": "2000"})
    broker.send(topic, [b"x" * 5000, run("a")])
    worker = serve(topic, **outputs(topic))
    worker.reaches({"a": 400})
    worker.until(lambda: worker.metric("fou_dropped_dead_letters_total") == 1)
    broker.send(topic, [b"small"])
    worker.until(lambda: worker.metric("fou_records_total") == 3)
    assert worker.stop() == 0
    assert letters(broker, f"{topic}.dead") == [("malformed", b"small")]


@pytest.mark.usefixtures("client")
def test_an_exit_leaves_no_transaction_open(broker, serve):
    topic = broker.topic()
    broker.topic(name=f"{topic}.out", configs={"max.message.bytes": "200"})
    broker.send(topic, [run("a")])
    worker = serve(topic, kafka__transaction_timeout_seconds=600, **outputs(topic))
    assert worker.wait() == 1
    assert "MessageSizeTooLarge" in worker.log()
    state = TopicPartition(f"g{topic}.{topic}.state", 0)
    with broker.admin() as admin:
        assert admin.list_partition_offsets({state: OffsetSpec.LATEST})[state].offset > 0
    assert all(b"hurst" not in record.value for record in broker.read(state.topic))  # it ends


def test_a_worker_that_cannot_commit_is_not_ready(broker, serve):
    topic = broker.topic()
    # Brokers refuse records from over an hour ahead.
    ahead = "import time; now = time.time; time.time = lambda: now() + 86400"
    program = [sys.executable, "-c", f"{ahead}; import fou_stream.__main__"]
    broker.send(topic, [run("a")])
    worker = serve(
        topic, program=program, kafka__checkpoint_seconds=1.5, kafka__client="kafka-python"
    )
    worker.until(lambda: worker.metric("fou_failed_checkpoints_total") >= 3, 30)
    # Each try starts well, and must not pass for health meanwhile.
    while worker.metric("fou_failed_checkpoints_total") < 5:
        assert (worker.metric("fou_ready"), get(worker.port, "/readyz")[0]) == (0, 503)
    assert "Timestamp" in worker.log()


HANGS_ONCE = """
import threading
from fou_stream.kafka.clients.confluent import _Producer

def hang(*_, usual=_Producer.send_offsets):
    _Producer.send_offsets = usual
    threading.Event().wait()

_Producer.send_offsets = hang
import fou_stream.__main__
"""


def test_a_checkpoint_that_hangs_in_the_client_is_given_up(broker, serve):
    topic = broker.topic()
    message = run("a")
    broker.send(topic, [message])
    worker = serve(topic, program=[sys.executable, "-c", HANGS_ONCE])
    worker.until(lambda: worker.metric("fou_checkpoints_total"), 60)
    assert "a checkpoint has hung" in worker.log()
    assert worker.stop() == 0
    serve(topic).reaches({"a": len(message["values"])})


def test_a_drift_is_dated_by_its_tick_or_else_its_record(broker, serve):
    topic, now = broker.topic(), time.time()
    path = changing((4000, 0.8), (1000, 0.2), rng=np.random.default_rng(0)).tolist()
    days_ago = round(now) - 5 * 86_400
    starts = {"old": {"t": days_ago}, "ahead": {"t": now + 86_400}, "untimed": {}, "own": {"t": 0}}
    with broker.producer() as producer:
        for name, start in starts.items():
            message = json.dumps(run(name, path, **start)).encode()
            producer.send(topic, message, timestamp_ms=1000 * (days_ago + 7)).get(30)
    worker = serve(topic)
    worker.reaches(dict.fromkeys(starts, 5000))
    dated = {
        name: worker.metric("fou_last_drift_timestamp_seconds", stream=name) for name in starts
    }
    assert 4000 < dated["old"] - days_ago < 5000
    assert dated["untimed"] == dated["own"] == days_ago + 7
    assert now < dated["ahead"] < time.time()
    assert worker.stop() == 0
    alerts = {r.key: json.loads(r.value)["t"] for r in broker.read(f"g{topic}.alerts")}
    assert (alerts[b"old"], alerts[b"untimed"]) == (dated["old"], dated["untimed"])


@pytest.mark.usefixtures("client")
def test_a_small_record_that_unpacks_to_101_mb_stops_nothing(broker, serve):
    topic, big = broker.topic(2), 128 << 20
    settings = {"max_request_size": big, "linger_ms": 3000, "batch_size": big}
    broker.send(topic, [run("a")], partition=0)
    with contextlib.closing(
        KafkaProducer(bootstrap_servers=broker.address, compression_type="zstd", **settings)
    ) as producer:
        for message in (run("a"), b" " * 101_000_000, run("a")):  # in one batch
            send(producer, topic, message, partition=0)
    broker.send(topic, [run("a")], partition=0)
    broker.send(topic, [run("b")], partition=1)
    worker = serve(topic)
    worker.reaches({"a": 1600, "b": 400})
    assert worker.metric("fou_rejected_records_total", reason="too_large") == 1
    assert worker.metric("fou_records_total") == 6
    assert "waiting for the brokers" not in worker.log()


@pytest.mark.parametrize("lowered", [False, True])
@pytest.mark.usefixtures("client")
def test_small_letters_are_kept_however_many_would_share_a_batch(broker, serve, lowered):
    topic, limit = broker.topic(), {"max.message.bytes": "100000"}
    broker.topic(name=f"{topic}.dead", configs={} if lowered else limit)
    worker = serve(topic, **outputs(topic)).ready()
    if lowered:
        with broker.admin() as admin:
            admin.alter_configs([ConfigResource("TOPIC", f"{topic}.dead", limit)])
        time.sleep(1)
    broker.send(topic, [b"x" * 200] * 900)
    worker.until(lambda: len(broker.read(f"{topic}.dead")) == 900)
    assert worker.metric("fou_dropped_dead_letters_total") == 0


@pytest.mark.usefixtures("client")
def test_the_marker_of_a_transaction_is_no_lost_record(broker, serve):
    topic = broker.topic()
    with broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        send(producer, topic, run("a", list(range(10))))
        producer.commit_transaction()
    worker, where = serve(topic), TopicPartition(topic, 0)
    worker.reaches({"a": 10})
    with broker.admin() as admin:
        worker.until(lambda: committed(admin, f"g{topic}", where) == 2)
        assert worker.stop() == 0
        admin.delete_records({where: 2})
    broker.send(topic, [run("b")])
    successor = serve(topic)
    successor.reaches({"a": 10, "b": 400})
    assert "ERROR" not in successor.log()


def committed(admin, group, where):
    found = admin.list_group_offsets(group)[group].get(where)
    return found and found.offset


KEEPS_FAILING = """
from kafka import errors
from fou_stream.kafka.worker import Worker

def survey(self, usual=Worker._survey):
    usual(self)
    self.surveys = getattr(self, "surveys", 0) + (self._health.waiting_for is None)
    if self.surveys % 3 == 2:
        self.surveys += 1
        raise errors.KafkaConnectionError("again")

Worker._survey = survey
import fou_stream.__main__
"""


def test_a_worker_that_keeps_restarting_is_never_ready(broker, serve):
    worker = serve(broker.topic(), program=[sys.executable, "-c", KEEPS_FAILING])
    worker.until(lambda: worker.log().count("again") >= 3)
    while worker.log().count("again") < 5:
        assert get(worker.port, "/readyz")[0] == 503
