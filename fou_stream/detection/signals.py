"""What the control chart and the watch for silence tell of: that something began, or ended."""

from typing import Literal, NamedTuple


class Signal(NamedTuple):
    """Times are NaN where the ticks have none.

    Attributes
    ----------
    time, tick
        When it was raised, or when it ended.
    value, expected
        The sample that lay furthest out so far, and what had been expected in its place.
    """

    kind: Literal["surge", "drop", "stale"]
    turn: Literal["raised", "returned", "accepted"]
    time: float
    tick: int
    began: float
    began_tick: int
    value: float = 0.0
    expected: float = 0.0
