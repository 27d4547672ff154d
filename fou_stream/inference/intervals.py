"""The bands of an estimate: each is the best fit's own, stretched to cover its rivals' too."""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.cells import clear
    from fou_stream.core.native import INFINITY, Doubles, copy, exp, isnan, scratch, shift, sqrt
    from fou_stream.inference.bands import (
        cover,
        cover_evenly,
        cover_log,
        cover_root,
        find_error,
        reverts,
    )  # fmt: skip
    from fou_stream.inference.candidates import fitted, parameter_of, terms_for, terms_of
    from fou_stream.inference.choice import Choice
    from fou_stream.inference.layout import (
        ALPHA_BAND,
        ERROR,
        FIT,
        HALF_WIDTH,
        HURST_BAND,
        LAM_BAND,
        NOISE_BAND,
        NOISE_EFFECT,
        SD_BAND,
        SIGMA_BAND,
        STANDARD_ERROR,
        THETA,
        VALUE,
    )  # fmt: skip
    from fou_stream.inference.linear import Buffers, row
    from fou_stream.inference.model import log_sigma
    from fou_stream.inference.multiscale import MAX_LAM, MIN_HURST, Fitter
    from fou_stream.inference.parameters import (
        GAIN,
        HURST,
        LAM,
        LOG_AMPLITUDE,
        MAX_ROWS,
        PARAMETERS,
    )  # fmt: skip
    from fou_stream.inference.spectra import cover_sd

_VISIBLE = 8.0  # the λT at which the error of a λ that may be 0 is judged
_PLAINLY_REVERTING = 8.0  # standard errors of λ, beyond which no test is needed
_PLAINLY_NOT = 0.5


def has_hurst(choice: Choice, fit: Doubles) -> bool:
    return choice.fitter.own and MIN_HURST < fit[THETA + HURST] < 1.0


class Intervals(Buffers):
    """`spare` is a fitter of the values' own reading, whose weights the test of λ may move."""

    def __init__(self, spare: Fitter) -> None:
        Buffers.__init__(self)
        self.spare = spare
        self.gain = self.new(GAIN)

    def add(self, report: Doubles, choice: Choice, leader: Choice) -> None:
        """Cover the fits of a choice. The `leader`, which is the one that has won, comes first."""
        if not cython.compiled:
            error = scratch(ERROR)
        in_range = has_hurst(leader, leader.best)
        noise = terms_of(fitted(leader.best)) & terms_for(NOISE_EFFECT)
        for i in range(choice.count):
            fit = choice.at(i)
            hurst = fit[THETA + HURST]
            choice.fitter.find_gain(self.gain, fitted(fit), shift(fit, THETA))
            find_error(error, choice.fitter, row(self.gain, HURST), choice.widening, False)
            if not isnan(choice.fitter.request.hurst):
                clear(error, ERROR)
            cover_evenly(shift(report, ALPHA_BAND), hurst + choice.fitter.path, error, INFINITY)
            if not (in_range and choice.fitter.own):
                continue
            cover_evenly(shift(report, HURST_BAND), hurst, error, 1.0)
            if noise & terms_of(fitted(fit)):
                self._add_noise(shift(report, NOISE_BAND), choice, fit, parameter_of(noise))
            if has_hurst(choice, fit):
                self._add_sigma(shift(report, SIGMA_BAND), choice, fit)
                if i == 0 or not isnan(report[SD_BAND + VALUE]):
                    cover_sd(shift(report, SD_BAND), choice, fit, self.gain)
                if choice.fitter.reverting:
                    self._add_lam(shift(report, LAM_BAND), choice, fit)

    def _error_of_sum(
        self, error: Doubles, choice: Choice, amplitude: float, parameter: int, weight: float
    ) -> None:
        """That of so many times log A, and so many times another parameter."""
        if not cython.compiled:
            gain = scratch(MAX_ROWS)
        of_amplitude, of_other = row(self.gain, LOG_AMPLITUDE), row(self.gain, parameter)
        for j in range(MAX_ROWS):
            gain[j] = amplitude * of_amplitude[j] + weight * of_other[j]
        find_error(error, choice.fitter, gain, choice.widening, False)

    def _add_sigma(self, band: Doubles, choice: Choice, fit: Doubles) -> None:
        if not cython.compiled:
            error = scratch(ERROR)
        value, slope = log_sigma(shift(fit, THETA), choice.fitter.request.dt)
        self._error_of_sum(error, choice, 0.5, HURST, slope)
        cover_log(band, value, error)

    def _add_noise(self, band: Doubles, choice: Choice, fit: Doubles, parameter: int) -> None:
        if not cython.compiled:
            error = scratch(ERROR)
        ratio = fit[THETA + parameter]
        self._error_of_sum(error, choice, ratio, parameter, 1.0)
        cover_root(band, exp(fit[THETA + LOG_AMPLITUDE] / 2.0), ratio, error)

    def _add_lam(self, band: Doubles, choice: Choice, fit: Doubles) -> None:
        """Its variance grows with λ, so the band is even about √λ."""
        if not cython.compiled:
            error = scratch(ERROR)
            theta = scratch(PARAMETERS)
        lam, slowest, dt = fit[THETA + LAM], choice.fitter.slowest, choice.fitter.request.dt
        find_error(error, choice.fitter, row(self.gain, LAM), choice.widening, True)
        self.spare.take(choice.fitter)
        reverting = lam > _PLAINLY_NOT * error[STANDARD_ERROR] and (
            lam > _PLAINLY_REVERTING * error[STANDARD_ERROR]
            or self._beats_a_walk(fit, choice.widening)
        )
        at = max(lam, _VISIBLE / choice.fitter.octaves.n)
        if at > lam:
            copy(theta, shift(fit, THETA), PARAMETERS)
            theta[LAM] = at
            self.spare.weigh(theta)
            self.spare.find_gain(self.gain, fitted(fit), theta)
            find_error(error, self.spare, row(self.gain, LAM), choice.widening, True)
        half_width = error[HALF_WIDTH] / (2.0 * sqrt(at))
        low_root, high_root = max(sqrt(lam) - half_width, 0.0), sqrt(lam) + half_width
        low = min(max(low_root * low_root, slowest), lam) if reverting else 0.0
        high = min(high_root * high_root, max(lam, MAX_LAM))
        value = lam if lam > slowest else 0.0
        cover(band, value / dt, low / dt, high / dt, error[STANDARD_ERROR] / dt)

    def _beats_a_walk(self, fit: Doubles, widening: float) -> bool:
        """A likelihood ratio test against λ = 0, each side under its own weights."""
        if not cython.compiled:
            trial = scratch(FIT)
        candidate, theta = fitted(fit), shift(trial, THETA)
        self.spare.allow_for_unruliness(True)
        self.spare.weigh(shift(fit, THETA))
        self.spare.fit(trial, candidate, shift(fit, THETA), 0)
        reverting = self.spare.deviance(trial)
        self.spare.fit_without_reversion(trial, candidate, shift(fit, THETA), 3)
        self.spare.weigh(theta)
        self.spare.fit_without_reversion(trial, candidate, theta, 3)
        ratio = (self.spare.deviance(trial) - reverting) / (widening * widening)
        self.spare.allow_for_unruliness(False)
        return reverts(ratio, theta[HURST], self.spare.request)
