"""The fit's statistical choices, but for the effects' penalties, which stand with their terms.

After each comes the cell of benchmarks/tuning.py that loses most without it, and what it loses.
"""

from fou_stream.inference.model.records import Penalty

# --- Bands
# A jackknife takes over from the Gaussian variance between these ratios, being itself a quarter
# off.
CHANCE_DISPERSION = 1.25  # step of H, 1000 ago: flagged
CERTAIN_DISPERSION = 1.75  # ticks of 8 sds: reversion right
# Of the jackknife towards its diagonal. Less follows the feed, and chance too.
SHRINKAGE = 0.3  # fBm 0.9 as amounts: flagged
# Beyond this n Var(log mean square), which is 2 to 3 if Gaussian, the jackknife gets this margin.
BURSTY = 9.0  # rounded 0.1: λ narrow
BURST_MARGIN = 1.3  # clustered 0.1: covered
# Of a row to volatile stretches. Beyond it, one event has decided it.
MOST_EXPOSURE = 4.0  # Sessions: covered
# On the two-scale method's bias, which is itself an estimate.
BIAS_MARGIN = 1.3  # two-scale fOU: λ covered
# Errors, as shares of what they add to a row: of held holes, and of a cycle below and at its scale.
HOLDING_ERROR = 0.15  # long, holes: covered
LEAK_ERROR = 0.03  # untold week of 10: narrow
CYCLE_ERROR = 0.28  # untold day of 10: narrow
# What a profile leaves has edges where the cycle changes. More suits one that changes abruptly.
CYCLE_EDGES = 0.008  # 3 day, varying by 20%: covered

# --- Amounts that are not Gaussian
# Ties shrink the scores' H - ½ by this power of the share of the variance that they resolve.
TIES = 0.75  # mostly zeros: covered
# The factor by which the scores must widen a band, for that to be named.
NOTABLY_WIDER = 1.25  # student amounts: unnamed
# Of the variance, that the fitted process must have beside any shifts, for the scores to count.
MOSTLY_SHIFTS = 0.5  # weekends, office hours: narrow

# --- Bursts and shifts
# The sds by which a block stands out, and the spread that 32 blocks reach by chance.
OUTLYING = 5.0  # Five bursts of 50: named
CHANCE_SPREAD = 1.3  # bursts of 12.5, half-life: covered
# Outliers are a mere spell of volatility above this p-value, or if so many come in a row.
OTHER_SHAPE = 0.005  # student 0.9: λ narrow
SPELL = 4  # volatile spell: covered
# An event is felt so many rows finer, and in the next block if a filter spans 1/SPILL of one.
FINER_ROWS = 2  # untold week of 10: narrow
SPILL = 8.0  # untold week of 10: narrow

# --- Choosing a model. A penalty is in χ², for selection and then for the confidence set.
# The p-value of a poor fit, and the χ² within which a candidate is in the confidence set.
POOR = 0.005  # moving mean of 20: unflagged
CUTOFF = 2.5  # Means of 16 rough steps: covered
# What a search may add, and must leave.
MOST_TERMS = 2  # AR(1) and a shift: covered
FEWEST_SCALES = 5  # 10 day, varying by 20%: covered
# Times that it takes its weights from a better candidate, and those tried in place of a poor one.
REWEIGHTINGS = 2  # flows 0.8: covered
RUNNERS_UP = 3  # clustered 0.1: unflagged
# A smooth path with this λ dt may only mimic a slow, rough one, so a fit starts again from there.
RESTART_LAM = 0.3  # means of fOU 0.1: covered
# Of the plain model's χ², that a term may leave and be named though fine scales were left out.
MOSTLY_EXPLAINED = 0.15  # long, rounded: named
# Leaving out fine scales at all; each octave of them; and each departure after the first.
FINE_SCALES = Penalty(12.0, 9.0)  # Bounce of ±0.25: named
EACH_OCTAVE = Penalty(3.0, 2.2)  # Poisson counts and a shift: named
EACH_FURTHER = Penalty(0.0, 1.0)  # clustered 0.1: narrow
# Each unit of log inflation of H's variance, beyond so many times the plain model's.
IMPRECISION = Penalty(3.5, 1.5)  # moving mean of 5: narrow
PRECISE = 4.0  # AR(1) of 0.15: named
# Any departure from a path with this λ dt, since the bend of one can pass for the other's.
BESIDE_REVERSION = Penalty(3.5, 0.0)  # bounce on fOU 0.9: λ covered
CURVED = 0.05  # means of fOU 0.1: unflagged
# Any departure that takes a path's H so near to 0 or 1, as chance often does.
AT_THE_EDGE = Penalty(4.0, 0.0)  # bounce on fOU 0.9: λ covered
EDGE = 0.04  # bounce on fOU 0.9: λ covered
# Noise was asked for and H is below ½: that is more often a price's bounce than a count's noise.
ROUGH_COUNTS = Penalty(8.0, 0.0)  # bouncing returns, noise asked: covered

