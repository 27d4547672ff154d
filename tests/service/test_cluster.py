"""A short form of benchmarks/kills.py: three brokers, of which two must have each record."""

from tests.faults import Faults
from tests.servers import Cluster


def test_leaders_coordinators_and_workers_die_in_the_middle_of_checkpoints(owned, tmp_path):
    cluster = owned(Cluster(tmp_path)).start()
    faults = owned(Faults(cluster, pause=0.3))
    faults.recover()
    with cluster.admin() as admin:
        made = admin.describe_topics([faults.state, f"g{faults.load.topic}.alerts"])
    assert {len(p["replica_nodes"]) for topic in made for p in topic["partitions"]} == {3}
    for fault in ("kill", *Faults.BROKER):
        faults.make(fault)
    faults.check()
