"""A short form of benchmarks/kills.py, and the other ways in which a worker can be disturbed."""

import random
import signal
import time

import pytest

from tests.chaos import STREAMS, Load
from tests.servers import Broker, Worker, get

pytestmark = pytest.mark.usefixtures("client")


@pytest.fixture
def load(broker, owned):
    return owned(Load(broker))


def checkpointing(worker):
    before = worker.until(lambda: [worker.metric("fou_checkpoints_total")])[0]
    worker.until(lambda: worker.metric("fou_checkpoints_total") > before)
    return worker


def test_kill_at_random_moments(load, serve):
    moments = random.Random(0)
    for _ in range(3):
        worker = checkpointing(serve(load.topic, kafka__checkpoint_seconds=0.01))
        time.sleep(moments.random())
        worker.kill()
    load.check(serve(load.topic))


def test_sigterm_checkpoints_and_exits_cleanly(broker, serve):
    topic = broker.topic()
    broker.send(topic, [{"stream": "a", "value": i % 7} for i in range(50)])
    worker = serve(topic, kafka__checkpoint_seconds=3600)
    before = worker.reaches({"a": 50})
    assert worker.metric("fou_checkpoints_total") == 0
    assert worker.stop() == 0
    successor = serve(topic)
    assert successor.reaches({"a": 50}) == before
    assert successor.metric("fou_records_total") == 0


def test_scaling_out_and_in_under_load(load, serve):
    first = checkpointing(serve(load.topic))
    workers = [first, serve(load.topic), serve(load.topic)]

    def shared_out():
        held = [list(worker.estimates()) for worker in workers]
        return all(held) and sorted(name for names in held for name in names) == sorted(STREAMS)

    first.until(shared_out)
    for name in checkpointing(workers[1]).estimates():
        assert f'"{name}"' not in get(first.port, "/metrics")[1]
    assert [workers[0].stop(), workers[2].stop()] == [0, 0]
    load.check(workers[1])


def test_a_frozen_worker_cannot_overwrite_newer_state(load, serve):
    sleeper = checkpointing(serve(load.topic, kafka__checkpoint_seconds=1))
    time.sleep(0.5)  # so that it holds work that is not saved
    sleeper.signal(signal.SIGSTOP)
    successor = serve(load.topic)
    successor.until(lambda: len(successor.estimates()) == len(STREAMS))
    checkpointing(successor)
    load.kill()
    successor.reaches(dict.fromkeys(STREAMS, load.sent))
    assert successor.stop() == 0
    # It wakes with a checkpoint due, and nothing later will cover up what it writes.
    sleeper.signal(signal.SIGCONT)
    sleeper.reaches(dict.fromkeys(STREAMS, load.sent))
    sleeper.kill()
    witness = serve(load.topic)
    witness.reaches(dict.fromkeys(STREAMS, load.sent))
    assert witness.metric("fou_records_total") == 0
    load.check(witness)


def test_a_broker_that_is_not_up_yet_and_then_restarts(owned, tmp_path):
    broker = owned(Broker(tmp_path, "--light"))
    idle = owned(Worker(tmp_path, broker.address, "later"))
    idle.until(lambda: "waiting for the brokers at" in get(idle.port, "/readyz")[1])
    assert (get(idle.port, "/readyz")[0], get(idle.port, "/healthz")[0]) == (503, 200)
    broker.start()
    idle.until(lambda: "waiting for the topic 'later', which does not exist" in idle.log())
    broker.send(broker.topic(name="later"), [b"1"])
    idle.ready().reaches({"default": 1})
    assert idle.stop() == 0

    load = owned(Load(broker))
    worker = checkpointing(owned(Worker(tmp_path, broker.address, load.topic)))
    broker.kill()
    broker.start()
    load.check(checkpointing(worker))