# --- A cycle that was not taken out
# Its penalty, and that of each departure beside it, as its shape is only roughly known.
CYCLE_LEFT = Penalty(13.0, 5.0)  # AR(2) of 0.7 and -0.25: unflagged
BESIDE_CYCLE = Penalty(0.0, 4.0)  # untold day of 64, long: narrow
# A peak in finer rows cannot be told from short-range structure.
FINEST_PEAK = 3  # AR(2) and noise: unflagged
# Its rows vary from block to block by this share of noise, and those of bursts by this multiple.
REGULAR = 0.42  # untold small job: flagged
IRREGULAR = 4.0  # volatile spell: unflagged
# Coarser rows go if that costs this factor of H's variance, unless they reach so many octaves on.
CUT_COST = 4.0  # untold week of 10: narrow
WEEK = 6  # untold day of 64, long: narrow

# --- An uneven cycle
# The scales that are fitted lie so many times below its period, and are at least so many octaves.
BELOW_CYCLE = 8.0  # uneven days, office hours: covered
FEWEST_BELOW_CYCLE = 3  # uneven days, office hours: narrow
EACH_COARSE_OCTAVE = Penalty(1.4, 1.3)  # even days: narrow
# It counts for more, beyond those scales, if its logarithm's variance is well below this.
VAGUE_OCTAVE = 0.2  # Day, Poisson and 2% missing: covered
# Any departure that makes such amounts a path, since a wandering level is what unlike days are.
NOISY_PATH = Penalty(15.0, 15.0)  # weekends, office hours: covered

# --- The kind
# The penalty of the other kind, and that which a path pays for its λ when its kind is doubted.
OTHER_KIND = Penalty(5.0, 0.0)  # means of 4, 0.1: λ covered
REVERSION = Penalty(4.0, 0.0)  # fGn 0.95 as a level, n = 500: flagged
# The H at which a path may be doubted, and is if it needs an effect; and the most that amounts
# have.
ROUGH_PATH = 0.15  # fGn 0.95 as a level, n = 500: flagged
ROUGHEST_PATH = 0.02  # counts and a shift as a level: flagged
SMOOTHEST_AMOUNTS = 0.98  # means of 4, 0.1: unflagged
# The sds of slope that tell a path from independent values.
NOT_WHITE = 3.3  # fGn 0.5 as a level: flagged

# --- Reversion
# The λT at which the error of a λ that may be 0 is judged.
VISIBLE = 8.0  # student 0.9: λ narrow
# The critical root of the likelihood ratio, in normal quantiles: at H = 0, and from an H on.
ROUGH_ROOT = 1.12  # fBm 0.1, n = 2000: reversion right
SMOOTH_ROOT = 0.82  # short fOU: reversion right
SMOOTH_WALK = 0.6  # fBm 0.1, n = 2000: reversion right
# A factor on it where H is fitted too, and more for a hedge ratio, as in Engle and Granger's test.
UNKNOWN_HURST = 1.12  # fBm 0.1, n = 2000: reversion right
EACH_REGRESSOR = 0.28  # unrelated legs: reversion right
# Beside a wandering mean, a path's least λT, least H and most λ dt. Else it is noise on a walk.
FEWEST_RETURNS = 16.0  # ticks of 8 sds: λ narrow
ROUGHEST_REVERTING = 0.15  # clustered 0.1: λ narrow
QUICKEST_REVERTING = 0.5  # ticks of 4 sds: reversion right
# The error of rounding a walk reverts with H = ¼. This is that, and room for its error.
LIKE_ROUNDING = 0.3  # ticks of 8 sds: covered

# --- A change of H
# Its z², and more for each unit of log inflation of the variance of a fit of the later part.
CHANGE_THRESHOLD = 15.5  # Poisson counts and a shift: unflagged
CHANGE_INFLATION = 4.0  # large step of H: narrow
# The standard errors by which its sides differ; the z² within which a later place may be true.
CONFIRMED = 2.0  # daily quotes: unflagged
AS_LIKELY = 6.0  # daily quotes: unflagged
# The sds at which a block has an event, and the sd that each unit of it adds to its slope.
LOUD = 2.5  # step of H, 1000 ago: flagged
EVENT_ERROR = 0.3  # large step of H: narrow
# Times the dispersion, that a pair of neighbours counts for at most.
WINSORISED = 7.0  # large step of H: flagged

# --- A broken reversion
# Its likelihood ratio statistic, and the time constants that the earlier part must last.
BREAK_THRESHOLD = 20.0  # wandering 0.05: unflagged
REVERTED = 40.0  # fOU 0.5, λ = 0.02: unflagged
# After fewer, a distance counts if its square is so many times a walk's.
JUMP = 25.0  # fBm 0.5, n = 2000: unflagged
# Of the moves between blocks, that a wandering mean has; unless so much of the record shows none.
LEAST_WALK = 0.6  # wandering 0.05: unflagged
MOST_OF_RECORD = 0.8  # break, window: flagged
# The normal score at which what came after a break reverts. It is tested again with every fit.
SHOWN_ANEW = 3.9  # break, window: flagged
