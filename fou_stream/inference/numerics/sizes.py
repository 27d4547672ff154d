"""The sizes of the fit's arrays."""

from fou_stream.core.layout import MAX_ROWS

MATRIX = MAX_ROWS * MAX_ROWS

# The frequencies of `quadrature`, which are called nodes.
POINTS = 6  # per panel; panel p is the octave of frequencies below π / 2^p
PANELS = 40
MAX_NODES = POINTS * PANELS
BY_NODE = MAX_NODES * MAX_ROWS  # a number for each node and row
ALIAS_PANELS = 6  # octaves above π, which sampling folds back
HIGH_NODES = 1 + POINTS * ALIAS_PANELS
LONGEST_MEAN = 64  # steps, of a moving mean
MEAN_STEPS = 32  # to each of those, in the table of its gain
FOLDED = 2 * MAX_ROWS  # nodes, below which the aliases are constant to four digits
