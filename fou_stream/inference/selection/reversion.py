"""The band of λ, which reaches down to 0 unless a test rejects a random walk."""

from math import isnan, sqrt

from fou_stream.core.native import assign, row, zeros
from fou_stream.inference import tuning
from fou_stream.inference.fit.errors import error_of
from fou_stream.inference.fit.fitter import MAX_LAM, Fitter
from fou_stream.inference.fit.records import Fit
from fou_stream.inference.model.records import BY_PARAMETER, LAM, Theta
from fou_stream.inference.report import Band
from fou_stream.inference.selection.search import Selection

_PLAINLY_NOT, _PLAINLY_REVERTING = 0.5, 8.0  # standard errors of λ, outside which no test is needed


def lam_band(selection: Selection, fit: Fit, fitter: Fitter) -> Band:
    """Its variance grows with λ, so it is even about √λ. The test is made on a spare `fitter`."""
    sensitivity, misfit = zeros(BY_PARAMETER), selection.misfit
    fitter.take(selection.fitter)
    fitter.find_sensitivity(sensitivity, fit.candidate, fit.theta)
    lam, slowest, dt, theta = fit.theta.lam, fitter.slowest, fitter.request.dt, Theta()
    error = error_of(row(sensitivity, LAM), fitter, misfit, True)
    reverting = lam > _PLAINLY_NOT * error.stderr and (
        lam > _PLAINLY_REVERTING * error.stderr or _rejects_walk(fitter, fit, misfit)
    )
    at = max(lam, tuning.VISIBLE / fitter.octaves.design.n)
    if at > lam:
        assign(theta, fit.theta)
        theta.lam = at
        fitter.reweight(theta)
        fitter.find_sensitivity(sensitivity, fit.candidate, theta)
        error = error_of(row(sensitivity, LAM), fitter, misfit, True)
    half_width = error.half_width / (2.0 * sqrt(at))
    low_root, high_root = max(sqrt(lam) - half_width, 0.0), sqrt(lam) + half_width
    low = min(max(low_root * low_root, slowest), lam) if reverting else 0.0
    high = min(high_root * high_root, max(lam, MAX_LAM))
    return Band((lam if lam > slowest else 0.0) / dt, low / dt, high / dt, error.stderr / dt)


def _rejects_walk(fitter: Fitter, fit: Fit, misfit: float) -> bool:
    """A likelihood ratio test against λ = 0, each side under its own weights.

    On a random walk the ratio is not χ², much as in the Dickey-Fuller test.
    """
    trial = Fit()
    fitter.set_robust(True)
    fitter.reweight(fit.theta)
    fitter.fit(trial, fit.candidate, fit.theta, 0)
    reverting = fitter.deviance(trial)
    assign(trial.theta, fit.theta)
    fitter.refit_without_reversion(trial, 3)
    fitter.reweight(trial.theta)
    fitter.refit_without_reversion(trial, 3)
    ratio = (fitter.deviance(trial) - reverting) / (misfit * misfit)
    fitter.set_robust(False)
    root = tuning.ROUGH_ROOT + (tuning.SMOOTH_ROOT - tuning.ROUGH_ROOT) * min(
        trial.theta.hurst / tuning.SMOOTH_WALK, 1.0
    )
    root *= fitter.request.z * (tuning.UNKNOWN_HURST if isnan(fitter.request.hurst) else 1.0)
    root *= 1.0 + tuning.EACH_REGRESSOR * fitter.octaves.design.header.regressors
    return ratio > root * root
