"""The compiled base of `FOU`: an intake with a memory, and what can be read on every tick."""

import dataclasses
from functools import lru_cache
from math import exp, fabs, floor, hypot, isnan, log, sqrt
from typing import Any

import cython
import numpy as np

from fou_stream.core.declaration import declared, number
from fou_stream.core.intake.inputs import NEEDS_TIME
from fou_stream.core.intake.intake import Intake
from fou_stream.core.layout import SHORT_CELL, header_at
from fou_stream.core.native import INFINITY, NAN, Array, Doubles, pointer, shift, zeros
from fou_stream.core.settings import MAX_VALUE, Settings
from fou_stream.core.state.parts import join, require
from fou_stream.core.sums.history import History
from fou_stream.core.sums.margin import Margin
from fou_stream.core.sums.memory import Memory
from fou_stream.core.sums.past import Past
from fou_stream.core.sums.window import Window
from fou_stream.fitted.decisions.futures import Futures, Outlook, lags_to
from fou_stream.fitted.decisions.scenarios import Scenarios, draw
from fou_stream.fitted.decisions.trading import TradeLevels, best_levels
from fou_stream.fitted.fit import BREAK, Fit, Horizon
from fou_stream.fitted.predictor import Predictor
from fou_stream.fitted.saved import check_sums, load_options, save_options
from fou_stream.fitted.variogram import MOST_STEPS
from fou_stream.inference.closed_form import ClosedForm
from fou_stream.inference.numerics.distributions import normal_quantile
from fou_stream.inference.options import Options
from fou_stream.inference.report import NO_REPORT, Moments
from fou_stream.inference.results import Estimate, Interval
from fou_stream.inference.unpacking import interval

_UNMADE: Any = object()
_NO_FIT = Fit(np.frombuffer(NO_REPORT), NAN, Settings())
USUAL_OPTIONS = Options(recent=True)
_LARGEST_LOG = log(MAX_VALUE)
_STRAIGHT = 1e-3  # of a step, by which the steps of a line may vary


@lru_cache(maxsize=16)
def _quantile(confidence: float) -> float:
    return normal_quantile(Options(confidence=confidence).confidence)


_shared_form = lru_cache(maxsize=64)(ClosedForm)


