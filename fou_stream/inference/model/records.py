"""The model's parameters, and what it must know of how a stream was sampled."""

from typing import Annotated, NamedTuple

from fou_stream.core.layout import MAX_ROWS, Header
from fou_stream.core.record import Doubles, Record, offset, size

MAX_COMPONENTS, MAX_TERMS = 6, 31  # that `effects` has room for


class Theta(Record):
    """The parameters θ, with time in steps. `spectrum` has the density that they give."""

    log_amplitude: float
    hurst: float
    lam: float
    components: Annotated[Doubles, MAX_COMPONENTS]  # the size of each in `effects`
    cycle: float  # the power of one that was not taken out
    log_frequency: float  # and where it lies
    trend: float  # the power of a steady slope


theta_at = Theta.at
# Where each lies in θ as a vector, and so in a matrix that has a row for each.
PARAMETERS = size(Theta)
LOG_AMPLITUDE = offset(Theta, "log_amplitude")
HURST = offset(Theta, "hurst")
LAM = offset(Theta, "lam")
COMPONENTS = offset(Theta, "components")
CYCLE = offset(Theta, "cycle")
LOG_FREQUENCY = offset(Theta, "log_frequency")
TREND = offset(Theta, "trend")
BY_PARAMETER = PARAMETERS * MAX_ROWS  # the size of that matrix


class Penalty(NamedTuple):
    """By how much a departure from the plain model must lower χ², for each of two purposes."""

    selection: float  # to be reported
    confidence_set: float  # for the bands to cover it


class Term(Record):
    """A parameter that is set free between two bounds, or held where those are equal."""

    effect: int  # as a bit, or 0 if users are not told of it
    family: int
    parameter: int
    low: float
    high: float
    penalty: Penalty
    starts: int  # further ones between the bounds, where χ² has several minima


class Terms(Record):
    count: int
    items: Annotated[list[Term], MAX_TERMS]


class Design(Record):
    """How the rows of a diagram came about. There are `count` octaves, and then the variance."""

    header: Header
    count: int
    sizes: Annotated[Doubles, MAX_ROWS]  # the effective number of samples that each row covers
    n: float  # that of all
    present: float  # the share of the samples that are not missing
    held: float  # and of those that were held through a hole
    amounts: bool
    order: int  # of the filter
    span: float  # the samples that it spans at scale 1
