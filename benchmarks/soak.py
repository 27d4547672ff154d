"""Two weeks of 20,000 short-lived pods beside a few links, read through failures and kills.

`python -m benchmarks.soak [KILLS] [SEED]`. tests/prometheus/soak.py says what is done.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import table
from tests.prometheus import soak


def main(kills=30, seed=0):
    with tempfile.TemporaryDirectory() as folder:
        found = soak.run(Path(folder), 14 * 1440, 50, int(kills), int(seed))
    counts = found.series, found.kills, found.failures, found.compared, len(found.unequal)
    header = ["Series", "Kills", "Failed replies", "Alive in the last 6 hours", "Of those, unequal"]
    table("The soak", header, [[f"{count:,}" for count in counts]])
    parts = np.array_split(np.array(found.memory), 5)
    rows = [[i, *(f"{most:,.0f}" for most in part.max(axis=0))] for i, part in enumerate(parts, 1)]
    table("The unbroken run", ["Fifth of the history", "Memory, MB", "Streams held"], rows)
    sys.exit(bool(found.unequal))


if __name__ == "__main__":
    main(*sys.argv[1:])
