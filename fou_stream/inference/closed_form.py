"""The two-scale estimator of Brouste and Iacus, cheap enough for every tick."""

from math import exp, fabs, isnan, lgamma, log, log2, sqrt

import numpy as np

from fou_stream.core import layout
from fou_stream.core.native import NAN, Doubles, pointer
from fou_stream.core.settings import WARM_UP, Settings
from fou_stream.inference.report import Moments, TwoScale

_WARM_UP = WARM_UP  # as a C number


class ClosedForm:
    def __init__(self, settings: Settings) -> None:
        a = np.array(settings.resolved_filter.coefficients)
        self.size = len(a) - 1
        lags = np.arange(1, len(a))
        self._owner = np.concatenate([np.correlate(a, a, "full")[len(a) :], np.log(lags)])
        self.table = pointer(self._owner)  # Σ a_k a_k+d for d = 1...K, then log d
        self.log_dt = log(settings.dt)
        self.amounts = settings.amounts
        self.mean = NAN if settings.known_mean is None else settings.known_mean
        # Outputs this small beside the level are the input's own rounding.
        self.rounding = float(a @ a) * (1e-14 if self.amounts else 4e-16) ** 2
        self.least_level = 1.0 if settings.logarithmic else 0.0

    def apply(self, moments: Moments) -> TwoScale:
        """m₁ and m₂ are V_a and V_a², each over its number of terms, and μ₂ is the second moment.

        H = ½ log₂(m₂/m₁)
        σ² = -2 m₁ / (Δ^2H Σ a_k a_l |k-l|^2H)
        λ = (2 μ₂ / (σ² Γ(2H+1)))^(-1/2H)
        """
        m1, m2, mu2 = moments.fine, moments.coarse, moments.second
        if not m1 < m2 < 4.0 * m1:
            return TwoScale(NAN, NAN, NAN)
        ratio = m2 / m1  # which is 2^2H
        twice = log2(ratio)
        gain = -self.table[0] - (self.table[1] * ratio if self.size > 1 else 0.0)
        for d in range(2, self.size):
            gain -= self.table[d] * exp(twice * self.table[self.size + d])
        if gain <= 0.0 or twice <= 0.0:
            return TwoScale(NAN, NAN, NAN)
        hurst, log_lam = 0.5 * twice, NAN
        sigma = sqrt(m1 / gain) * (exp(-hurst * self.log_dt) if self.log_dt else 1.0)
        if mu2 > 0.0:
            log_lam = (lgamma(twice + 1.0) - log(2.0 * mu2 / m1 * gain)) / twice - self.log_dt
        return TwoScale(hurst, sigma, exp(log_lam) if fabs(log_lam) < 200.0 else NAN)

    def moments_of(self, cell: Doubles, newest: float) -> tuple[bool, Moments]:
        """Whether the warm-up is over, and the moments. The newest sample has this weight."""
        nothing = Moments(NAN, NAN, NAN)
        if cell[layout.SECOND_ROW + layout.OUTPUTS] < _WARM_UP * newest:
            return False, nothing
        m1 = cell[layout.FIRST_ROW + layout.SQUARES] / cell[layout.FIRST_ROW + layout.OUTPUTS]
        variance = cell[layout.DEVIANCE] / cell[layout.WEIGHT]
        if self.is_constant(m1, cell[layout.MEAN_HIGH], variance):
            return True, nothing
        m2 = cell[layout.SECOND_ROW + layout.SQUARES] / cell[layout.SECOND_ROW + layout.OUTPUTS]
        return True, Moments(m1, m2, self.second_moment(cell[layout.MEAN_HIGH], variance))

    def is_constant(self, m1: float, mean: float, variance: float) -> bool:
        return variance == 0.0 or m1 <= self.rounding * (mean * mean + self.least_level) + 1e-250

    def second_moment(self, mean: float, variance: float) -> float:
        """μ₂: about the known mean if there is one. Amounts have none."""
        if self.amounts:
            return 0.0
        return variance if isnan(self.mean) else variance + (mean - self.mean) * (mean - self.mean)
