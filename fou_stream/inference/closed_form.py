"""The two-scale estimator of Brouste and Iacus, cheap enough for every tick."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from fou_stream.core.intake.inputs import NEEDS_TIME
from fou_stream.core.intake.intake import Intake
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
from fou_stream.core.native import (
    NAN,
    Array,
    Doubles,
    exp,
    fabs,
    isnan,
    lgamma,
    log,
    log2,
    pointer,
    shift,
    zeros,
)
from fou_stream.core.settings import WARM_UP, Settings
from fou_stream.core.sums.history import History
from fou_stream.core.sums.memory import Memory
from fou_stream.core.sums.window import Window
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
        twice = log2(m2 / m1)
        gain = -self.table[0] - (self.table[1] * m2 / m1 if self.size > 1 else 0.0)  # 2^2H is m₂/m₁
        for d in range(2, self.size):
            gain -= self.table[d] * exp(twice * self.table[self.size + d])
        if gain <= 0.0 or twice <= 0.0:
            return TwoScale(NAN, NAN, NAN)
        variance = m1 / gain  # σ² Δ^2H
        log_sigma, log_lam = 0.5 * (log(variance) - twice * self.log_dt), NAN
        if mu2 > 0.0:
            log_lam = (log(variance / (2.0 * mu2)) + lgamma(twice + 1.0)) / twice - self.log_dt
        return TwoScale(0.5 * twice, log_sigma, log_lam if fabs(log_lam) < 200.0 else NAN)

    def of_cell(self, cell: Doubles, newest: float) -> tuple[bool, TwoScale]:
        """Whether the warm-up is over, and the result. The newest sample has this weight."""
        nothing = TwoScale(NAN, NAN, NAN)
        if cell[SECOND_ROW + OUTPUTS] < _WARM_UP * newest:
            return False, nothing
        m1 = cell[FIRST_ROW + SQUARES] / cell[FIRST_ROW + OUTPUTS]
        variance = cell[DEVIANCE] / cell[WEIGHT]
        if self.is_constant(m1, cell[MEAN_HIGH], variance):
            return True, nothing
        m2 = cell[SECOND_ROW + SQUARES] / cell[SECOND_ROW + OUTPUTS]
        return True, self.apply(Moments(m1, m2, self.second_moment(cell[MEAN_HIGH], variance)))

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
        self._enter()
        try:
            ready, found = self._solve()
        finally:
            self._leave()
        if not ready:
            return None
        if isnan(found.hurst):
            return None, None, None
        if isnan(found.log_lam):
            return found.hurst, exp(found.log_sigma), None
        return found.hurst, exp(found.log_sigma), exp(found.log_lam)

    def _solve(self) -> tuple[bool, TwoScale]:
        cell = zeros(SHORT_CELL)
        newest = self._memory.finest(cell)
        return self._form.of_cell(cell, newest)

    def _trace(self, values: Array, times: Array | None) -> Array:
        table = np.empty(3 * len(values))
        if len(values):
            if self._event and times is None:
                raise ValueError(NEEDS_TIME)
            exact = values.dtype == object  # totals that no double holds
            doubles = values.astype(np.float64, copy=False)
            x = pointer(doubles)
            clock = np.full(len(values), NAN) if times is None else times
            t = pointer(clock)
            rows = pointer(table)
            for i in range(len(values)):
                if exact:
                    self._take_totals([values[i]], [t[i]])
                else:
                    self._take(x[i], t[i])
                _, found = self._solve()
                out = shift(rows, 3 * i)
                out[0], out[1], out[2] = found.hurst, exp(found.log_sigma), exp(found.log_lam)
        self._judge_spacing()
        return table.reshape(-1, 3)


def trace(tracker: Tracker, values: Array, times: Array | None) -> Array:
    """Give checked ticks to a tracker that no other thread has; a row of (H, σ, λ) after each."""
    return tracker._trace(values, times)  # noqa: SLF001
