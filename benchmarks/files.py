"""`fou-stream estimate` on five million rows, beside pandas reading them."""

import compileall
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import fou_stream
from benchmarks.common import machine, race, table
from fou_stream import simulate

ROWS = 5_000_000


def main():
    compileall.compile_dir(Path(fou_stream.__file__).parent, quiet=1)  # as an install does
    values = simulate(ROWS, hurst=0.7, lam=0.01, mean=100, seed=1)
    seconds = 1_700_000_000 + np.arange(ROWS)
    shapes = {
        "ISO time, value": {"time": seconds.astype("M8[s]"), "value": values},
        "epoch time, value": {"time": seconds, "value": values},
        "value alone": {"value": values},
        "value alone, 4 decimals": {"value": values.round(4)},
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ticks.csv")

        def run(*arguments):
            return lambda: subprocess.run(
                [sys.executable, *arguments, path], check=True, capture_output=True
            )

        for name, columns in shapes.items():
            pyarrow.csv.write_csv(pa.table(columns), path)
            told, untold, program, call = race(
                run("-m", "fou_stream", "estimate", "--kind", "level", "--period", "none"),
                run("-m", "fou_stream", "estimate"),
                run("-c", "import pandas, sys; pandas.read_csv(sys.argv[1])"),
                lambda: pd.read_csv(path),
                rounds=5,
            )
            ratios = told / program, untold / program, untold / call
            rows.append([name, f"{program:.2f} s", *(f"{ratio:.2f}" for ratio in ratios)])
    print(machine())
    header = ["Columns", "pandas, a program", "With settings", "With none", "Over the call alone"]
    table("Five million rows", header, rows)


if __name__ == "__main__":
    main()
