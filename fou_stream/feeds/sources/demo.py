"""The demo's story: six simulated feeds on one fast clock, of which three have an incident."""

import itertools
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import DAY
from fou_stream.feeds.batch import Batch
from fou_stream.feeds.sources.live import beats
from fou_stream.simulation import simulate

STORY = (
    "This is a demo. Its six feeds are simulated and sped up: two hours pass each second. In the "
    "first seconds H of 'drifting' falls, then 'breaking' stops returning to its mean, and then "
    "'traffic' is flooded. Each minute brings another turn, four in all. The other three feeds "
    "stay healthy."
)
SETTINGS: dict[str, dict[str, Any]] = {
    "traffic": {"kind": "increment", "period": DAY},
    "price": {"kind": "price"},
}
_STEP, _BEAT, _PER_BEAT = 60.0, 0.1, 12  # seconds of its own clock and of the wall's; and ticks
_TURN = 7200  # ticks in a minute, and in the past that it begins with
_BREAK, _FLOOD = 600, slice(1800, 2760)  # within a turn
_TURNS, _PULL = 4, 0.05


def demo_feed() -> Iterator[list[Batch]]:
    """Its past comes at once. Its present begins at the next midnight."""
    start, pace = (time.time() // DAY + 1) * DAY - _TURN * _STEP, beats(_BEAT)
    for turn, feeds in enumerate(demo_turns()):
        times, size = (
            start + _STEP * (turn * _TURN + np.arange(_TURN)),
            _PER_BEAT if turn else _TURN,
        )
        for first, _ in zip(range(0, _TURN, size), pace, strict=False):
            part, lines = slice(first, first + size), np.zeros(size, np.int64)
            yield [Batch(name, values[part], times[part], lines) for name, values in feeds.items()]


def demo_turns() -> Iterator[dict[str, Array]]:
    rng = np.random.default_rng(2)
    ends, means = defaultdict[str, float](float), defaultdict[str, float](float)

    def path(name: str, hurst: float, lam: float = 0.0, n: int = _TURN) -> Array:
        """It goes on from where it was. Its mean is where it last ceased to walk."""
        start, mean = ends[name], means[name]
        values = mean + simulate(n + 1, hurst=hurst, lam=lam, y0=start - mean, seed=rng)[1:]
        ends[name], means[name] = float(values[-1]), mean if lam else float(values[-1])
        return values

    hours = 2 * np.pi * np.arange(_TURN) * _STEP / DAY
    day = 40_000 * np.exp(-0.6 * np.cos(hours - 1) - 0.2 * np.cos(2 * hours))
    for turn in itertools.count():
        traffic = day * (1 + simulate(_TURN, hurst=0.8, sigma=0.1, kind="increment", seed=rng))
        traffic[_FLOOD] *= 3 if 0 < turn <= _TURNS else 1
        was_changed, is_changed = (0 < each < _TURNS and each % 2 for each in (turn - 1, turn))
        pulls = [0.0 if changed else _PULL for changed in (was_changed, is_changed)]
        yield {
            "spread": path("spread", 0.6, 0.02),
            "rough": path("rough", 0.15),
            "drifting": path("drifting", 0.4 if is_changed else 0.7),
            "breaking": np.r_[
                path("breaking", 0.5, pulls[0], _BREAK),
                path("breaking", 0.5, pulls[1], _TURN - _BREAK),
            ],
            "traffic": traffic.round(),
            "price": 100 * np.exp(2e-4 * (path("price", 0.5) + rng.choice([-1, 1], _TURN))),
        }
