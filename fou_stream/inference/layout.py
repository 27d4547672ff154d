"""Where each number lies in the runs of doubles that the compiled fit works on and gives back.

layout.pxd has the same names as C constants, and a test holds the two equal.
"""

# A fit: one candidate at its best θ.
CANDIDATE = 0  # as `candidates` packs it
CHI2 = 1
HURST_VARIANCE = 2
PRICE = 3  # this and the next two belong to the search that has entered it
DOUBT = 4
EXPLORED = 5
THETA = 6
EXPECTED = 17  # every row's log mean square at θ, fitted or not
FIT = 37
MAX_FITS = 192  # that one search keeps; the most that a benchmark's feed has needed is half of it

# A band, as in `Interval`. Its value is NaN if there is none.
VALUE = 0
LOW = 1
HIGH = 2
STDERR = 3
BAND = 4

# The error of an estimate.
STANDARD_ERROR = 0
HALF_WIDTH = 1
BIAS = 2  # a known one, which extends one side of the band
ERROR = 3

# A report, from which `results` makes an `Estimate`.
HURST_BAND = 0
SIGMA_BAND = 4
LAM_BAND = 8
ALPHA_BAND = 12
NOISE_BAND = 16
SD_BAND = 20
MEAN = 24
CENTRE = 25  # the mean of the samples as the pyramid has them: as logarithms, or less a cycle
SAMPLES = 26  # NaN while there is no estimate
FINEST = 27
COARSEST = 28
FLAG_BITS = 29
EFFECT_BITS = 30
BURSTINESS = 31  # from 0 to 1: how clearly the volatility varies
OCTAVE_COUNT = 32
FIRST_OCTAVE = 33  # and for each, as in `Octave`:
OBSERVED = 0
FITTED = 1
OCTAVE_STDERR = 2
WITHOUT_EFFECTS = 3
OCTAVE = 4
REPORT = FIRST_OCTAVE + 17 * OCTAVE

# Sets of flags and of effects are bits, in the order of `results.FLAGS` and `options.EFFECTS`.
CONSTANT = 1
HURST_OUT_OF_RANGE = 2
NO_MEAN_REVERSION = 4
COARSE_SAMPLING = 8
POOR_FIT = 16
UNREMOVED_CYCLE = 32

NOISE_EFFECT = 1
AVERAGING_EFFECT = 2
SHORT_RANGE_EFFECT = 4
LEVEL_SHIFT_EFFECT = 8
BURSTS_EFFECT = 16
CYCLE_EFFECT = 32
