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

MAX_ROWS = 18  # every octave, and the variance

# A run holds the density P at one frequency with its slopes in H and λ, and then the same of M/s.
VALUE = 0
BY_HURST = 1
BY_LAM = 2
MEANS = 3
RUN = 6
