"""A stream's sums, block by block."""

from typing import Annotated

from fou_stream.core.layout import BLOCKS, MAX_ROWS
from fou_stream.core.record import Doubles, Record

LATEST_RUNS = 5  # of the latest samples that are tested for a break: all, half of them, and so on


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


class Fitted(Record):
    """What the test for a broken reversion takes from a fit."""

    hurst: float
    energy: float  # the mean square at scale 1, without any bursts
    gain: float  # the variance of a step, over that
    reverts: bool
    wanders: bool
    allows_walk: bool  # whether the earlier part's mean is taken to wander too


class Reference(Record):
    """The earlier part of a path, which the later part is held against."""

    mean: float
    variance: float
    energy: float  # the mean square at scale 1
    hurst: float
    lam: float
    length: float  # in samples
    unseen: float  # the variance of its mean, as a share of the path's
    walk: float  # the variance that a step adds to a wandering mean
    slope: float  # by which a pair's ratio then differed
    leg_mean: float
    leg_variance: float


class Break(Record):
    """Of the reversion, at the start of the block `after`."""

    statistic: float
    by_age: bool  # which blocks those are
    after: int
    returns: float  # λT of the earlier part
    walks: bool  # whether the later part shows no reversion even to a wandering mean
