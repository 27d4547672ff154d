"""Brings a snapshot of an older format up to date. docs/formats.md describes each format.

A migration spells out the sizes of the format that it reads, and takes none from the live code.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from fou_stream.core.native import Array


class Snapshot(NamedTuple):
    """A constructor's arguments, and the state of each part of what it built."""

    arguments: dict[str, Any]
    parts: dict[str, Array]


def _name_the_parts(old: Snapshot) -> Snapshot:
    """Format 1 ran them together: the ticks, the memory or the test, the grid, the spike guard."""
    state = old.parts["all"]
    guard = len(state) - (22 if old.arguments.get("spikes") else 0)
    grid = guard - 15
    stage = "test" if "false_alarm_every" in old.arguments else "memory"
    parts = {"ticks": state[:1], stage: state[1:grid], "grid": state[grid:guard]}
    if guard < len(state):
        parts["spikes"] = state[guard:]
    return Snapshot(old.arguments, parts)


# By the version that each reads; it writes the next.
MIGRATIONS: dict[int, Callable[[Snapshot], Snapshot]] = {1: _name_the_parts}
