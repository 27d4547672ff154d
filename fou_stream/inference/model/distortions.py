"""What the accumulators themselves have done to the rows, which is known and need not be fitted.

`header` is that of a stream's sums.
"""

from math import exp, expm1, fabs, floor, pow, sin

from fou_stream.core.layout import Header
from fou_stream.core.native import M_PI

_INTERPOLATION = 4.5  # the power of a bin's sinc: 4 for white noise, and up to 6 with long memory
_AGES = 200  # at which the profile's noise is averaged over the memory


def centring(omega: float, length: float, decay: float) -> float:
    """The gain of subtracting the weighted mean."""
    lost = -expm1(-decay * length)
    edge = (decay / lost if decay else 1.0 / length) * sin(omega * length / 2.0)
    passed = decay * decay + 4.0 * (1.0 - lost) * edge * edge
    return max(1.0 - passed / (decay * decay + omega * omega), 0.0)


def of_profile(omega: float, header: Header, variance: float) -> float:
    """The gain of taking out a cycle whose profile has this variance.

    A profile that forgets follows the slowest waves, and so removes them. One with wide bins adds
    the noise of earlier periods to the frequencies that its bins resolve.
    """
    turn, gain = omega * header.period, header.profile_gain
    response = 1.0
    if turn < M_PI:
        response = (1.0 - gain / 2.0) * turn * turn / (gain * gain + (1.0 - gain) * turn * turn)
    return response * of_wide_bins(omega, header, variance)


def of_wide_bins(omega: float, header: Header, variance: float) -> float:
    return 1.0 + variance * resolved_by(omega, header.bin_width) if header.bin_width else 1.0


def resolved_by(omega: float, width: float) -> float:
    """The gain of averaging over bins of this width, and joining the means by lines."""
    angle = omega * width / 2.0
    return pow(fabs(sin(angle) / angle), _INTERPOLATION)


def echo(header: Header) -> float:
    """The factor on the rows' variance: a profile that forgets repeats the same noise."""
    gain = header.profile_gain
    return 1.0 + gain / 2.0 * max(1.0 - 1.0 / (gain * max(header.periods, 1.0)), 0.0)


def profile_variance(header: Header) -> float:
    """Over a sample's, on average over the memory."""
    periods, gain, decay = header.periods, header.profile_gain, header.decay
    held = min(header.length, max(periods - 1.0, 0.0) * header.period, 8.0 / max(decay, 1e-300))
    total = weights = 0.0
    for i in range(_AGES):
        age = (i + 0.5) / _AGES * held
        weight = exp(-decay * age)
        seen = max(floor(periods - age / header.period), 1.0)
        total += weight * max(1.0 / seen, gain / (2.0 - gain))
        weights += weight
    return total / weights
