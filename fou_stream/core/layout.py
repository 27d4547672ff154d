"""How the sums are laid out. A cell holds those over one stretch of a stream, as a run of doubles.

Cells differ in length, and are saved as they are, so their numbers are reached by these indices.
"""

from typing import Annotated

from fou_stream.core.record import Doubles, Record, size

# The moments of the samples that are not missing: their weight, which without forgetting is their
# count; their mean in two parts, which keeps its digits at any level; and their squares about it.
WEIGHT, MEAN_HIGH, MEAN_LOW, DEVIANCE, FIRST_ROW = range(5)
# Then a row for each scale: the weighted squares of the filter's outputs, and their weight.
# Row 0 is the filter a, row 1 its dilation a², and row l+1 is a² on level l of the pyramid.
SQUARES, OUTPUTS, ROW_WIDTH = range(3)
SECOND_ROW = FIRST_ROW + ROW_WIDTH
SHORT_CELL = FIRST_ROW + 2 * ROW_WIDTH  # all that the two-scale formulas read

MAX_LEVELS = 16
MAX_OCTAVES = MAX_LEVELS + 1
# After the last row comes the weight of the samples that were held through holes.
FULL_CELL = FIRST_ROW + MAX_OCTAVES * ROW_WIDTH + 1
# The length of the fit's vectors: every octave and the variance, in whole AVX registers of four.
MAX_ROWS = (MAX_OCTAVES + 1 + 3) // 4 * 4

MAX_CHUNK = 256  # samples; longer chunks are quicker on average, and make the slowest tick slower
MAX_COEFFICIENTS = 64  # of a filter
MAX_SPAN = 2 * MAX_COEFFICIENTS  # of its dilation, in steps
BLOCKS = 32  # at most; more make the jackknife steadier, and the state larger
OLDER = 128  # samples before the open chunk that a forecast knows exactly
PHASE_BINS = 96  # of a cycle's volatility, at most; more follow a sharp profile, and are noisier
RANGE_ROWS = 5  # octaves that the drift test takes one slope over
GROUPS = 64  # of a distribution's values, at most
BATCH = 64  # and of those that wait to be merged with them
SERIES = 3  # whose cells a pair has, as in `sums.hedge`
SHORT_CELLS = SERIES * SHORT_CELL
HELD_LEVEL = 2  # the first level of the pyramid that is built on held samples


class Hold(Record):
    """The state of `sums.hold`, which follows a pyramid's recent steps."""

    value: float
    run: float  # samples that it has been held for
    broken: float  # 1 once a gap or a long hole has been met
    steps: Annotated[Doubles, 2 * HELD_LEVEL]  # the last two of each finer level


class Work(Record):
    """Where the pyramid works on a chunk."""

    steps: Annotated[Doubles, MAX_CHUNK + MAX_SPAN]
    pairs: Annotated[Doubles, MAX_CHUNK + MAX_SPAN]
    held: Annotated[Doubles, MAX_CHUNK]
    outputs: Annotated[Doubles, MAX_CHUNK]


class Shape(Record):
    """What `sums.distribution` knows, with its `count` groups."""

    non_gaussian: float
    coarse_ticks: float
    linear: float
    resolved: float
    count: float
    values: Annotated[Doubles, GROUPS]
    weights: Annotated[Doubles, GROUPS]


class Rates(Record):
    """As in `trend.Growth` and `trend.Trend`."""

    linear: float
    exponential: float
    error: float
    compounds: float
    faint: float
    chance: float


class Hedge(Record):
    """Of a pair, as in `sums.hedge`."""

    ratio: float
    scale: float
    latest: Annotated[Doubles, OLDER]  # samples of x


class Header(Record):
    """What the accumulators hand to inference is this, and then the blocks.

    Blocks are cells of consecutive stretches of the stream. The newest sample weighs 1.
    """

    block_count: float
    block_width: float  # its cell's, and those of any that follow it
    cell_width: float
    length: float  # steps covered, missing ones included
    decay: float  # a sample that is k steps old weighs exp(-decay k)
    unbroken: float  # 0 if a gap was cut out, across which samples are not one path
    period: float  # in samples, of a cycle that was taken out; or else it and the next five are 0
    periods: float  # that have passed
    profile_gain: float  # the share of its profile that a period replaces, once that has settled
    bin_width: float  # of the profile, if that is more than a sample
    cycle_mean: float  # of the samples, before it was taken out
    withheld: float  # samples that only taught the profile
    by_age_count: float  # further blocks, which cover the same stream, as in `sums.by_age`
    stale: float  # the chance that a step has no tick, and so repeats the last price
    regressors: float  # other series, of which a fitted multiple was taken out
    latest: Annotated[Doubles, OLDER]  # samples
    exposed: float  # 1 if each block's cell is followed by one from `sums.exposure`
    scored: float  # 1 if its last is one from `sums.scores`
    uneven_period: float  # in samples, over which amounts may be uneven: a week's is its day
    cycle_variance: float  # of the profile of amounts
    shifts: float  # 1 if the means of a cycle's periods show a lasting one; NaN if they are too few
    new_weekend: float  # 1 while the sums are mostly from before a weekend was taken out
    growth: Rates  # of those means
    shape: Shape
    hedge: Hedge  # if there are regressors


hold_at, work_at, header_at = Hold.at, Work.at, Header.at
HOLD_SIZE, WORK_SIZE, FIRST_BLOCK = size(Hold), size(Work), size(Header)
