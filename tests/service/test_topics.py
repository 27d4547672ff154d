"""Topics that are set up wrongly, made anew, or that lose records."""

import os

import pytest
from kafka import errors
from kafka.protocol.api_key import ApiKey

from fou_stream.kafka import topics
from fou_stream.kafka.config import Kafka
from tests.helpers import fed, walk
from tests.servers import Broker, Worker, until

PATH = walk(2600).tolist()


def ticks(values):
    return [{"stream": "a", "value": x} for x in values]


def assert_goes_on(worker, before, after):
    """With one missing sample between them."""
    row = worker.reaches({"a": len(before) + 1 + len(after)})["a"]
    assert (
        row["hurst"]["value"] == fed([*before, None, *after], halflife=4096).estimate().hurst.value
    )


def saved(worker, count):
    worker.reaches({"a": count})
    assert worker.stop() == 0


def make_anew(broker, topic, configs=None):
    with broker.admin() as admin:
        admin.delete_topics([topic])
    until(lambda: broker.topic(name=topic, configs=configs))


def test_a_topic_made_anew_while_the_worker_is_down(broker, serve):
    topic = broker.topic()
    broker.send(topic, ticks(PATH[:1000]))
    saved(serve(topic), 1000)
    make_anew(broker, topic)
    broker.send(topic, ticks(PATH[1000:2500]))
    worker = serve(topic)
    assert_goes_on(worker, PATH[:1000], PATH[1000:2500])
    assert "the topic was made anew" in worker.log()
    assert worker.stop() == 0
    assert_goes_on(serve(topic), PATH[:1000], PATH[1000:2500])


@pytest.mark.parametrize("count", [300, 1500])
@pytest.mark.usefixtures("client")
def test_a_topic_made_anew_under_a_running_worker(broker, serve, count):
    topic = broker.topic()
    broker.send(topic, ticks(PATH[:1000]))
    saved(serve(topic), 1000)
    worker = serve(topic)
    worker.ready().reaches({"a": 1000})
    make_anew(broker, topic)
    broker.send(topic, ticks(PATH[1000:][:count]))
    assert_goes_on(worker, PATH[:1000], PATH[1000:][:count])


@pytest.mark.usefixtures("client")
def test_a_state_topic_made_anew_under_a_running_worker_is_rebuilt_from_the_input(broker, serve):
    topic = broker.topic()
    broker.send(topic, ticks(PATH[:1000]))
    saved(serve(topic), 1000)
    worker, state = serve(topic), f"g{topic}.{topic}.state"
    worker.ready().reaches({"a": 1000})
    make_anew(broker, state, {"cleanup.policy": "compact"})
    broker.send(topic, ticks(PATH[1000:1100]))
    worker.until(lambda: f"{state!r}, which has been deleted" in worker.log())
    saved(worker.ready(), 1100)
    successor = serve(topic)
    successor.reaches({"a": 1100})
    assert successor.metric("fou_records_total") == 0


@pytest.mark.usefixtures("client")
def test_a_log_that_lost_its_tail(owned, tmp_path):
    """As in an unclean election. Records may have taken the place of the lost ones, or not yet."""
    broker = owned(Broker(tmp_path, "--light")).start()

    def serve(topic):
        return owned(Worker(tmp_path, broker.address, topic))

    short, regrown, watched = names = [broker.topic() for _ in range(3)]
    logs = [tmp_path / "data" / f"{topic}-0" / f"{0:020}.log" for topic in names]
    for topic in names:
        broker.send(topic, ticks(PATH[:1000]))
    sizes = [log.stat().st_size for log in logs]
    for topic in names:
        broker.send(topic, ticks(PATH[1000:1010]))
    for worker in [serve(topic) for topic in names]:
        saved(worker, 1010)
    running = serve(watched)
    running.ready().reaches({"a": 1010})
    broker.kill()
    for log, size in zip(logs, sizes, strict=True):
        os.truncate(log, size)
    broker.start()

    first = serve(short)
    assert_goes_on(first, PATH[:1010], [])
    assert "the log lost its tail; its streams go on from offset 1000" in first.log()
    for topic in names:
        broker.send(topic, ticks(PATH[1010:1050]))
    for worker in (first, serve(regrown), running):
        assert_goes_on(worker, PATH[:1010], PATH[1010:1050])


@pytest.mark.parametrize("policy", ["delete", "compact,delete"])
def test_a_state_topic_that_expires_is_refused(broker, serve, policy):
    topic = broker.topic()
    broker.topic(name=f"g{topic}.{topic}.state", configs={"cleanup.policy": policy})
    worker = serve(topic)
    assert worker.wait() == 1
    assert f"cleanup.policy={policy}" in worker.log()


class Managed:
    """The real broker's admin client, with the limits that a managed service documents."""

    def __init__(self, admin):
        self._admin = admin

    def __getattr__(self, name):
        return getattr(self._admin, name)

    def create_topics(self, wanted):
        if any(set(topic["configs"]) - {"cleanup.policy"} for topic in wanted.values()):
            raise errors.PolicyViolationError
        self._admin.create_topics(wanted)

    def describe_configs(self, *_, **__):
        raise errors.TopicAuthorizationFailedError

    def api_versions(self):
        return self._admin.api_versions() | {ApiKey.TxnOffsetCommit: (0, 2)}


def test_a_cluster_that_forbids_settings_and_hides_them(broker, caplog):
    config = Kafka(topic=broker.topic(2))
    with broker.admin() as admin:
        source = topics.describe(admin, config.topic)
        topics.prepare(Managed(admin), config, source, reset=False)
        assert "cannot read the cleanup.policy" in caplog.text
        caplog.clear()
        topics.prepare(admin, config, source._replace(replicas=3), reset=False)
        assert [r.message[:60] for r in caplog.records if r.name == "fou_stream"] == [
            f"{config.state!r} has 1 replicas, not 3, so the loss of a broker"[:60]
        ]


def test_brokers_that_cannot_fence_are_refused(broker):
    with broker.admin() as admin:
        topics.require_fencing(admin)
        with pytest.raises(ValueError, match=r"Kafka 2\.5"):
            topics.require_fencing(Managed(admin))


def test_the_replication_factor_can_be_set(broker, serve):
    worker = serve(broker.topic(), kafka__replication_factor=2)
    worker.until(lambda: "InvalidReplicationFactor" in worker.log())
    assert worker.metric("fou_ready") == 0
