"""The lag at which the autocorrelation of the fractional Ornstein-Uhlenbeck process is ½.

With u = λt, that autocorrelation is cosh u - Σ u^(2H+2k) / Γ(2H+2k+1), over k from 0 on.
"""

from math import exp, fabs, log, pow

from fou_stream.core.native import tgamma

_FAR = 20.0  # the u beyond which the series cancels, and the power law of its tail is exact enough
_LOWEST, _HIGHEST = 0.01, 0.99  # of H, towards whose ends the lag goes to 0 and to infinity


def log_halving_factor(hurst: float) -> float:
    """The logarithm of the halving time over log(2)/λ, by Newton's method in v = u^2H."""
    power = 2.0 * min(max(hurst, _LOWEST), _HIGHEST)
    if power > 1.5:
        tail = pow(tgamma(power - 1.0) / 2.0, 1.0 / (power - 2.0))
        if tail > _FAR:
            return log((tail + (3.0 - power) / tail) / log(2.0))
    v = tgamma(power + 1.0) / 2.0
    for _ in range(40):
        correlation, slope = _autocorrelation(pow(v, 1.0 / power), power)
        step = (correlation - 0.5) * power / slope
        v *= exp(-max(step, -1.0))
        if fabs(step) < 1e-6:
            break
    return log(v) / power - log(log(2.0))


def _autocorrelation(u: float, power: float) -> tuple[float, float]:
    """And its slope in log u."""
    even, odd = 1.0, pow(u, power) / tgamma(power + 1.0)
    total = slope = order = 0.0
    while even + odd > 1e-12:
        total += even - odd
        slope += order * even - (order + power) * odd
        even *= u * u / ((order + 1.0) * (order + 2.0))
        odd *= u * u / ((order + power + 1.0) * (order + power + 2.0))
        order += 2.0
    return total, slope
