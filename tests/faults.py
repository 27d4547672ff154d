"""Faults for workers on a cluster, each made while a checkpoint is open."""

import itertools
import random
import signal
import time

from kafka import TopicPartition
from kafka.admin import OffsetSpec

from tests.chaos import STREAMS, Load
from tests.servers import CLIENTS, Worker, until

_SESSION_SECONDS = 3


class Faults:
    """Keeps two or three workers on a load. New ones take these clients in turn."""

    WORKER = ("kill", "freeze", "scale")
    BROKER = ("input_leader", "state_leader", "group_coordinator", "transaction_coordinator")

    def __init__(self, cluster, pause=0.1, clients=CLIENTS):
        self._clients = itertools.cycle(clients)
        self.cluster = cluster
        self.load = Load(cluster, pause=pause)
        self.state = f"g{self.load.topic}.{self.load.topic}.state"
        self.chance = random.Random(0)
        self.workers = [self._start(), self._start()]

    def _start(self):
        return Worker(
            self.cluster.folder,
            self.cluster.address,
            self.load.topic,
            kafka__client=next(self._clients),
            kafka__checkpoint_seconds=0.01,
            kafka__session_timeout_seconds=_SESSION_SECONDS,
            service__refresh_seconds=0.5,
        )

    def kill(self):
        self.load.kill()
        for worker in self.workers:
            worker.kill()

    def check(self):
        return self.load.check(*(worker.ready() for worker in self.workers))

    def make(self, fault):
        """Gives the seconds until every stream is fitted and saved with ticks from after it."""
        node = fault in self.BROKER and until(lambda: self._node(fault))
        victim = self._halted_in_a_checkpoint()
        began, sent = time.monotonic(), self.load.sent
        if node:
            node.kill()
        elif fault == "kill":
            victim.kill()
            self.workers[self.workers.index(victim)] = self._start()
        elif fault == "freeze":
            time.sleep(_SESSION_SECONDS * self.chance.uniform(0.5, 2))
        elif len(self.workers) == 2:
            self.workers.append(self._start())
        else:
            victim.signal(signal.SIGTERM)
            victim.signal(signal.SIGCONT)
            assert victim.wait() == 0, victim.log()[-3000:]
            self.workers.remove(victim)
        victim.signal(signal.SIGCONT)
        self.recover(sent)
        seconds = time.monotonic() - began
        self.load.counted_by(self.workers)
        if node:
            self.cluster.start()
        return seconds

    def _node(self, fault):
        topics = (self.load.topic, self.state, "__consumer_offsets", "__transaction_state")
        partition = self.chance.randrange(3) if fault.endswith("leader") else 0
        return self.cluster.leader(topics[self.BROKER.index(fault)], partition)

    def _halted_in_a_checkpoint(self):
        """A worker that is stopped while the state topic has records that are not yet decided."""
        wanted = {TopicPartition(self.state, i): OffsetSpec.LATEST for i in range(3)}
        busy = until(lambda: [worker for worker in self.workers if worker.estimates()])
        victim = self.chance.choice(busy)

        with self.cluster.admin() as admin:

            def undecided():
                ends = admin.list_partition_offsets(wanted)
                decided = admin.list_partition_offsets(wanted, "read_committed")
                return any(decided[where].offset < ends[where].offset for where in wanted)

            def halted():
                deadline = time.monotonic() + 1
                while not undecided() and time.monotonic() < deadline:
                    pass
                victim.signal(signal.SIGSTOP)
                caught = False
                try:
                    # Another worker's checkpoint would end meanwhile.
                    caught = undecided() and not time.sleep(0.2) and undecided()
                finally:
                    if not caught:
                        victim.signal(signal.SIGCONT)
                return caught

            until(halted, 120, self._logs)
        return victim

    def recover(self, sent=0):
        def caught_up():
            held = {worker: worker.estimates().values() for worker in self.workers}
            ticks = [row["ticks"] for rows in held.values() for row in rows]
            whole = len(ticks) == len(STREAMS) and min(ticks) > sent + 100
            return whole and [worker for worker, rows in held.items() if rows]

        def saved_since(moment):
            owners = caught_up()
            name = "fou_last_checkpoint_timestamp_seconds"
            return owners and all(worker.metric(name) > moment for worker in owners)

        until(caught_up, 180, self._logs)
        moment = time.time()
        until(lambda: saved_since(moment), 180, self._logs)

    def _logs(self):
        return "\n".join(worker.log()[-3000:] for worker in self.workers)
