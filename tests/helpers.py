import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fou_stream import FOU

ROOT = Path(__file__).resolve().parents[1]
FOU_STREAM = [sys.executable, "-m", "fou_stream"]


def walk(n=5000, seed=0):
    return np.cumsum(np.random.default_rng(seed).standard_normal(n))


def fed(values, times=None, **settings):
    est = FOU(**settings)
    est.update_many(values, times)
    return est


def near(expected, rel=1e-9):
    """For what `two_scale` returns, where None is an answer too."""
    return expected and tuple(x and pytest.approx(x, rel=rel) for x in expected)


def command(*arguments, **options):
    """Run the real program. No input may ever give a traceback."""
    done = subprocess.run(
        [*FOU_STREAM, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
        check=False,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def objects(done):
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def write_series(path, values):
    path.write_text("value\n" + "".join(f"{x!r}\n" for x in np.asarray(values).tolist()))
    return path


def read_terminal(descriptor):
    """All that is written to a pseudo-terminal, until its other end closes."""
    shown = b""
    with os.fdopen(descriptor, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
        while piece := terminal.read(1 << 16):
            shown += piece
    return shown.decode()
