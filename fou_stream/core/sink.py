"""What the grid hands its samples to."""

from fou_stream.core.native import Doubles


class Sink:
    def push(self, x: float) -> None:
        """Take the next sample; NaN if it is missing."""

    def extend(self, values: Doubles, count: int, missing: int) -> None:
        """Take a run of samples, of which `missing` are NaN."""
        for i in range(count):
            self.push(values[i])

    def revise(self, x: float) -> None:
        """Replace the newest sample by one that is not missing."""

    def cut(self) -> None:
        """Keep every filter from spanning this point."""

    def align(self, t: float) -> None:
        """Hear the time of the next sample. Only a grid that is `clocked` tells it."""


class Relay(Sink):
    """Passes samples on to another sink. Subclasses change them on the way."""

    def __init__(self, sink: Sink) -> None:
        self.sink = sink

    def cut(self) -> None:
        self.sink.cut()

    def align(self, t: float) -> None:
        self.sink.align(t)


class Tee(Sink):
    """Gives every sample to two sinks."""

    def __init__(self, first: Sink, second: Sink) -> None:
        self.first = first
        self.second = second

    def push(self, x: float) -> None:
        self.first.push(x)
        self.second.push(x)

    def extend(self, values: Doubles, count: int, missing: int) -> None:
        self.first.extend(values, count, missing)
        self.second.extend(values, count, missing)

    def revise(self, x: float) -> None:
        self.first.revise(x)
        self.second.revise(x)

    def cut(self) -> None:
        self.first.cut()
        self.second.cut()

    def align(self, t: float) -> None:
        self.first.align(t)
        self.second.align(t)
