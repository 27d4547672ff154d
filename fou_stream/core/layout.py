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
