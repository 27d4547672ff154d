"""A stream's sums, block by block."""

from typing import Annotated

from fou_stream.core.layout import BLOCKS, MAX_ROWS
from fou_stream.core.record import Doubles, Record


class Block(Record):
    """One stretch of the stream. The vectors have a number for each row."""

    place: int  # of its cell, in the stream's sums
    length: float  # in samples
    squares: Annotated[Doubles, MAX_ROWS]  # the weighted sum of the squared outputs
    weights: Annotated[Doubles, MAX_ROWS]  # and those outputs' weight


class Blocks(Record):
    """Those that have samples, oldest first."""

    count: int
    items: Annotated[list[Block], BLOCKS]
