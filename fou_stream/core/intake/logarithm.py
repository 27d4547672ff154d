"""Takes the logarithm of amounts, after the grid has made them."""

from math import isnan, log

from fou_stream.core.native import NAN
from fou_stream.core.sink import Relay, Sink
from fou_stream.core.state.parts import Pieces, Reader, fields

_STATE = ("smallest",)


class Logarithm(Relay):
    """A zero counts as half of the smallest amount so far, and as missing before there is one."""

    def __init__(self, sink: Sink) -> None:
        Relay.__init__(self, sink)
        self.smallest = NAN

    def push(self, x: float) -> None:
        self.sink.push(self._of(x))

    def revise(self, x: float) -> None:
        x = self._of(x)
        if not isnan(x):
            self.sink.revise(x)

    def _of(self, x: float) -> float:
        if x <= 0.0:
            return log(self.smallest) - log(2.0)
        if not x >= self.smallest and not isnan(x):
            self.smallest = x
        return log(x)

    def save(self) -> Pieces:
        return [fields(self, _STATE)]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
