"""What one fit says of the future. It is kept, and serves the forecasts of many ticks."""

import math
from typing import NamedTuple

import numpy as np

from fou_stream.core.layout import LENGTH
from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.inference import layout
from fou_stream.inference.kriging import Kriging, Solution
from fou_stream.inference.options import Options
from fou_stream.inference.quadrature import frequencies
from fou_stream.inference.report import report_with_spectra

_MISFIT = 3.0  # standard errors that an octave may lie from the fit, before the spectrum follows it
_PASSED = 2.4  # the frequency that the filter of scale 1 passes best
# How far the present volatility tells of the next sample's, and for how many samples it lasts.
# benchmarks/forecasts.py measures the coverage in calm and in wild spells.
_PERSISTENCE, _LASTING = 0.9, 150.0
_VOLATILITY_ERROR = 0.07  # the variance of the logarithm of its measure


class Recipe(NamedTuple):
    """For one horizon.

    Attributes
    ----------
    variance, doubt
        Of the error, and the variance of the logarithm of that.
    presence
        The share of the variance that follows the present volatility.
    """

    solution: Solution
    variance: float
    doubt: float
    presence: float


class Outlook:
    """`report` is the fit's, and `usual_swing` the mean square of what `Past.swing` measures."""

    def __init__(self, sums: Array, settings: Settings, options: Options) -> None:
        self.sums = sums
        self.report, self._spectra = report_with_spectra(sums, settings, options)
        self._amounts = settings.amounts
        self._kriging: Kriging | None = None
        self.usual_swing = 1.0

    def kriging(self) -> Kriging | None:
        """None for values that do not vary."""
        if self._kriging is None and len(self._spectra):
            past = int(min(self.sums[LENGTH], self.report[layout.SAMPLES]))
            self._kriging = Kriging(self._spectra * self._correction(), past)
            one, two = (self._kriging.variograms.at(0, lag) for lag in (1, 2))
            self.usual_swing = one if self._amounts else 4 * one - two
        return self._kriging

    def _correction(self) -> Array:
        """Where octaves were left out or fit poorly, a forecast does better to follow them."""
        count = int(self.report[layout.OCTAVE_COUNT])
        octaves = self.report[layout.FIRST_OCTAVE :].reshape(-1, layout.OCTAVE)[:count].T
        observed = np.maximum(octaves[layout.OBSERVED], 1e-6 * octaves[layout.FITTED])
        misfit = np.log(observed / octaves[layout.FITTED])
        errors = _MISFIT * octaves[layout.OCTAVE_STDERR] / observed
        kept = misfit * np.maximum(1 - (errors / np.maximum(np.abs(misfit), 1e-9)) ** 2, 0)
        where = np.log2(_PASSED / frequencies().nodes)
        slowest = max(kept[-1], 0.0)  # a trend stays, even where it is less than was fitted
        return np.asarray(np.exp(np.interp(where, np.arange(count), kept, right=slowest)))

    def recipe(self, kriging: Kriging, steps: int) -> Recipe:
        solution = kriging.solve(steps)
        # The other spectra each lie one standard error from the fit, in independent directions.
        variance = solution.leasts[0] + sum(solution.excesses)
        doubt = sum(math.log(least / solution.leasts[0]) ** 2 for least in solution.leasts)
        age = steps / _LASTING
        lasting = math.exp(-age) if self._amounts else -math.expm1(-age) / age
        presence = float(self.report[layout.BURSTINESS]) * _PERSISTENCE * lasting
        return Recipe(solution, variance, min(doubt + presence**2 * _VOLATILITY_ERROR, 2), presence)
