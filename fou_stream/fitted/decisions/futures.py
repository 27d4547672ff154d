"""Draws futures from a fit, given the past.

A future is the forecast, plus the moving average of new shocks that the fitted spectrum implies.
Its size at each step is that of the forecast's error. It then goes the way of a forecast: through
the values' distribution, the cycle, any exponential, and any growth.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from fou_stream.core.native import Array
from fou_stream.core.settings import MAX_VALUE
from fou_stream.core.trend import Growth
from fou_stream.fitted.decisions.wold import flattened, moving_average
from fou_stream.fitted.predictor import HELD, Predictor
from fou_stream.inference.numerics.quadrature import frequencies

LONGEST = 1_000_000  # steps
_BATCH = 1 << 17  # values that are drawn at once, which stay in the cache
_SCORES, _FURTHEST = 1 << 14, 8.0  # in the table of a distribution, and the greatest of them
_TAIL = 2.0  # the score from which the distribution rests on few values
_SAMPLED = 1000.0  # values that its body rests on, at most
_WIDEST = 1.5  # of the variance of scores, which is 1 in the record and may be more outside it
_TIES = 0.75  # as in `inference.tuning`
_NEAR = 1 / 16  # of the record
_HARMONICS = 8  # of a cycle's profile, whose errors matter to an answer
_LIKELIER = 0.75  # the chance of whichever growth fits better: a line, or an exponential
_UNSTEADY, _FAINT_ERROR = 0.1, 0.3  # the least relative error of a clear rate; that of a faint one
_LAG_OF_A_LEVEL, _LAG_OF_A_MEAN = 0.2, 1.0  # at most, as shares of the record
_LARGEST_LOG = math.log(MAX_VALUE)


class Outlook(NamedTuple):
    """The forecasts of what a cycle leaves, or of its scores, at some lags.

    Attributes
    ----------
    sds, usual
        Of their errors: as things now are, and at the fit's own volatility.
    log_variance_errors
        As in `Weights`.
    offsets
        What takes them from the mean that a cycle's profile holds to its long-run mean.
    """

    lags: Array
    means: Array
    sds: Array
    usual: Array
    log_variance_errors: Array
    offsets: Array


def lags_to(steps: int) -> Array:
    """Those at which forecasts are made. Between them, they run straight."""
    return np.unique(np.geomspace(1, steps, 8 * steps.bit_length()).round())


class Futures:
    """A value is `offsets` + `gains` times what the cycle leaves, each of which has one per step.

    Attributes
    ----------
    now
        The present level: the newest value of a path, or the mean of amounts.
    profile_noise
        The variance of the cycle's profile, as a share of a sample's.
    """

    def __init__(self, predictor: Predictor, outlook: Outlook, reverts: bool) -> None:
        self.predictor, self.steps = predictor, int(outlook.lags[-1])
        self.amounts, self.logarithmic = predictor.settings.amounts, predictor.settings.logarithmic
        self.lags = np.arange(1.0, self.steps + 1)
        self.mean, sds, usual, errors, self.offsets = (
            np.interp(self.lags, outlook.lags, column) for column in outlook[1:]
        )
        self.spread = np.sqrt(errors) / 2  # of the logarithm of an sd
        self.spectrum, margin = predictor.spectrum(), predictor.margin
        self.table = None if margin is None else self._quantiles()
        # The mean is not known, which is as if the shocks had one of their own.
        rough = max(2 - 2 * np.nan_to_num(predictor.forecast.hurst.value, nan=1.0), 1)
        self.unknown_mean = math.sqrt(rough / predictor.n) if reverts else 0.0
        if margin is not None:  # equal values hide a part of the scores' correlation
            resolved = 1 - margin.unresolved
            excess = (resolved**-_TIES - 1) * (self.spectrum - resolved)
            self.spectrum = np.maximum(self.spectrum + excess, self.spectrum / 4)
        own = self._fit_weights()
        if margin is not None:
            sds = np.sqrt(sds**2 + margin.unresolved)
            usual = np.sqrt(usual**2 + margin.unresolved)
            wider = np.maximum(np.minimum(own, math.sqrt(_WIDEST)) / usual, 1)
            sds, usual = sds * wider, usual * wider
            self.spread = np.sqrt(self.spread**2 + 1 / (2 * min(predictor.n, _SAMPLED)))
        if self.amounts and own[-1] > 1.1 * usual[-1] > 0:  # the fit took a growth for a swing
            self.spectrum = flattened(self.spectrum, usual[-1] ** 2)
            own = self._fit_weights()
        if not (self.amounts or reverts or predictor.report.wander.value > 0):
            sds = np.fmax(sds, self._as_a_walk(sds))
        self.sds, self.scale = sds, sds / own
        self.gains, self.profile_noise = np.ones(self.steps), 0.0
        self.now, self.is_clipped, self.is_traffic = math.nan, False, self.amounts

    def add_cycle(self, values: Array, gains: Array, noise: float) -> None:
        """The values are those of `centres`."""
        # The profile's noise is in every future of amounts, so that much less is drawn.
        self.gains, self.profile_noise = gains / (1 + noise * self.amounts), noise
        self.offsets = values - (self.centres() - self.offsets) * (
            self.gains if self.amounts else 1
        )

    def start_from(self, newest: float, is_never_negative: bool) -> None:
        """A level that is never negative may be a rate of traffic."""
        report, self.is_clipped = self.predictor.report, is_never_negative and self.amounts
        level = math.exp(min(newest, _LARGEST_LOG)) if self.logarithmic else newest
        self.now = report.mean if self.amounts else level
        self.is_traffic |= self.logarithmic or (is_never_negative and report.mean > 0)

    def move(self, shift: float) -> None:
        """All values, or their logarithms."""
        self.offsets = self.offsets + shift
        self.now = self.now * math.exp(shift) if self.logarithmic else self.now + shift

    def _fit_weights(self) -> Array:
        """Give the sd that they bring about at each step."""
        self.weights = moving_average(self.spectrum, self.steps)
        of_the_mean = self.unknown_mean * np.cumsum(self.weights)
        return np.asarray(np.sqrt(np.cumsum(self.weights**2) + of_the_mean**2))

    def _as_a_walk(self, sds: Array) -> Array:
        """Far ahead. A λ that cannot be told from 0 is mostly chance, and would hold it back."""
        near = min(max(int(_NEAR * self.predictor.n), 1), self.steps)
        beyond = (self.lags / near) ** self.predictor.report.hurst.value
        return np.asarray(sds[near - 1] * beyond * (self.lags > near))

    def _quantiles(self) -> Array:
        """By score. The distribution's body is only a sample, so it is moved to the exact mean."""
        assert self.predictor.margin is not None
        scores = np.linspace(-_FURTHEST, _FURTHEST, _SCORES)
        table, moves = self.predictor.margin.quantiles(scores), np.linspace(-0.2, 0.2, 9)
        centres = self.predictor.forecast.centre + moves
        densities = np.exp(-((scores - centres[:, None]) ** 2) / 2)
        means = densities @ np.minimum(table, self.predictor.margin.highest) / densities.sum(axis=1)
        self.mean += np.interp(self.predictor.report.centre, means, moves)
        return np.asarray(table)

    def centres(self) -> Array:
        """The mean future of what a cycle leaves."""
        if self.table is None:
            return np.asarray(self.mean + self.offsets)
        nodes, weights = hermegauss(15)
        values = self._looked_up(self.mean + np.outer(nodes, self.sds))
        return np.asarray(weights @ values / weights.sum() + self.offsets)

    def _looked_up(self, scores: Any) -> Any:
        assert self.table is not None
        scores *= (_SCORES - 1) / (2 * _FURTHEST)
        scores += _SCORES / 2
        return self.table.take(scores.astype(np.int32), mode="clip")

    def batches(self, paths: int, seed: Any) -> Iterator[Array]:
        """So many futures in all, a few rows at a time."""
        rng, size = np.random.default_rng(seed), _fast_size(2 * self.steps)
        gain = np.fft.rfft(self.weights / self.weights[0], size).astype(np.complex64)
        scale, held = self.scale * self.weights[0], self._error_of_a_held_level()
        waves, rows = self._profile_errors(), max(_BATCH // self.steps, 1)
        for first in range(0, paths, rows):
            shocks = rng.standard_normal((min(rows, paths - first), self.steps), np.float32)
            mean, size_of_errors, tail = rng.standard_normal((3, len(shocks), 1), np.float32)
            shocks += self.unknown_mean * mean
            if not self.amounts:
                shocks *= self.gains
            errors = np.fft.irfft(np.fft.rfft(shocks, size) * gain, size)[:, : self.steps]
            errors *= np.exp(size_of_errors * self.spread.astype(np.float32))
            values = errors * scale
            values += self.mean
            if self.amounts and not self.unknown_mean:
                values += mean * held
            if self.table is not None:
                values = self._looked_up(self._with_error_of_the_tail(values, tail))
            if len(waves):
                values += rng.standard_normal((len(values), len(waves))) @ waves
            if self.amounts:
                values *= self.gains
            values += self.offsets
            yield self._finished(values, rng)

    def _error_of_a_held_level(self) -> Array:
        """Amounts with no mean keep that of their last samples, whose error stays.

        Unless they grow or have shifted, they may also return to where they have been.
        """
        predictor, reach = self.predictor, max(int(HELD * self.predictor.n), 1)
        sums = np.cumsum(self.weights[:reach])
        sd = math.sqrt(sums @ sums) / len(sums) * self.scale[len(sums) - 1]
        if predictor.growth == Growth() and not predictor.trend.shifts > 0:
            sd = math.hypot(sd, (self.mean[-1] - predictor.forecast.centre) / 2)
        return np.asarray(sd * np.minimum(self.lags / (4 * reach), 1))

    def _with_error_of_the_tail(self, scores: Array, error: Any) -> Array:
        """The score of the highest of n values has an sd of about 1.2 over that score."""
        highest = math.sqrt(max(2 * math.log(self.predictor.n / 8), 1))
        beyond = np.maximum(scores - min(_TAIL, highest - 1), 0)
        beyond *= np.expm1(error * 1.2 / highest / max(highest - _TAIL, 1))
        scores += beyond
        return scores

    def _profile_errors(self) -> Array:
        """Waves, each of which is as large as the error of the cycle's profile in its direction."""
        period = self.predictor.settings.period_in_samples
        grid, margin = frequencies(), self.predictor.margin
        # Just ahead, the newest samples have shown that error.
        unknown = np.sqrt(np.cumsum(self.weights**2) / np.sum(self.weights**2))
        if not (period and (self.amounts or self.unknown_mean)):
            return np.empty((0, self.steps))
        if not self.amounts:  # a path is put back from its present phase, whose error stays
            return np.asarray(math.sqrt(2 * self.profile_noise) * self.sds[None, :])
        omega = 2 * np.pi / period * np.arange(1, min(_HARMONICS, period / 2) + 0.5)
        order = np.argsort(grid.nodes)
        density = np.interp(omega, grid.nodes[order], np.maximum(self.spectrum[order], 0))
        sizes = np.sqrt(2 * self.profile_noise * density / period) * (margin.sd if margin else 1)
        turns = np.outer(omega, self.lags)
        waves = np.vstack([np.cos(turns), np.sin(turns)]) * np.tile(sizes, 2)[:, None]
        return np.asarray(waves * unknown)

    def _finished(self, values: Array, rng: np.random.Generator) -> Array:
        if self.logarithmic:
            np.exp(np.minimum(values, _LARGEST_LOG, out=values), out=values)
        elif self.is_clipped:
            np.maximum(values, 0, out=values)
        if self.predictor.growth != Growth() or self.predictor.trend.chance:
            values *= self._growths(len(values), rng)
        return values

    def _growths(self, count: int, rng: np.random.Generator) -> Array:
        """The level that they start from is of the recent past, and so lags by some part of it."""
        trend, growth = self.predictor.trend, self.predictor.growth
        choice, lag, error = *rng.random((2, count, 1)), rng.standard_normal((count, 1))
        behind = self.predictor.n * (_LAG_OF_A_MEAN if self.unknown_mean else _LAG_OF_A_LEVEL)
        lags = self.lags + lag * np.minimum(self.lags, behind)
        if growth == Growth():
            rates = trend.faint * (1 + _FAINT_ERROR * error) * (choice < trend.chance)
            return np.asarray(np.exp(np.clip(rates * lags, -200, 200)))
        error *= math.hypot(growth.error, _UNSTEADY * growth.exponential)
        curve = np.exp(np.clip((growth.exponential + error) * lags, -200, 200))
        line = np.maximum(1 + (growth.linear + error) * lags, 0)
        return np.asarray(np.where((choice < _LIKELIER) == bool(growth.compounds), curve, line))


def _fast_size(least: int) -> int:
    return min(base << max((least - 1) // base, 0).bit_length() for base in (4, 5, 6))
