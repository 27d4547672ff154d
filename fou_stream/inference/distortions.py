"""What the accumulators themselves have done to the rows, which is known and need not be fitted."""

import math

import numpy as np

from fou_stream.core.layout import BRIDGED_LEVEL
from fou_stream.core.native import Array
from fou_stream.core.sums import CycleSummary, Sums

_INTERPOLATION = 4.5  # the power of a bin's sinc: 4 for white noise, and up to 6 with long memory
_AGES = 200  # at which the profile's noise is averaged over the memory


def of_holding(table: Array, rule: Array, step_gain: Array, share: float, amounts: bool) -> Array:
    """What `bridge` adds to a table of gains, when it has held this share of the samples.

    Each held value is off by one change of the values. That is white noise on them, less what the
    value that it replaces would have added.
    """
    to_values = step_gain if amounts else np.ones_like(step_gain)
    change = rule * to_values * step_gain  # gives the mean square of that change
    added = share * (np.outer(table @ (1 / to_values), change) - table * step_gain)
    added[: BRIDGED_LEVEL + 1] = added[-1] = 0
    return np.asarray(added)


def of_profile(omega: Array, cycle: CycleSummary, sums: Sums) -> Array:
    """The gain of taking out a cycle, where it is not 1.

    A profile that forgets follows the slowest waves, and so removes them. One with wide bins adds
    the noise of earlier periods to the frequencies that its bins resolve.
    """
    turn, gain = omega * cycle.period, cycle.gain
    response = np.where(
        turn < math.pi, (1 - gain / 2) * turn**2 / (gain**2 + (1 - gain) * turn**2), 1
    )
    if cycle.width:
        response *= 1 + _profile_variance(cycle, sums) * resolved_by(omega, cycle.width)
    return np.asarray(response)


def resolved_by(omega: Array, width: float) -> Array:
    """The gain of averaging over bins of this width, and joining the means by lines."""
    return np.asarray(np.abs(np.sinc(omega * width / (2 * math.pi))) ** _INTERPOLATION)


def echo(cycle: CycleSummary) -> float:
    """The factor on the rows' variance: a profile that forgets repeats the same noise."""
    return 1 + cycle.gain / 2 * max(1 - 1 / (cycle.gain * max(cycle.periods, 1)), 0)


def _profile_variance(cycle: CycleSummary, sums: Sums) -> float:
    """Over a sample's, on average over the memory."""
    held = min(sums.length, max(cycle.periods - 1, 0) * cycle.period, 8 / (sums.decay or 1e-300))
    ages = (np.arange(_AGES) + 0.5) / _AGES * held
    seen = np.maximum(np.floor(cycle.periods - ages / cycle.period), 1)
    variances = np.maximum(1 / seen, cycle.gain / (2 - cycle.gain))
    return float(np.average(variances, weights=np.exp(-sums.decay * ages)))
