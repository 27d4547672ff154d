"""Which tick is being taken, for the sinks that have to date what they find."""

from fou_stream.core.native import NAN


class Moment:
    """`tick` counts from 1, and `time` is NaN for a tick without one.

    While `halts` is set, a run of ticks ends with the one that raises a drift alarm.
    """

    def __init__(self) -> None:
        self.tick, self.time, self.halts = 0, NAN, False
