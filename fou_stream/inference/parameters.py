"""Where each parameter lies in the vector θ. `spectrum` says what they mean.

parameters.pxd has the same names as C constants, and a test holds the two equal.
"""

LOG_AMPLITUDE = 0
HURST = 1
LAM = 2
AVERAGING = 3
SHORT_RANGE = 4
PATH_NOISE = 5
STEP_NOISE = 6
WANDER = 7
CYCLE = 8
LOG_FREQUENCY = 9
LINE = 10
PARAMETERS = 11

# Every octave and the variance, rounded up to a whole number of the processor's vectors.
MAX_ROWS = 20
MATRIX = MAX_ROWS * MAX_ROWS
GAIN = PARAMETERS * MAX_ROWS  # a matrix with a vector for each parameter

# The sizes of `quadrature`.
POINTS = 6  # per panel; panel p is the octave of frequencies below π / 2^p
PANELS = 40
MAX_NODES = POINTS * PANELS
BY_NODE = MAX_NODES * MAX_ROWS  # a number for each node and row
ALIAS_PANELS = 6  # octaves above π, which sampling folds back
PROBES = 1 + POINTS * ALIAS_PANELS
FOLDED = 2 * MAX_ROWS  # nodes, below which the aliases are constant to four digits

# The stretches into which `kriging` cuts the past. The first few are single samples.
SINGLES = 8
MAX_STRETCHES = SINGLES + 2 * MAX_ROWS

# A run holds the density P with its slopes in H and λ, and then the same of M/s.
DENSITY = 0
BY_HURST = 1
BY_LAM = 2
MEANS = 3
RUN = 6
