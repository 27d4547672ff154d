"""Leaves out ticks that only fill a gap: by holding the last value, or along a straight line."""

from math import fabs

from fou_stream.core.native import NAN
from fou_stream.core.state.parts import Pieces, Reader, fields

_STATE = ("last", "step")


class Fills:
    """A line may be off by the `tolerance`, for rounding. A run of zeros is a feed that is idle."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.last = self.step = NAN

    def kept(self, x: float) -> float:
        """NaN for a fill."""
        step = x - self.last
        bend, self.last, self.step = fabs(step - self.step), x, step
        return NAN if x != 0.0 and (step == 0.0 or bend < self.tolerance) else x

    def save(self) -> Pieces:
        return [fields(self, _STATE)]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
