"""What the accumulators hand to inference."""

from dataclasses import dataclass
from typing import NamedTuple

from fou_stream.core.native import Array


class CycleSummary(NamedTuple):
    """What inference must know of a cycle that was taken out.

    Attributes
    ----------
    period, width
        In samples: the cycle, and a bin of its profile if that is wider than a sample, or else 0.
    periods
        How many have passed.
    gain
        The share of the profile that a period replaces, once it has settled.
    mean
        Of the samples, before the cycle was taken out.
    withheld
        Samples that only taught the profile.
    """

    period: float
    periods: float
    gain: float
    width: float
    mean: float
    withheld: int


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
    held
        The weight of the samples that `bridge` has held.
    exposure
        Cells like those above, from `exposure`, once the stream has had a gap.
    """

    cells: Array
    length: int
    decay: float
    unbroken: bool
    held: float
    exposure: Array | None
    cycle: CycleSummary | None = None
