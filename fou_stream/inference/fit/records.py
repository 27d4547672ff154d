"""A candidate model, its fit, and the error of an estimate."""

from typing import Annotated, NamedTuple

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.record import Doubles, Record
from fou_stream.inference.model.records import Penalty, Theta

MAX_FITS = 192  # that one search keeps; the most that a benchmark's feed has needed is half of it


class Candidate(NamedTuple):
    """The plain model with a set of the terms of `effects`, on a range of octaves."""

    first: int
    last: int
    terms: int


class Fit(Record):
    """A candidate at its best θ. The last two fields are set once it is in a search's table."""

    candidate: Candidate
    theta: Theta
    chi2: float
    hurst_variance: float  # on a Gaussian feed
    expected: Annotated[Doubles, MAX_ROWS]  # every row's log mean square, fitted or not
    penalty: Penalty
    explored: bool  # whether its neighbours have been fitted


class Fits(Record):
    count: int
    items: Annotated[list[Fit], MAX_FITS + 2]  # a selection may add two to those of the table


class KindTest(NamedTuple):
    """Of the values as the other kind: was it fitted, has it won, is it in the confidence set?"""

    made: bool
    won: bool
    plausible: bool


class Error(NamedTuple):
    stderr: float
    half_width: float  # of the band
    bias: float  # a known one, which extends one side of the band
