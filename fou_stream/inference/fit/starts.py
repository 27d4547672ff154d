"""Starting values, and iterative reweighting from them. χ² can have several minima in λ."""

from math import fabs, isnan, log

from fou_stream.core.native import INFINITY, assign, vector
from fou_stream.inference.fit.fitter import MAX_LAM, STEPS, Fitter
from fou_stream.inference.fit.records import Candidate, Fit
from fou_stream.inference.model.effects import REVERTING
from fou_stream.inference.model.records import Term, Theta

_HOPELESS = 200.0  # χ² above that of a slow path, at which the search for a larger λ ends
_ALIASED = 0.1  # λ dt, above which a rough slow path and a smooth quick one can look alike


def start_from_slope(theta: Theta, fitter: Fitter, first: int, octaves: int) -> None:
    """With H from the slope of these rows."""
    slope, known = fitter.octaves.slope(first, octaves), fitter.request.hurst
    if not fitter.as_given:
        slope += -1.0 if fitter.path else 1.0
    assign(theta, Theta())
    theta.hurst = min(max(slope, 0.1), 0.9) if isnan(known) else known
    theta.lam = fitter.slowest


def fit_from_scratch(fit: Fit, fitter: Fitter, candidate: Candidate) -> None:
    """With the weights that the result itself implies."""
    if fitter.cyclic:
        fitter.reweight(fitter.cycle)
        fitter.fit(fit, candidate, fitter.cycle, STEPS)
        refit_reweighted(fit, fitter)
        return
    start_from_slope(fit.theta, fitter, candidate.first, min(2, candidate.last - candidate.first))
    fitter.reweight(fit.theta)
    # The weights converge in two rounds, since only the variance's depends much on θ.
    if fitter.reverting:
        _profile_lam(fit.theta, fitter, candidate)
        fitter.reweight(fit.theta)
    fitter.fit(fit, candidate, fit.theta, 4 if fitter.reverting else 3)
    fitter.reweight(fit.theta)
    fitter.refit(fit)


def fit_afresh(fit: Fit, fitter: Fitter, candidate: Candidate, term: Term) -> None:
    """From the best of a term's own starts, for one that no descent from the plain model finds."""
    trial, least = Fit(), INFINITY
    for i in range(term.starts):
        start_from_slope(trial.theta, fitter, candidate.first, 1)
        vector(trial.theta)[term.parameter] = (
            term.low + (term.high - term.low) * (i + 0.5) / term.starts
        )
        if term.family == REVERTING:
            _profile_lam(trial.theta, fitter, candidate)
        fitter.fit(trial, candidate, trial.theta, 1)
        if trial.chi2 < least or not i:
            least = trial.chi2
            assign(fit, trial)
    fitter.refit(fit)


def refit_reweighted(fit: Fit, fitter: Fitter) -> None:
    """Fit again, with the weights that this fit implies."""
    other = Fit()
    fitter.reweight(fit.theta)
    if fitter.reverting:
        assign(other, fit)
        _profile_lam(other.theta, fitter, fit.candidate)
        fitter.refit(other)
        fitter.refit(fit)
        if other.chi2 < fit.chi2:
            assign(fit, other)
        fitter.reweight(fit.theta)
    fitter.refit(fit)


def _profile_lam(best: Theta, fitter: Fitter, candidate: Candidate) -> None:
    """Move θ to the least χ² on a coarse grid of λ."""
    trial = Theta()
    fitter.prepare(candidate)
    assign(trial, best)
    least, lam = INFINITY, 2.0 / fitter.octaves.design.n
    while 0.0 < lam < MAX_LAM:
        fitter.solver.low.lam = fitter.solver.high.lam = lam
        chi2 = fitter.solver.descend(trial, 4 if lam > _ALIASED else 1 + (least == INFINITY))
        mimic = lam > _ALIASED and trial.hurst == 1.0  # of a slow path with H near 0
        if chi2 < least and not mimic:
            assign(best, trial)
            least = chi2
        elif chi2 > least + _HOPELESS and best.lam < _ALIASED / 4.0:
            break
        lam *= 4.0


def find_second_minimum(other: Fit, fitter: Fitter, fit: Fit) -> bool:
    """The fit at the other minimum in λ. False if there is none."""
    lam = fit.theta.lam
    if lam < _ALIASED:
        return False
    assign(other, fit)
    other.theta.hurst = 0.6 if lam < 1.0 else 0.1
    other.theta.lam = 2.5 if lam < 1.0 else 0.3
    fitter.refit(other)
    return fabs(log(other.theta.lam / lam)) > 0.5
