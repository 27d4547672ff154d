"""Where each number lies in a cell: the sums over one stretch of a stream, as a run of doubles.

layout.pxd has the same names as C constants, and a test holds the two equal.
"""

# The moments of the samples that are not missing.
WEIGHT = 0  # their count, without forgetting
MEAN_HIGH = 1  # their mean, in two parts, which keeps its digits at any level
MEAN_LOW = 2
DEVIANCE = 3  # their weighted squares about that mean

# Then a row for each scale. Row 0 is the filter a, row 1 its dilation a², and row l+1 is a² on
# level l of the pyramid.
FIRST_ROW = 4
SQUARES = 0  # within a row: the weighted squares of the filter's outputs
OUTPUTS = 1  # and those outputs' weight
ROW_WIDTH = 2
SECOND_ROW = FIRST_ROW + ROW_WIDTH

MAX_LEVELS = 16
SHORT_CELL = FIRST_ROW + 2 * ROW_WIDTH  # all that the two-scale formulas read
# After the last row comes the weight of the samples that `bridge` has held.
FULL_CELL = FIRST_ROW + (MAX_LEVELS + 1) * ROW_WIDTH + 1

# The state of `bridge`, which follows a pyramid's recent steps.
BRIDGED_LEVEL = 2  # the first that is built on held samples
HELD_VALUE = 0
HELD_RUN = 1  # samples that it has been held for
BROKEN = 2  # 1 once a gap or a long hole has been met
HELD_STEPS = 3  # the last two of each finer level
BRIDGE = 7

# What the accumulators hand to inference is one run of doubles too. The newest sample weighs 1.
BLOCK_COUNT = 0
BLOCK_WIDTH = 1  # a cell's, or twice that if each is followed by one from `exposure`
CELL_WIDTH = 2
LENGTH = 3  # steps covered, missing ones included
DECAY = 4  # a sample that is k steps old weighs exp(-DECAY k)
UNBROKEN = 5  # 0 if a gap was cut out, across which samples are not one path
PERIOD = 6  # in samples, of a cycle that was taken out; without one, this and the next five are 0
PERIODS = 7  # that have passed
PROFILE_GAIN = 8  # the share of its profile that a period replaces, once that has settled
BIN_WIDTH = 9  # of the profile, if that is more than a sample
CYCLE_MEAN = 10  # of the samples, before it was taken out
WITHHELD = 11  # samples that only taught the profile
FIRST_BLOCK = 12  # then the blocks, which are consecutive stretches of the stream
BLOCKS = 32  # at most; more make the jackknife steadier, and the state larger

# What `past` holds.
OLDER = 128  # samples before the open chunk that are known exactly
EXACT = OLDER + 256 + 1  # with the longest open chunk, and a sum of none
MAX_KNOTS = 160  # means of older stretches
