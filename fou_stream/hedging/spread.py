"""The least squares hedge ratio of some `Legs`, and their spread's sums at that ratio.

With d the ratio less b, the spread is u - d x. Its squares are
(1 + d/c) S(u) - (d/c) S(u + c x) + d (d + c) S(x).
"""

from math import isnan, sqrt

from fou_stream.core.layout import (
    DEVIANCE,
    FIRST_BLOCK,
    FIRST_ROW,
    MEAN_HIGH,
    MEAN_LOW,
    OLDER,
    OUTPUTS,
    ROW_WIDTH,
    SECOND_ROW,
    SHORT_CELL,
    SQUARES,
    WEIGHT,
    header_at,
)
from fou_stream.core.native import NAN, Array, Doubles, pointer, shift, whole
from fou_stream.core.settings import WARM_UP
from fou_stream.core.state.parts import require
from fou_stream.hedging.legs import Legs
from fou_stream.inference.numerics.linear import Buffers

_WARM_UP = WARM_UP  # as a C number
_OF_VALUES, _OF_SUMS = 1e-30, 1e-14  # what rounding may add to a variance, as a share of squares


class Spread(Buffers):
    """As of the last `solve`. Callers hold the legs' lock.

    Attributes
    ----------
    ratio, variance
        The spread's, which is 0 if it varies by no more than rounding.
    leg_mean, leg_variance, correlation
        Of x, and between its moves and those of the spread.
    """

    def __init__(self, legs: Legs) -> None:
        Buffers.__init__(self)
        self.legs = legs
        self.cell, self.of_leg = self.new(SHORT_CELL), self.new(SHORT_CELL)
        self.of_mix = self.new(SHORT_CELL)
        self.ratio = self.excess = self.variance = self.correlation = NAN
        self.leg_mean = self.leg_variance = self.newest_weight = NAN

    def solve(self) -> bool:
        """False during warm-up, which lasts until x has moved."""
        cell, leg, mix = self.cell, self.of_leg, self.of_mix
        self.newest_weight = self.legs._residual._memory.finest(cell)
        self.legs._leg._memory.finest(leg)
        self.legs._mix._memory.finest(mix)
        if cell[SECOND_ROW + OUTPUTS] < _WARM_UP * self.newest_weight or not leg[DEVIANCE] > 0.0:
            return False
        self.excess = self._cross(DEVIANCE) / leg[DEVIANCE]
        self.ratio = self.legs._guess + self.excess
        self.leg_mean, self.leg_variance = leg[MEAN_HIGH], leg[DEVIANCE] / leg[WEIGHT]
        moves = leg[FIRST_ROW + SQUARES]
        together = self._cross(FIRST_ROW + SQUARES) - self.excess * moves
        rounding = _OF_VALUES * (self.leg_mean * self.leg_mean + self.leg_variance)
        rounding *= self.ratio * self.ratio
        rounding += _OF_SUMS * self.excess * self.excess * self.leg_variance
        self.variance = self._squares(cell, leg, mix, DEVIANCE) / cell[WEIGHT]
        self.variance *= self.variance > rounding
        self._combine(cell, leg, mix, SHORT_CELL)
        self.correlation = together / max(sqrt(moves) * sqrt(cell[FIRST_ROW + SQUARES]), 1e-300)
        return not isnan(self.ratio)

    def _cross(self, i: int) -> float:
        """The sum of the products of u and x."""
        scale = self.legs._scale
        return ((self.of_mix[i] - self.cell[i]) / scale - scale * self.of_leg[i]) / 2.0

    def _squares(self, residual: Doubles, leg: Doubles, mix: Doubles, i: int) -> float:
        excess, scale = self.excess, self.legs._scale
        total = residual[i] + excess / scale * (residual[i] - mix[i])
        return max(total + excess * (excess + scale) * leg[i], 0.0)

    def _combine(self, cell: Doubles, leg: Doubles, mix: Doubles, width: int) -> None:
        """Turn a cell of the residual into the spread's."""
        varies = 1.0 if self.variance else 0.0
        cell[MEAN_HIGH] -= self.excess * leg[MEAN_HIGH]
        cell[MEAN_LOW] -= self.excess * leg[MEAN_LOW]
        cell[DEVIANCE] = varies * self._squares(cell, leg, mix, DEVIANCE)
        for j in range((width - FIRST_ROW) // ROW_WIDTH):
            i = FIRST_ROW + ROW_WIDTH * j + SQUARES
            cell[i] = varies * self._squares(cell, leg, mix, i)

    def sums(self) -> Array:
        """As a memory gives them."""
        result = self.legs._residual._described(self.legs._residual._memory.sums())
        of_leg, of_mix = self.legs._leg._memory.sums(), self.legs._mix._memory.sums()
        require(len(result) == len(of_leg) == len(of_mix))
        sums, leg, mix = pointer(result), pointer(of_leg), pointer(of_mix)
        header, width = header_at(sums), whole(header_at(sums).cell_width)
        header.regressors = 1.0
        for k in range(OLDER):
            header.latest[k] -= self.excess * header_at(leg).latest[k]
        for k in range((len(result) - FIRST_BLOCK) // width):
            place = FIRST_BLOCK + k * width
            self._combine(shift(sums, place), shift(leg, place), shift(mix, place), width)
        return result

    def newest(self) -> float:
        return self.legs._residual._memory.newest() - self.excess * self.legs._leg._memory.newest()

    def wandering_mean(self, rate: float, newest: float) -> float:
        """From a report's `mean_filter`."""
        of_leg = self.legs._leg._wandering_mean(rate, newest)
        return self.legs._residual._wandering_mean(rate, newest) - self.excess * of_leg

    def two_scale(self) -> tuple[float, float, float]:
        """H, log σ and log λ, with NaN for what does not exist."""
        _, found = self.legs._residual._form.of_cell(self.cell, self.newest_weight)
        return found.hurst, found.log_sigma, found.log_lam
