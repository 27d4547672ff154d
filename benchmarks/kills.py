"""Mixed faults on a cluster, which must lose nothing. `python -m benchmarks.kills [FAULTS]`."""

import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.common import table
from tests.chaos import STREAMS
from tests.faults import Faults
from tests.servers import Cluster

# One round. A broker takes the longest to come back.
ROUND = [*["kill"] * 8, *["freeze"] * 5, *["scale"] * 8, *Faults.BROKER]


def main(count=200):
    seconds = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        cluster, faults = Cluster(Path(folder)), None
        try:
            faults = Faults(cluster.start(), pause=0.5)
            faults.recover()
            plan = (ROUND * int(count))[: int(count)]
            faults.chance.shuffle(plan)
            for i, fault in enumerate(plan, 1):
                seconds[fault].append(faults.make(fault))
                print(f"{i}: {fault}, {seconds[fault][-1]:.1f} s", file=sys.stderr)
            alerts = faults.check()
        finally:
            if faults:
                faults.kill()
            cluster.kill()
    rows = [
        [fault.replace("_", " "), len(times), f"{np.median(times):.1f}", f"{max(times):.1f}"]
        for fault in dict.fromkeys(ROUND)
        if (times := seconds[fault])
    ]
    table("Seconds to recover", ["Fault", "Times", "Median", "Longest"], rows)
    print(
        f"{count} faults, {faults.load.sent * len(STREAMS):,} ticks, {alerts} alerts: all "
        "identical to an unbroken run"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