class Tracker(Intake):
    """Unless it `_refits`, its owner keeps its `_fit` fresh. Each fit is made with `_options`."""

    __slots__ = ("_confidence", "_fit", "_form", "_memory", "_options", "_refits", "_z")

    def _start(self, settings: Any) -> None:
        self._memory: Memory = (
            Window(settings, settings.window) if settings.window else History(settings)
        )
        self._form = _shared_form(settings)
        self._attach(settings, self._memory)
        self._fit, self._options = _NO_FIT, USUAL_OPTIONS
        self._refits = settings.refit_every != INFINITY
        self._confidence: object = _UNMADE  # the last that was asked for, and `_z` its quantile
        self._z = NAN

    def two_scale(self) -> tuple[float | None, float | None, float | None] | None:
        """The paper's closed form for (H, σ, λ), without bands, or None during warm-up.

        An entry that cannot be had is None; `estimate(method="two_scale")` says why.
        """
        return self._two_scale()

    def _two_scale(self) -> tuple[float | None, float | None, float | None] | None:
        self._enter()
        try:
            ready, moments = self._moments()
        finally:
            self._leave()
        if not ready:
            return None
        found = self._form.apply(moments)
        if isnan(found.hurst):
            return None, None, None
        if isnan(found.lam):
            return found.hurst, found.sigma, None
        return found.hurst, found.sigma, found.lam

    def _moments(self) -> tuple[bool, Moments]:
        cell = zeros(SHORT_CELL)
        newest = self._memory.finest(cell)
        return self._form.moments_of(cell, newest)

    def _trace(self, values: Array, times: Array | None, table: Array) -> None:
        if self._event and times is None:
            raise ValueError(NEEDS_TIME)
        clock = np.full(len(values), NAN) if times is None else times
        t, rows, count = pointer(clock), pointer(table), len(values)
        if values.dtype == object:  # totals that no double holds
            for i in range(count):
                self._take_totals([values[i]], [t[i]])
                self._write_moments(shift(rows, 3 * i))
        else:
            x = pointer(values)
            with cython.nogil:
                for i in range(count):
                    self._take(x[i], t[i])
                    self._write_moments(shift(rows, 3 * i))
        with cython.nogil:  # in a loop of their own, several rows are solved at a time
            for i in range(0, 3 * count, 3):
                found = self._form.apply(Moments(rows[i], rows[i + 1], rows[i + 2]))
                rows[i], rows[i + 1], rows[i + 2] = found.hurst, found.sigma, found.lam
        self._judge_spacing()

    def _write_moments(self, row: Doubles) -> None:
        _, moments = self._moments()
        row[0], row[1], row[2] = moments.fine, moments.coarse, moments.second

    def _sums(self, quick: bool = False) -> tuple[Array, int]:
        """What a fit is made from, and the length of the stream that they are of."""
        return self._exclusively(lambda: (self._sums_alone(quick), self._memory.length))

    def _sums_alone(self, quick: bool) -> Array:
        sums = self._memory.quick_sums() if quick else self._memory.sums()
        if self._cycle is not None:
            self._cycle.describe(sums)
        header_at(pointer(sums)).stale = self._grid.stale
        return sums

    def refit(self, **options: Any) -> Estimate | None:
        """Fit now, for z-scores and forecasts, and give that estimate. Ticks do not wait for it.

        It takes the options of `estimate`, and here `recent` is true by default. Those that are
        given are kept for all later fits, until they are given again.
        """
        self._require_stage()
        if unknown := [name for name in options if name not in declared(Options)]:
            known = ", ".join(declared(Options))
            raise TypeError(f"refit() has no option {unknown[0]!r}; there are {known}")
        chosen = dataclasses.replace(self._options, **options)
        fit = self._fit_of(*self._sums(), chosen)
        self._options = chosen
        self._exclusively(lambda: self._adopt(fit))
        return fit.predictor.estimate if fit.predictor else None

    @property
    def last_estimate(self) -> Estimate | None:
        """The fit that z-scores and forecasts now rest on, or None before the first."""
        self._require_stage()
        predictor = self._fit.predictor
        return predictor.estimate if predictor else None

    def _fit_of(self, sums: Array, length: float, options: Options) -> Fit:
        predictor = Predictor(sums, self._settings, options)
        return Fit(predictor.numbers, length, self._settings, predictor)

    def _adopt(self, fit: Fit) -> None:
        if not fit.made_at < self._fit.made_at:  # or another thread has made a newer one
            self._fit = fit

    def _is_stale(self) -> bool:
        return self._refits and not self._memory.closed + self._memory.fill < self._fit.expiry

    def _renew(self) -> None:
        if not self._fit.holds(self._memory.length, lambda: self._sums(True)[0]):
            self.refit()

    def zscore(self) -> float | None:
        """The newest value's distance from the mean, in stationary sds, or None without such an sd.

        It allows for the errors of that mean and that sd, and rests on `last_estimate`.
        """
        return self._zscore()

    def _zscore(self) -> float | None:
        self._require_stage()
        if self._is_stale():
            self._renew()
        score = self._score_now(self._fit)
        if self._refits and self._fit.is_overtaken(self._newest(), score):
            self.refit()
            score = self._score_now(self._fit)
        return None if isnan(score) else score

    def _score_now(self, fit: Fit) -> float:
        self._enter()
        try:
            return self._score(fit)
        finally:
            self._leave()

    def _score(self, fit: Fit) -> float:
        mean = fit.centre if self._cycle is None else self._cycle.centre()
        if fit.rate > 0.0:
            mean = self._wandering_mean(fit.rate, fit.newest)
        return fit.zscore(self._newest() - mean, 0.0)

    def _newest(self) -> float:
        return self._memory.newest()

    def _recall(self) -> Past:
        return self._memory.recall(self._fit.margin)

    def _wandering_mean(self, rate: float, newest: float) -> float:
        """As the pyramid has it, from a report's `mean_filter`."""
        past = self._memory.recall(None)
        return past.filtered(rate, newest) if past.count else NAN

    def forecast(self, steps: int, confidence: float = 0.95) -> Interval[float] | None:
        """The value so many samples ahead, with its band, or None during warm-up.

        On logarithms, an end of the band that lies beyond any usable value is infinite, and the
        whole is None if the value does. If amounts have not been negative, neither is the band.
        It rests on `last_estimate`.
        """
        if type(steps) is not int or not 0 < steps <= MOST_STEPS:
            steps = _whole_steps(steps)
        if confidence is not self._confidence:
            self._z, self._confidence = _quantile(confidence), confidence
        z = self._z
        self._require_stage()
        if self._is_stale():
            self._renew()
        while True:
            self._enter()
            try:
                past = self._recall()
                horizon = self._fit.horizons.get(steps + past.behind, _UNMADE)
                if horizon is not _UNMADE:
                    return self._predict(past, horizon, steps, z)
            finally:
                self._leave()
            if not self._prepare(steps):
                return None

    def _prepare(self, steps: int) -> bool:
        """Make the horizon that a forecast needs. False if there is no fit."""
        return self._exclusively(lambda: self._prepare_alone(steps))

    def _prepare_alone(self, steps: int) -> bool:
        self._fit.prepare(
            steps + self._recall().behind,
            not self._refits and self._settings.refit_every != INFINITY,
        )
        return self._fit.predictor is not None

    def _expected(self, past: Past, horizon: Horizon | None, steps: int) -> tuple[float, float]:
        """What the pyramid will get, or its score, and the sd of that forecast's error."""
        if horizon is None or not past.count:
            return _without_a_model(past, steps) if past.weight else (past.anchor, 0.0)
        present = (
            past.squared_changes / past.weight / self._fit.usual_change if past.weight else 1.0
        )
        beyond = past.oldest() if isnan(self._fit.mean) else self._fit.mean
        return horizon.predict(past, steps, beyond, present)

    def _predict(
        self, past: Past, horizon: Horizon | None, steps: int, z: float
    ) -> Interval[float] | None:
        value, sd = self._expected(past, horizon, steps)
        margin: Margin | None = self._fit.margin
        has_mean = not isnan(self._fit.mean)
        if horizon is not None and past.count:  # as Student's t is to the normal
            z *= 1.0 + (z * z + 1.0) * horizon.log_variance_error / 8.0
        low, high = value - z * sd, value + z * sd
        if margin is not None:
            value, sd, low, high = margin.band(value, sd, z)
        if self._cycle is not None:
            below, above = ((value - low) / sd, (high - value) / sd) if sd else (0.0, 0.0)
            if horizon is not None and past.count and has_mean:
                value += horizon.on_mean * self._to_long_run_mean(steps)
            value, sd = self._cycle.put_back(value, sd, steps, has_mean)
            low, high = value - below * sd, value + above * sd
        if self._is_logarithmic():
            value = exp(value) if fabs(value) <= _LARGEST_LOG else NAN
            low, high, sd = exp(low), exp(high) if high < _LARGEST_LOG else INFINITY, value * sd
        elif past.amounts and self._is_never_negative(past):
            value, low, high = 0.0 if value < 0.0 else value, max(low, 0.0), max(high, 0.0)
        if isnan(value) or isnan(sd):
            return None
        if horizon is not None and horizon.growth_error:
            spread = exp(z * horizon.growth_error)
            value, sd = value * horizon.growth, horizon.growth * hypot(sd, value * (spread - 1) / z)
            low, high = low * horizon.least_growth / spread, high * horizon.most_growth * spread
        return interval(value, low, high, sd)

    def _is_never_negative(self, past: Past) -> bool:
        return (past.lowest if self._cycle is None else self._cycle.lowest) >= 0.0

    def scenarios(self, steps: int, paths: int = 1000, seed: Any = None) -> Scenarios | None:
        """Futures of the next so many samples, given the past, or None during warm-up.

        They rest on `last_estimate`, and agree with `forecast`. The same `seed` gives the same
        paths. There may be up to a million steps, and paths times steps may be up to 10⁸.
        """
        return draw(self._futures, steps, paths, seed)

    def trade_levels(self, cost: float) -> TradeLevels | None:
        """The z-scores at which trades earn most under `last_estimate`, or None if none pays.

        `cost` is that of a round trip, in the units of the values; for a price, as a share of it.
        """
        self._require_stage()
        if self._is_stale():
            self._renew()
        return best_levels(self._fit.predictor, cost)

    def _futures(self, steps: int) -> Futures | None:
        self._require_stage()
        if self._is_stale():
            self._renew()
        return self._exclusively(lambda: self._futures_alone(steps))

    def _futures_alone(self, steps: int) -> Futures | None:
        past, predictor, rows = self._recall(), self._fit.predictor, []
        if predictor is None or not past.count:
            return None
        has_mean = not isnan(self._fit.mean)
        for lag in lags_to(steps).astype(int).tolist():
            self._fit.prepare(lag + past.behind, False)
            horizon = self._fit.horizons[lag + past.behind]
            value, sd = self._expected(past, horizon, lag)
            if horizon is None:
                rows.append([lag, value, sd, sd, 0.0, 0.0])
                continue
            offset = self._to_long_run_mean(lag) if self._cycle is not None and has_mean else 0.0
            errors = [sd, sqrt(horizon.variance), horizon.log_variance_error]
            rows.append([lag, value, *errors, horizon.on_mean * offset])
        futures = Futures(predictor, Outlook(*np.array(rows).T), has_mean)
        now = past.anchor
        if self._cycle is not None:
            futures.add_cycle(*self._cycle.put_back_all(futures.centres(), has_mean))
            now = self._cycle.anchor if isnan(self._cycle.newest) else self._cycle.newest
        futures.start_from(now, self._is_never_negative(past))
        return futures

    def _is_logarithmic(self) -> bool:
        return self._logarithm is not None or self._price

    def _to_long_run_mean(self, steps: int) -> float:
        """From the profile's, which may stay where it is if that is too far off for chance."""
        assert self._cycle is not None and self._fit.predictor is not None
        distance: float = self._cycle.centre() - self._fit.centre
        if isnan(distance) or fabs(distance) < BREAK * self._fit.predictor.profile_sd:
            return 0.0 if isnan(distance) else distance
        return distance * steps / (steps + self._fit.predictor.profile_memory)

    def _latest(self) -> list[float]:
        if self._cycle is not None:
            return [] if isnan(self._cycle.newest) else [self._cycle.newest]
        past = self._memory.recall(None)
        return [past.base + (past.sums[i + 1] - past.sums[i]) for i in range(past.count)]

    def _state(self) -> dict[str, Array]:
        state = Intake._state(self)  # noqa: SLF001
        if self._options != USUAL_OPTIONS:
            state["options"] = save_options(self._options)
        if self._fit.predictor is not None:
            recent = float(bool(self._fit.predictor.options.recent))
            head = [self._fit.made_at, self._fit.checked_at, recent]
            state["fit"] = join([head, self._fit.predictor.given])
        return state

    def _load(self, state: dict[str, Array]) -> None:
        Intake._load(self, state)  # noqa: SLF001
        if "options" in state:
            self._options = load_options(state["options"])
        if "fit" in state:
            check_sums(sums := state["fit"][3:], self._sums_alone(True))
            made_at, checked_at, recent = state["fit"][:3]
            require(made_at <= checked_at <= self._memory.length)
            options = dataclasses.replace(self._options, recent=recent == 1)
            with np.errstate(all="ignore"):  # the sums may be damaged
                self._adopt(self._fit_of(sums, made_at, options))
            self._fit.note_check(checked_at)


def fit_with(tracker: Tracker, options: Options) -> None:
    """Its z-scores and forecasts then have these options, but rest on a recent multiscale fit."""
    own = {"method": "multiscale", "recent": True, "kind_found": False}
    tracker._options = dataclasses.replace(options, **own)  # type: ignore[arg-type]  # noqa: SLF001


def score_under(tracker: Tracker, fit: Fit) -> float | None:
    score = tracker._score_now(fit)  # noqa: SLF001
    return None if isnan(score) else score


def trace(tracker: Tracker, values: Array, times: Array | None, table: Array) -> None:
    """Give checked ticks to a tracker that no other thread has, and write (H, σ, λ) after each."""
    tracker._trace(values, times, table.reshape(-1))  # noqa: SLF001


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
