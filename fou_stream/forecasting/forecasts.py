"""Forecasts and z-scores on every tick, from a fit that is used again until it is old."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from fou_stream.core.declaration import number
from fou_stream.core.layout import BLOCKS, FIRST_BLOCK, header_at
from fou_stream.core.native import (
    INFINITY,
    NAN,
    Array,
    empty,
    exp,
    fabs,
    floor,
    isnan,
    log,
    pointer,
    sqrt,
)
from fou_stream.core.settings import MAX_VALUE
from fou_stream.core.state.parts import join, require
from fou_stream.core.sums.past import Past
from fou_stream.forecasting.kriging import Kriging
from fou_stream.forecasting.predictor import Predictor, Weights
from fou_stream.forecasting.sizes import MAX_STRETCHES
from fou_stream.forecasting.variogram import MOST_STEPS
from fou_stream.inference.closed_form import Tracker
from fou_stream.inference.estimation import may_have_changed
from fou_stream.inference.numerics.distributions import normal_quantile
from fou_stream.inference.numerics.linear import dot
from fou_stream.inference.options import Options
from fou_stream.inference.report import MeanFilter, report_at
from fou_stream.inference.results import Interval
from fou_stream.inference.unpacking import interval

_SHELF_LIFE = 0.25  # of a fit, as a share of its samples; less refits more often, to little gain
_CHECK_EVERY = 1024  # samples, for a change of H
_UNMADE: Any = object()
_MOST_HORIZONS = 4096
# Of the present variance over the usual one. On any feed the band follows it as it rises from the
# first to the second, which chance alone does not reach.
_UNUSUAL, _CHANGED, _WILDEST = 2.0, 3.0, 1e8
_LARGEST_LOG = log(MAX_VALUE)
_STRAIGHT = 1e-3  # of a step, by which the steps of a line may vary
_BREAK = 4.0  # sds of innovation, from where the past is disregarded; fewer react to chance


@lru_cache(maxsize=16)
def _quantile(confidence: float) -> float:
    return normal_quantile(Options(confidence=confidence).confidence)


class Horizon:
    """`Weights`, for compiled code."""

    def __init__(self, weights: Weights, kriging: Kriging) -> None:
        self._weights = weights
        self.kriging = kriging
        self.on_means = pointer(weights.solution.on_means)
        self.on_innovations = pointer(weights.solution.on_innovations)
        self.variance = weights.variance
        self.log_variance_error = weights.log_variance_error
        self.persistence = weights.persistence
        self.on_mean = weights.on_mean

    def predict(self, past: Past, steps: int, beyond: float, present: float) -> tuple[float, float]:
        """The value and the sd of its error. `present` is the variance now, over the usual one."""
        means, innovations = empty(MAX_STRETCHES), empty(MAX_STRETCHES)
        size, variance = self.kriging.size, self.variance
        past.average(means, self.kriging.edges, size, beyond)
        change = dot(self.on_means, means, size)
        kept = self.kriging.consistent(innovations, means, _BREAK * sqrt(max(present, 1.0)))
        older = lost = 0.0  # what the stretches beyond a break add to the forecast, and tell of it
        for i in range(kept, size):
            weight = self.on_innovations[i]
            older += weight * innovations[i]
            lost += weight * weight
        # A new level is as likely as not to last as long again as it has.
        lasts = self.kriging.edges[kept] / (self.kriging.edges[kept] + steps)
        variance += lasts * lost
        persistence = max(self.persistence, min((present - _UNUSUAL) / (_CHANGED - _UNUSUAL), 1.0))
        variance *= 1.0 + persistence * (min(present, _WILDEST) - 1.0)
        hedge = min(lasts, 1.0 - lasts) * older  # from the forecast to the likelier of the two
        return past.anchor + change - lasts * older, sqrt(variance + hedge * hedge)


class Forecaster(Tracker):
    """The compiled base of `FOU`."""

    __slots__ = (
        "_centre", "_checked_at", "_confidence", "_expiry", "_fitted_at", "_horizons",
        "_mean_filter", "_predictor", "_sd", "_usual_change", "_z",
    )  # fmt: skip

    def _start(self, settings: Any) -> None:
        Tracker._start(self, settings)  # noqa: SLF001
        self._predictor: Predictor | None = None
        self._horizons: dict[int, Horizon | None] = {}
        self._confidence: object = _UNMADE  # the last that was asked for, and `_z` its quantile
        self._z = self._expiry = self._centre = self._sd = self._usual_change = NAN
        self._fitted_at = self._checked_at = NAN
        self._mean_filter = MeanFilter(NAN, NAN)

    def _fit_options(self) -> Options:
        return Options()

    def _is_frugal(self) -> bool:
        """Whether it forecasts one horizon, and is one of many that must fit in memory."""
        return False

    def _sums(self, of_memory: Callable[[], Array]) -> Array:
        return self._exclusively(lambda: self._described(of_memory()))

    def _described(self, sums: Array) -> Array:
        if self._cycle is not None:
            self._cycle.describe(sums)
        header_at(pointer(sums)).stale = self._grid.stale
        return sums

    def _adopt(self, sums: Array, length: float, recent: bool) -> None:
        """The fit of the sums that there were at this length of the stream."""
        options = dataclasses.replace(self._fit_options(), recent=recent)
        predictor = Predictor(sums, self._settings, options)
        report = report_at(pointer(predictor.numbers))
        self._fitted_at, self._centre, self._sd = length, report.centre, report.sd.value
        self._mean_filter = report.mean_filter
        self._predictor, self._horizons = None if isnan(report.n) else predictor, {}
        self._note_check(length)

    def _note_check(self, length: float) -> None:
        """The fit lasts until the next check for a change, or else to the end of its shelf life."""
        self._checked_at, self._expiry = length, NAN  # which is stale, as during warm-up
        if self._predictor is not None:
            self._expiry = min(self._end_of_shelf_life(), length + _CHECK_EVERY)

    def _end_of_shelf_life(self) -> float:
        return NAN if self._predictor is None else self._fitted_at + _SHELF_LIFE * self._predictor.n

    def _is_stale(self) -> bool:
        return not self._memory.closed + self._memory.fill < self._expiry

    def _refit(self) -> None:
        length = self._memory.closed + self._memory.fill
        if self._predictor is not None and length < self._end_of_shelf_life():
            reach = length - self._fitted_at + header_at(pointer(self._predictor.sums)).length
            if not may_have_changed(self._memory.quick_sums(), reach):
                self._note_check(length)
                return
        self._adopt(self._described(self._memory.sums()), length, True)

    def zscore(self) -> float | None:
        """The newest value's distance from the mean, in stationary sds, or None without such an sd.

        It uses the same recent fit as `forecast`.
        """
        self._require_stage()
        if self._is_stale():
            self._exclusively(self._refit)
        self._enter()
        try:
            centre = self._centre if self._cycle is None else self._cycle.centre()
            if self._mean_filter.rate > 0.0:
                centre = self._wandering_mean(self._mean_filter.rate, self._mean_filter.newest)
            score = (self._memory.newest() - centre) / self._sd
        finally:
            self._leave()
        return None if isnan(score) else score

    def _wandering_mean(self, rate: float, newest: float) -> float:
        """As the pyramid has it, from a report's `mean_filter`."""
        past = self._memory.recall()
        return past.filtered(rate, newest) if past.count else NAN

    def forecast(self, steps: int, confidence: float = 0.95) -> Interval[float] | None:
        """The value so many samples ahead, with its band, or None during warm-up.

        On logarithms, an end of the band that lies beyond any usable value is infinite, and the
        whole is None if the value does. If amounts have not been negative, neither is the band.

        The fit is used again until the stream has grown by a quarter of that fit's `n`; the first
        call after that fits anew. So does one after a change of H, on just what has come since.
        """
        if type(steps) is not int or not 0 < steps <= MOST_STEPS:
            steps = _whole_steps(steps)
        if confidence is not self._confidence:
            self._z, self._confidence = _quantile(confidence), confidence
        z = self._z
        self._require_stage()
        while True:
            self._enter()
            try:
                if not self._is_stale():
                    past = self._memory.recall()
                    horizon = self._horizons.get(steps + past.behind, _UNMADE)
                    if horizon is not _UNMADE:
                        return self._predict(past, horizon, steps, z)
            finally:
                self._leave()
            if not self._prepare(steps):
                return None

    def _prepare(self, steps: int) -> bool:
        """Make the fit and the horizon that a forecast needs. False if there is too little data."""
        return self._exclusively(lambda: self._prepare_alone(steps))

    def _prepare_alone(self, steps: int) -> bool:
        if self._is_stale():
            self._refit()
        if self._predictor is None:
            return False
        if len(self._horizons) >= _MOST_HORIZONS:
            self._horizons = {}
        ahead = steps + self._memory.recall().behind
        kriging = self._predictor.kriging()
        self._usual_change = self._predictor.usual_change
        self._horizons[ahead] = (
            Horizon(self._predictor.weights(kriging, ahead), kriging) if kriging else None
        )
        if self._is_frugal():
            self._predictor.forget_variograms()
        return True

    def _predict(
        self, past: Past, horizon: Horizon | None, steps: int, z: float
    ) -> Interval[float] | None:
        value, sd = past.anchor, 0.0
        has_mean = not (isnan(self._sd) or self._mean_filter.rate > 0.0)
        if horizon is not None and past.count:
            beyond = self._centre if has_mean else past.oldest()
            present = (
                past.squared_changes / past.weight / self._usual_change if past.weight else 1.0
            )
            value, sd = horizon.predict(past, steps, beyond, present)
            if self._cycle is not None and has_mean:
                value += horizon.on_mean * self._to_long_run_mean(steps)
            # As Student's t is to the normal.
            z *= 1.0 + (z * z + 1.0) * horizon.log_variance_error / 8.0
        elif past.weight:
            value, sd = _without_a_model(past, steps)
        if self._cycle is not None:
            value, sd = self._cycle.put_back(value, sd, steps, has_mean)
        if isnan(value):
            return None
        if self._logarithm is None and not self._price:
            lowest = past.lowest if self._cycle is None else self._cycle.lowest
            least = 0.0 if past.amounts and lowest >= 0.0 else -INFINITY
            return interval(
                max(value, least), max(value - z * sd, least), max(value + z * sd, least), sd
            )
        if fabs(value) > _LARGEST_LOG:
            return None
        high = exp(value + z * sd) if value + z * sd < _LARGEST_LOG else INFINITY
        return interval(exp(value), exp(value - z * sd), high, exp(value) * sd)

    def _to_long_run_mean(self, steps: int) -> float:
        """From the profile's, which may stay where it is if that is too far off for chance."""
        assert self._cycle is not None and self._predictor is not None
        distance: float = self._cycle.centre() - self._centre
        if isnan(distance) or fabs(distance) < _BREAK * self._predictor.profile_sd:
            return 0.0 if isnan(distance) else distance
        return distance * steps / (steps + self._predictor.profile_memory)

    def _latest(self) -> list[float]:
        if self._cycle is not None:
            return [] if isnan(self._cycle.newest) else [self._cycle.newest]
        past = self._memory.recall()
        return [past.base + (past.sums[i + 1] - past.sums[i]) for i in range(past.count)]

    def _state(self) -> dict[str, Array]:
        state = Tracker._state(self)  # noqa: SLF001
        if self._predictor is not None and self._memory.length < self._end_of_shelf_life():
            state["fit"] = join([[self._fitted_at, self._checked_at], self._predictor.sums])
        return state

    def _load(self, state: dict[str, Array]) -> None:
        Tracker._load(self, state)  # noqa: SLF001
        if "fit" in state:
            require(len(state["fit"]) > 2 + FIRST_BLOCK)
            sums, own = state["fit"][2:], self._memory.sums()
            header, cell = header_at(pointer(sums)), header_at(pointer(own)).cell_width
            blocks, width = header.block_count, header.block_width
            require(blocks in range(1, BLOCKS + 1) and width in (cell, 2 * cell))
            require(header.cell_width == cell and header.by_age_count == 0)
            require(len(sums) == FIRST_BLOCK + blocks * width)
            with np.errstate(all="ignore"):  # the sums may be damaged
                self._adopt(sums, state["fit"][0], False)
            self._note_check(state["fit"][1])


def _without_a_model(past: Past, steps: int) -> tuple[float, float]:
    """For values that did not vary when they were fitted. If they do now, H is taken to be ½."""
    variance = past.squared_changes / past.weight / 2.0
    if past.amounts:
        recent = floor(past.weight)
        return past.base + past.total(recent, past.base) / recent, sqrt(variance)
    straight = sqrt(variance) < _STRAIGHT * fabs(past.step)
    return past.anchor + (steps * past.step if straight else 0.0), sqrt(steps * variance)


def _whole_steps(steps: Any) -> int:
    if number("steps", steps, 1, MOST_STEPS) % 1:
        raise ValueError(f"steps must be a whole number of samples, not {steps}")
    return int(steps)
