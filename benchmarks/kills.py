"""Kill workers at random moments, and check that nothing was lost or counted twice."""

import random
import sys
import time

from benchmarks.throughput import local_broker
from tests.chaos import STREAMS, Load
from tests.servers import Worker, until


def main(kills=50):
    chance = random.Random(0)
    with local_broker() as broker:
        load = Load(broker)

        def start():
            return Worker(broker.folder, broker.address, load.topic, kafka__checkpoint_seconds=0.01)

        workers = [start(), start()]
        try:
            for _ in range(int(kills)):
                # Take one that has checkpointed, so that each kill interrupts real work.
                busy = until(lambda: [w for w in workers if w.metric("fou_checkpoints_total")], 120)
                time.sleep(chance.random())
                victim = chance.choice(busy)
                victim.kill()
                workers[workers.index(victim)] = start()
            alerts = load.check(*(worker.ready() for worker in workers))
        finally:
            load.kill()
            for worker in workers:
                worker.kill()
    print(
        f"{kills} kills, {load.sent * len(STREAMS):,} ticks, {alerts} alerts: all identical "
        "to an uninterrupted run"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
