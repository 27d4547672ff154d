"""What one fit says of the future. It is kept, and serves the forecasts of many ticks."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fou_stream.core.layout import GROUPS, header_at
from fou_stream.core.native import Array, pointer
from fou_stream.core.settings import Settings
from fou_stream.core.sums.margin import Margin
from fou_stream.core.trend import Growth, Trend
from fou_stream.fitted.growth import Factors, factors, trend_of
from fou_stream.fitted.kriging import Kriging, Solution
from fou_stream.fitted.spectra import correction, fit_spectra
from fou_stream.fitted.variogram import MOST_STEPS, Variograms
from fou_stream.inference.estimation import scores_of
from fou_stream.inference.model.effects import effect_bits
from fou_stream.inference.numerics.quadrature import frequencies
from fou_stream.inference.options import Options
from fou_stream.inference.report import report_at
from fou_stream.inference.results import Estimate
from fou_stream.inference.unpacking import from_report

# How far the present volatility tells of the next sample's, and for how many samples it lasts.
# benchmarks/forecasts.py measures the coverage in calm and in wild spells.
_PERSISTENCE, _LASTING = 0.9, 150.0
HELD = 1 / 64  # of the record; at longer horizons the fit would take a growth for a swing
_FAR_FROM_GAUSSIAN = 0.85  # the squared correlation of the values with their normal scores
_VOLATILITY_ERROR = 0.07  # the variance of the logarithm of its measure


class Weights(NamedTuple):
    """For one horizon.

    Attributes
    ----------
    variance, log_variance_error
        Of the forecast's error, and the variance of the logarithm of that.
    persistence
        The share of the variance that follows the present volatility.
    on_mean
        The weight of a cycle's long-run mean, against the recent one that its profile holds.
    """

    solution: Solution
    variance: float
    log_variance_error: float
    persistence: float
    on_mean: float
    growth: Factors
    reach: int


class Predictor:
    """Amounts that are not Gaussian are forecast by their normal scores.

    Those that grow, or wander like a path, have no one distribution, and are taken as they are.

    Attributes
    ----------
    given, sums
        Those of the stream, and those of the part of it that was fitted.
    numbers, report
        Of the values themselves.
    forecast
        The report of what is forecast: the values, or their scores by `margin`.
    is_held, reach
        A level that grows or has shifted does not revert, and a weekend that the cycle now puts
        back must not be foreseen twice. So beyond `reach` steps only growth moves the level.
    usual_change
        The mean of what `Past.squared_changes` adds up, under the fit.
    """

    def __init__(self, sums: Array, settings: Settings, options: Options) -> None:
        self.given, self.settings, self.options = sums, settings, options
        self.sums, self.numbers, self._spectra = fit_spectra(sums, settings, options)
        self.report = self.forecast = report_at(pointer(self.numbers))
        self._forecast_numbers = self.numbers
        self.n = float(self.report.n)
        self.trend = trend_of(self.sums, settings) if len(self._spectra) else Trend()
        self.growth = self.trend.growth
        self.margin: Margin | None = None
        header = header_at(pointer(self.sums))
        self.is_held = self.growth != Growth() or header.shifts > 0 or header.new_weekend > 0
        self.reach = max(int(HELD * self.n), 1) if self.is_held and self.n > 0 else MOST_STEPS * 2
        if len(self._spectra):
            self._fit_for_forecasts(settings, replace(options, recent=False, for_forecasts=True))
        self._kriging: Kriging | None = None
        self.usual_change = 1.0
        # The samples that a cycle's profile remembers, and the sd of the mean that it holds.
        self.profile_memory = header.period / header.profile_gain if header.profile_gain else 0.0
        self.profile_sd = 0.0
        if self.profile_memory and len(self._spectra):
            grid = frequencies()
            followed = (grid.nodes * self.report.n > 1) / (
                1 + (grid.nodes * self.profile_memory) ** 2
            )
            self.profile_sd = math.sqrt(self._spectra[0] * followed @ grid.weights)
            self.profile_sd *= self.margin.sd if self.margin else 1.0

    def _fit_for_forecasts(self, settings: Settings, options: Options) -> None:
        """If the values' own fit does not serve."""
        shape = header_at(pointer(self.sums)).shape
        alpha = self.report.alpha
        wanders = (alpha.value if shape.linear < _FAR_FROM_GAUSSIAN else alpha.high) > 1
        scored = options.allows("non_gaussian") and not (self.is_held or wanders)
        scores = scores_of(self.sums) if scored and 1 < shape.count <= GROUPS else None
        if scores is None and not self.report.effects & effect_bits(["uneven_cycle"]):
            return
        _, numbers, spectra = fit_spectra(
            self.sums if scores is None else scores, settings, options
        )
        if not len(spectra):
            return
        self._forecast_numbers, self._spectra = numbers, spectra
        self.forecast = report_at(pointer(numbers))
        if scores is not None:
            values, weights = np.array([shape.values, shape.weights])[:, : int(shape.count)]
            self.margin = Margin(values, weights, shape.resolved)

    @cached_property
    def estimate(self) -> Estimate | None:
        return from_report(self.numbers)

    def kriging(self) -> Kriging | None:
        """None for values that do not vary."""
        if self._kriging is None and len(self._spectra):
            past = int(min(header_at(pointer(self.sums)).length, self.report.n))
            self._kriging = Kriging(self._spectra * self._correction(), past)
            one, two = (self._kriging.variograms.at(0, lag) for lag in (1, 2))
            self.usual_change = one if self.settings.amounts else 4 * one - two
        return self._kriging

    def _correction(self) -> Array:
        is_uneven = bool(self.report.effects & effect_bits(["uneven_cycle"]))
        return correction(self._forecast_numbers, is_uneven)

    def spectrum(self) -> Array:
        """Of what is forecast. Values that do not vary are taken to have H = ½."""
        if len(self._spectra):
            return np.asarray(self._spectra[0] * self._correction())
        return frequencies().sum_gain ** (not self.settings.amounts)

    def variogram(self, lags: Array) -> Array:
        """Under the model alone."""
        variograms = Variograms(self._spectra[:1], 2)
        return np.array([variograms.at(0, lag) for lag in lags])

    def forget_variograms(self) -> None:
        """They take most of its memory, and only a new horizon needs them."""
        self.given = self.sums  # and such a fit is never saved
        if self._kriging is not None:
            del self._kriging.variograms
        self._kriging = None

    def weights(self, kriging: Kriging, steps: int) -> Weights:
        solution = kriging.solve(min(steps, self.reach))
        # The other spectra each lie one standard error from the fit, in independent directions.
        errors = (
            solution if steps <= self.reach or self.growth != Growth() else kriging.solve(steps)
        )
        variance = errors.leasts[0] + sum(errors.excesses)
        if self.margin:  # whatever was fitted, no error is larger than the scores' own variance
            variance = min(variance, 1 - self.margin.unresolved)
        error = sum(math.log(least / solution.leasts[0]) ** 2 for least in solution.leasts)
        age = steps / _LASTING
        lasting = math.exp(-age) if self.settings.amounts else -math.expm1(-age) / age
        persistence = self.forecast.burstiness * _PERSISTENCE * lasting
        error += persistence**2 * _VOLATILITY_ERROR
        on_mean = 0.0
        if self.profile_memory:  # the older a stretch, the less the profile's mean then was today's
            on_mean = float(solution.on_means @ -np.expm1(-kriging.ages() / self.profile_memory))
        return Weights(
            solution,
            variance,
            min(error, 2),
            persistence,
            on_mean,
            factors(self.growth, steps),
            self.reach,
        )
