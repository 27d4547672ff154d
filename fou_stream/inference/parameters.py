"""Where each parameter lies in the vector θ. `solver` says what they mean.

parameters.pxd has the same names as C constants, and a test holds the two equal.
"""

LOG_AMPLITUDE = 0
HURST = 1
LAM = 2
NOISE = 3
PARAMETERS = 4

MAX_ROWS = 18  # every octave, and the variance
