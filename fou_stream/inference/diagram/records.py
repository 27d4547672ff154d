"""A stream's sums, block by block."""

from typing import Annotated

from fou_stream.core.layout import BLOCKS, MAX_ROWS
from fou_stream.core.record import Doubles, Record


class Block(Record):
    """One stretch of the stream. The vectors have a number for each row."""

    place: int  # of its cell, in the stream's sums
    weight: float  # of its samples
    length: float  # in samples, with those that are missing
    squares: Annotated[Doubles, MAX_ROWS]  # the weighted sum of the squared outputs
    weights: Annotated[Doubles, MAX_ROWS]  # and those outputs' weight


class Blocks(Record):
    """Those that have samples, oldest first."""

    count: int
    rows: int
    weight: float
    held: float  # the weight of the samples that were held through holes
    present: float  # the share of the samples that are not missing
    items: Annotated[list[Block], BLOCKS]


class Split(Record):
    """A change point. The blocks from `before_end` up to `after` may have samples of both sides."""

    margin: float  # by which its statistic exceeds the threshold
    before_end: int
    after: int
    since: float  # samples
    resolution: float  # the length of the two blocks beside it


class Reference(Record):
    """The earlier part of a path, which the later part is held against."""

    variance: float
    step_variance: float
    hurst: float
    lam: float
    length: float  # in samples
    walk: float  # the variance that a step adds to a wandering mean
