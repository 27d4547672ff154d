"""The two-scale estimator of Brouste and Iacus, cheap enough for every tick."""

from __future__ import annotations

from functools import lru_cache

import cython
import numpy as np

from fou_stream.core.history import History
from fou_stream.core.inputs import NEEDS_TIME
from fou_stream.core.settings import WARM_UP, Settings
from fou_stream.core.window import Window

if not cython.compiled:
    from fou_stream.core.intake import Intake
    from fou_stream.core.layout import (
        DEVIANCE,
        FIRST_ROW,
        MEAN_HIGH,
        OUTPUTS,
        SECOND_ROW,
        SHORT_CELL,
        SQUARES,
        WEIGHT,
    )
    from fou_stream.core.memory import Memory
    from fou_stream.core.native import (
        NAN,
        Array,
        Doubles,
        exp,
        fabs,
        isnan,
        log,
        log2,
        pointer,
        scratch,
        shift,
        tgamma,
    )  # fmt: skip

LEAST_OUTPUTS = WARM_UP  # as a C number
# Where H, σ and λ lie in a result.
OF_HURST, OF_SIGMA, OF_LAM = 0, 1, 2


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

    def apply(self, m1: float, m2: float, mu2: float, result: Doubles) -> None:
        """Write H, log σ and log λ, or NaN for what does not exist.

        m₁ and m₂ are V_a and V_a², each over its number of terms, and μ₂ is the second moment.

            H = ½ log₂(m₂/m₁)
            σ² = -2 m₁ / (Δ^2H Σ a_k a_l |k-l|^2H)
            λ = (2 μ₂ / (σ² Γ(2H+1)))^(-1/2H)
        """
        result[OF_HURST] = result[OF_SIGMA] = result[OF_LAM] = NAN
        if not m1 < m2 < 4.0 * m1:
            return
        twice = log2(m2 / m1)
        gain = -self.table[0]
        for d in range(1, self.size):
            gain -= self.table[d] * exp(twice * self.table[self.size + d])
        if gain <= 0.0 or twice <= 0.0:
            return
        variance = m1 / gain  # σ² Δ^2H
        result[OF_HURST] = 0.5 * twice
        result[OF_SIGMA] = 0.5 * (log(variance) - twice * self.log_dt)
        if mu2 > 0.0:
            log_lam = log(variance * tgamma(twice + 1.0) / (2.0 * mu2)) / twice - self.log_dt
            if fabs(log_lam) < 200.0:
                result[OF_LAM] = log_lam

    def is_constant(self, m1: float, mean: float, variance: float) -> bool:
        return variance == 0.0 or m1 <= self.rounding * (mean * mean + self.least_level) + 1e-250

    def second_moment(self, mean: float, variance: float) -> float:
        """μ₂: about the known mean if there is one. Amounts have none."""
        if self.amounts:
            return 0.0
        return variance if isnan(self.mean) else variance + (mean - self.mean) * (mean - self.mean)


_shared_form = lru_cache(maxsize=64)(ClosedForm)


class Tracker(Intake):
    """An intake with a memory, and the closed form on its sums."""

    if not cython.compiled:
        __slots__ = ("_form", "_memory")

    def _start(self, settings: Settings) -> None:
        self._memory: Memory
        if settings.window:
            self._memory = Window(settings, settings.window)
        else:
            self._memory = History(settings)
        self._form = _shared_form(settings)
        self._attach(settings, self._memory)

    def two_scale(self) -> tuple[float | None, float | None, float | None] | None:
        """The paper's closed form for (H, σ, λ), without bands, or None during warm-up.

        An entry that cannot be had is None; `estimate(method="two_scale")` says why.
        """
        return self._two_scale()

    def _two_scale(self) -> tuple[float | None, float | None, float | None] | None:
        if not cython.compiled:
            result = scratch(3)
        self._enter()
        try:
            ready = self._solve(result)
        finally:
            self._leave()
        if not ready:
            return None
        if isnan(result[OF_HURST]):
            return None, None, None
        if isnan(result[OF_LAM]):
            return result[OF_HURST], result[OF_SIGMA], None
        return result[OF_HURST], result[OF_SIGMA], result[OF_LAM]

    def _solve(self, result: Doubles) -> bool:
        """Write H, σ and λ, with NaN for None. False during warm-up."""
        if not cython.compiled:
            cell = scratch(SHORT_CELL)
        result[OF_HURST] = result[OF_SIGMA] = result[OF_LAM] = NAN
        newest = self._memory.finest(cell)
        if cell[SECOND_ROW + OUTPUTS] < LEAST_OUTPUTS * newest:
            return False
        m1 = cell[FIRST_ROW + SQUARES] / cell[FIRST_ROW + OUTPUTS]
        variance = cell[DEVIANCE] / cell[WEIGHT]
        if not self._form.is_constant(m1, cell[MEAN_HIGH], variance):
            m2 = cell[SECOND_ROW + SQUARES] / cell[SECOND_ROW + OUTPUTS]
            self._form.apply(m1, m2, self._form.second_moment(cell[MEAN_HIGH], variance), result)
            result[OF_SIGMA] = exp(result[OF_SIGMA])
            result[OF_LAM] = exp(result[OF_LAM])
        return True

    def _trace(self, values: Array, times: Array | None) -> Array:
        table = np.empty(3 * len(values))
        if len(values):
            if self._event and times is None:
                raise ValueError(NEEDS_TIME)
            x = pointer(values)
            clock = np.full(len(values), NAN) if times is None else times
            t = pointer(clock)
            rows = pointer(table)
            for i in range(len(values)):
                self._take(x[i], t[i])
                self._solve(shift(rows, 3 * i))
        self._judge_spacing()
        return table.reshape(-1, 3)


def trace(tracker: Tracker, values: Array, times: Array | None) -> Array:
    """Give checked ticks to a tracker that no other thread has; a row of (H, σ, λ) after each."""
    return tracker._trace(values, times)  # noqa: SLF001
