"""The tracker of a pair's spread. It takes the leg x, and two more take the other series.

Those are the residual u = y - b x and the mix u + c x, as in `core.sums.hedge`. A first guess at
the ratio serves as b, which spares the spread the cancellation of two large legs.
"""

from math import isnan
from typing import Any, cast

import numpy as np

from fou_stream.core.layout import (
    DEVIANCE,
    FIRST_BLOCK,
    OLDER,
    OUTPUTS,
    SECOND_ROW,
    SERIES,
    SHORT_CELL,
    SHORT_CELLS,
    header_at,
)
from fou_stream.core.native import NAN, Array, Doubles, copy, pointer, shift, zeros
from fou_stream.core.settings import WARM_UP, Settings
from fou_stream.core.state.parts import require
from fou_stream.core.sums.hedge import fit_ratio, slope_of, subtract
from fou_stream.core.sums.past import Past
from fou_stream.fitted.fit import Fit
from fou_stream.fitted.predictor import Predictor
from fou_stream.fitted.tracker import Tracker
from fou_stream.hedging.halts import Halts
from fou_stream.hedging.ratio import ratio_of
from fou_stream.inference.options import Options

_WARM_UP = WARM_UP  # as a C number


class SpreadFit(Fit):
    """It is of the spread u - `slope` x. Its ratio's error tells as x leaves its value `leg`."""

    def __init__(self, predictor: Predictor, length: float, settings: Settings, guess: float):
        Fit.__init__(self, predictor.numbers, length, settings, predictor)
        self.ratio = ratio_of(predictor.sums, predictor.numbers, settings.dt)
        self.slope, self.error_of_ratio = self.ratio.value - guess, self.ratio.stderr
        leg = header_at(pointer(predictor.sums)).hedge.latest[OLDER - 1]
        self.leg = self.ratio.leg_mean if isnan(leg) else leg


class Spread(Tracker):
    """Its z-scores and forecasts are of the spread at the ratio of its fit.

    `guess` is b and `scale` is c. Until they are known, it alone has taken the ticks.
    """

    __slots__ = ("_past", "fit", "guess", "halts", "is_price", "mix", "residual", "scale")

    def _start(self, settings: Any) -> None:
        Tracker._start(self, settings)
        self.residual, self.mix = Tracker(), Tracker()
        self.residual._start(settings)
        self.mix._start(settings)
        self.is_price = self._price
        self._price = self.residual._price = self.mix._price = False  # they get logarithms
        self.residual._spacing.watching = self.mix._spacing.watching = False
        self.guess = self.scale = NAN
        self.halts = Halts()
        self.fit: SpreadFit | None = None  # `_fit`, once there is one
        self._past: Past | None = None

    def _solve_ratio(self, cells: Doubles) -> tuple[float, float]:
        """Write the spread's short cells. Give the ratio, and the weight of the newest sample.

        The ratio is NaN during warm-up, which lasts until x has moved.
        """
        newest = self.residual._memory.finest(cells)
        self._memory.finest(shift(cells, SHORT_CELL))
        self.mix._memory.finest(shift(cells, 2 * SHORT_CELL))
        if cells[SECOND_ROW + OUTPUTS] < _WARM_UP * newest or not cells[SHORT_CELL + DEVIANCE] > 0:
            return NAN, newest
        slope = slope_of(cells, self.scale)
        subtract(cells, SHORT_CELL, SHORT_CELL, slope, self.scale)
        return self.guess + slope, newest

    def figures(self) -> tuple[float, float, float, float, float]:
        """The two-scale H, σ and λ, the ratio and the newest x, with NaN for what there is not."""
        cells = zeros(SHORT_CELLS)
        self._enter()
        try:
            ratio, newest = self._solve_ratio(cells)
            leg = self._memory.recall(None).anchor
        finally:
            self._leave()
        if isnan(ratio):
            return NAN, NAN, NAN, NAN, NAN
        _, moments = self._form.moments_of(cells, newest)
        found = self._form.apply(moments)
        return found.hurst, found.sigma, found.lam, ratio, leg

    def _sums_alone(self, quick: bool) -> Array:
        """During warm-up they are empty."""
        series = [Tracker._sums_alone(each, quick) for each in (self.residual, self, self.mix)]
        header = header_at(pointer(series[0]))
        ratio, _ = self._solve_ratio(zeros(SHORT_CELLS))
        blocks = [each[FIRST_BLOCK:].reshape(-1, int(header.block_width)) for each in series]
        if isnan(ratio):
            blocks, header.block_count, header.by_age_count = [0 * blocks[0][:1]] * SERIES, 1, 0
        require(blocks[0].shape == blocks[1].shape == blocks[2].shape)
        header.regressors, header.block_width = 1.0, SERIES * header.block_width
        header.hedge.ratio, header.hedge.scale = self.guess, self.scale
        copy(header.hedge.latest, header_at(pointer(series[1])).latest, OLDER)
        sums = np.append(series[0][:FIRST_BLOCK], np.hstack(blocks))
        fit_ratio(pointer(sums))
        return sums

    def _fit_of(self, sums: Array, length: float, options: Options) -> Fit:
        predictor = Predictor(sums, self._settings, options)
        return SpreadFit(predictor, length, self._settings, self.guess)

    def _adopt(self, fit: Fit) -> None:
        Tracker._adopt(self, fit)
        self.fit = cast(SpreadFit, self._fit)

    def _score(self, fit: Fit) -> float:
        if self.fit is None or not fit.sd > 0.0 or self.halts.is_on():
            return NAN
        mean, leg = fit.centre, self.fit.leg
        if fit.rate > 0.0:
            leg = self._wandering_mean(fit.rate, fit.newest)
            mean = self.residual._wandering_mean(fit.rate, fit.newest) - self.fit.slope * leg
        error = self.fit.error_of_ratio * (self._memory.newest() - leg) / fit.sd
        return fit.zscore(self._newest() - mean, error * error)

    def _newest(self) -> float:
        slope = NAN if self.fit is None else self.fit.slope
        return self.residual._memory.newest() - slope * self._memory.newest()

    def _recall(self) -> Past:
        if self._past is None:
            self._past = Past(False)
        if self.fit is not None:
            residual, leg = self.residual._memory.recall(None), self._memory.recall(None)
            self._past.subtract(residual, leg, self.fit.slope)
        return self._past

    def _is_logarithmic(self) -> bool:
        return self.is_price
