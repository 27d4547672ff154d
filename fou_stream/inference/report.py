"""An `Estimate` as flat numbers, which compiled code writes and the worker reads by the column."""

from typing import Annotated, NamedTuple

from fou_stream.core.layout import MAX_OCTAVES
from fou_stream.core.record import Record, dtype, missing, size
from fou_stream.inference.results import FLAGS

(
    CONSTANT,
    HURST_OUT_OF_RANGE,
    NO_MEAN_REVERSION,
    COARSE_SAMPLING,
    POOR_FIT,
    UNREMOVED_CYCLE,
    CHANGED,
    REVERSION_BROKEN,
    DOUBTFUL_KIND,
    COARSE_TICKS,
) = (1 << i for i in range(len(FLAGS)))


class Band(NamedTuple):
    """As an `Interval`. It is full of NaN if there is none."""

    value: float
    low: float
    high: float
    stderr: float


class Moments(NamedTuple):
    """What the two-scale estimator reads: its two mean squares, and the second moment μ₂."""

    fine: float
    coarse: float
    second: float


class TwoScale(NamedTuple):
    """What it gives, with NaN for what does not exist."""

    hurst: float
    sigma: float
    lam: float


class MeanFilter(NamedTuple):
    """A wandering mean is the newest sample and a moving average of the others, mixed."""

    rate: float  # at which that average forgets, a step
    newest: float  # the newest sample's share


class Point(Record):
    """Of the log-scale diagram, as an `Octave`."""

    observed: float
    fitted: float
    stderr: float
    without_effects: float


class Summary(Record):
    """`n` is NaN while there is no estimate."""

    hurst: Band
    sigma: Band
    lam: Band
    alpha: Band
    noise: Band
    sd: Band
    mean: float
    centre: float  # the mean of the samples as the pyramid has them: as logarithms, or less a cycle
    n: float
    finest: int  # scale, or 0
    coarsest: int
    flags: int  # as bits, in the order of `FLAGS`
    effects: int  # and of `EFFECTS`
    burstiness: float  # from 0 to 1: how clearly the volatility varies
    since: float  # samples, if H has changed
    wander: Band
    mean_filter: MeanFilter
    halving_rate: Band  # log(2) over the halving time, as λ is over the half-life
    reversion_score: float  # the test against a walk, as a normal quantile


class Report(Summary):
    before: Band  # H on each side of that change
    after: Band
    resolution: float  # as in `Split`
    broken_since: float  # samples, if the reversion has broken
    octave_count: int
    octaves: Annotated[list[Point], MAX_OCTAVES]


class Change(Record):
    """Of H. `since` is 0 if there is none."""

    since: float
    resolution: float  # as in `Split`
    before: Band
    after: Band


report_at = Report.at
REPORT_SIZE = size(Report)
NO_REPORT = missing(Report)
REPORT_DTYPE, SUMMARY_DTYPE = dtype(Report), dtype(Summary)
