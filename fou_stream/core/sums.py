"""What the accumulators hand to inference."""

from dataclasses import dataclass

from fou_stream.core.native import Array


@dataclass(frozen=True, slots=True)
class Sums:
    """The sums over consecutive blocks of a stream. The newest sample weighs 1.

    Attributes
    ----------
    cells
        One row a block, laid out as in `layout`.
    length
        Steps covered, missing ones included.
    decay
        A sample that is k steps old weighs exp(-decay k).
    unbroken
        False if a gap was cut out, across which samples are not one path.
    """

    cells: Array
    length: int
    decay: float
    unbroken: bool
