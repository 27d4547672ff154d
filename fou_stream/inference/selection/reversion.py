"""The bands of λ and of the halving time, which are open unless a test rejects a random walk."""

from math import exp, isnan, sqrt

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import assign, row, zeros
from fou_stream.inference import tuning
from fou_stream.inference.fit.errors import error_of, hull
from fou_stream.inference.fit.fitter import MAX_LAM, Fitter
from fou_stream.inference.fit.records import Error, Fit
from fou_stream.inference.model.halving import log_halving_factor
from fou_stream.inference.model.records import BY_PARAMETER, HURST, LAM, Theta
from fou_stream.inference.report import Band, Report
from fou_stream.inference.selection.search import Selection

_PLAINLY_NOT, _PLAINLY_REVERTING = 0.5, 8.0  # standard errors of λ, outside which no test is needed
_STEP = 0.02  # of H, on each side, for the slope of the halving time


def cover_reversion(report: Report, selection: Selection, fit: Fit, fitter: Fitter) -> None:
    """Stretch a report over one more fit. The test is made on a spare `fitter`."""
    misfit, lam, dt, theta = selection.misfit, fit.theta.lam, fitter.request.dt, Theta()
    fitter.take(selection.fitter)
    of_lam, of_halving = _errors(fitter, fit, fit.theta, misfit)
    root, hurst = lam / of_lam.stderr, fit.theta.hurst  # Wald's statistic is near the test's
    if _PLAINLY_NOT < root <= _PLAINLY_REVERTING:
        root, hurst = _test_against_a_walk(fitter, fit, misfit)
    score = root / _critical_root(fitter, hurst)
    if not score >= report.reversion_score:
        report.reversion_score = score
    at = max(lam, tuning.VISIBLE / fitter.octaves.design.n)
    if at > lam:
        assign(theta, fit.theta)
        theta.lam = at
        fitter.reweight(theta)
        of_lam, of_halving = _errors(fitter, fit, theta, misfit)
    least, unit = fitter.slowest if score > fitter.request.z else 0.0, 1.0 / dt
    report.lam = hull(report.lam, _rate_band(lam, at, of_lam, least, fitter.slowest, unit))
    unit *= exp(-log_halving_factor(fit.theta.hurst))
    band = _rate_band(lam, at, of_halving, least, fitter.slowest, unit)
    report.halving_rate = hull(report.halving_rate, band)


def _errors(fitter: Fitter, fit: Fit, theta: Theta, misfit: float) -> tuple[Error, Error]:
    """Of λ, and of the halving rate on λ's scale. A higher H comes with a higher λ."""
    sensitivity, gradient = zeros(BY_PARAMETER), zeros(MAX_ROWS)
    fitter.find_sensitivity(sensitivity, fit.candidate, theta)
    rise = log_halving_factor(theta.hurst + _STEP) - log_halving_factor(theta.hurst - _STEP)
    slope = theta.lam * rise / (2.0 * _STEP)
    for j in range(MAX_ROWS):
        gradient[j] = row(sensitivity, LAM)[j] - slope * row(sensitivity, HURST)[j]
    of_lam = error_of(row(sensitivity, LAM), fitter, misfit, True)
    return of_lam, error_of(gradient, fitter, misfit, True)


def _rate_band(
    lam: float, at: float, error: Error, least: float, slowest: float, unit: float
) -> Band:
    """Its variance grows with λ, so it is even about √λ. It reaches 0 if `least` is 0."""
    half_width = error.half_width / (2.0 * sqrt(at))
    low_root, high_root = max(sqrt(lam) - half_width, 0.0), sqrt(lam) + half_width
    low = min(max(low_root * low_root, least), lam) if least else 0.0
    high = min(high_root * high_root, max(lam, MAX_LAM))
    return Band(unit * lam * (lam > slowest), unit * low, unit * high, unit * error.stderr)


def _test_against_a_walk(fitter: Fitter, fit: Fit, misfit: float) -> tuple[float, float]:
    """The root of the likelihood ratio against λ = 0, each under its own weights; the walk's H."""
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
    return sqrt(max(ratio, 0.0)), trial.theta.hurst


def _critical_root(fitter: Fitter, hurst: float) -> float:
    """Over a normal quantile. On a walk the ratio is not χ², much as in the Dickey-Fuller test."""
    smoothness = min(hurst / tuning.SMOOTH_WALK, 1.0)
    root = tuning.ROUGH_ROOT + (tuning.SMOOTH_ROOT - tuning.ROUGH_ROOT) * smoothness
    root *= tuning.UNKNOWN_HURST if isnan(fitter.request.hurst) else 1.0
    return root * (1.0 + tuning.EACH_REGRESSOR * fitter.octaves.design.header.regressors)
