"""Looks for the peak that a cycle makes in the octaves, before a whole search is spent on it."""

from math import expm1, isnan, log, sqrt

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import INFINITY, Doubles, assign, bit, zeros
from fou_stream.inference import tuning
from fou_stream.inference.fit.fitter import Fitter
from fou_stream.inference.fit.records import Candidate, Fit
from fou_stream.inference.fit.starts import start_from_slope
from fou_stream.inference.model.records import Theta
from fou_stream.inference.selection.search import Selection

_FREEDOM = 4  # that the plain model must leave
_HEIGHT = 1.0  # sds by which a row must stand above its neighbours; less only takes time
PASSBAND = 2.4  # the frequency that the filter of scale 1 passes best
_STEPS = 8


def may_have_cycle(start: Theta, selection: Selection, fitter: Fitter) -> bool:
    """Whether a model with a cycle might beat this selection. `start` then has a θ for it.

    The trials are made on `fitter`, which is a spare one.
    """
    fitter.take(selection.fitter)
    plain, best = Theta(), selection.best
    every_octave = Candidate(0, fitter.octaves.count - 1, 0)
    if fitter.freedom(every_octave) < _FREEDOM:
        return False
    # A strong cycle's shape misfits under these weights, however right it is.
    strong = selection.misfit > 1.0 or best.candidate.first > 0
    bar = least = INFINITY
    fitter.set_robust(True)
    # The cycle may come on top of what was chosen, or be what that was chosen for.
    if not strong:
        bar = selection.chi2 + selection.penalty - tuning.CYCLE_LEFT.confidence_set / 2.0
        least = _try(start, bar, fitter, best.candidate, best.theta, selection.penalty)
    if selection.penalty or strong:
        start_from_slope(plain, fitter, 0, 1)
        if isnan(fitter.request.hurst):
            plain.hurst = min(plain.hurst, 0.8)
        least = _try(start, least, fitter, every_octave, plain, 0.0)
    return least < bar


def _try(
    best: Theta, least: float, fitter: Fitter, candidate: Candidate, theta: Theta, penalty: float
) -> float:
    """Add a cycle to θ at each of the one or two rows that stand highest above it.

    A start that leads to a χ² plus penalty below `least` goes into `best`. The least is returned.
    """
    heights, scores, shares = zeros(MAX_ROWS), zeros(MAX_ROWS), zeros(MAX_ROWS)
    start, fit = Theta(), Fit()
    _measure(heights, scores, fitter, theta)
    for tried in range(2):
        peak = 0
        for j in range(MAX_ROWS):
            if scores[j] > scores[peak]:
                peak = j
        if not scores[peak] > _HEIGHT * (1 + tried):
            break
        scores[peak] = 0.0
        assign(start, theta)
        start.cycle, start.log_frequency = 1.0, log(PASSBAND / bit(peak))
        fitter.model.cycle_shares(shares, start)
        share = shares[peak]
        start.cycle = expm1(min(heights[peak], 50.0)) * (1.0 - share) / max(share, 1e-12)
        fitter.add_cycle(start)  # under the present weights, which suit only a weak one
        fitter.try_to_beat(least - penalty, fit, candidate, start, _STEPS)
        fitter.cyclic = False
        if fit.chi2 + penalty < least:
            least = fit.chi2 + penalty
            assign(best, start)
    return least


def _measure(heights: Doubles, scores: Doubles, fitter: Fitter, theta: Theta) -> None:
    """How far each row's excess over θ stands above that of the rows two octaves away."""
    count, observed, expected = fitter.octaves.count, fitter.octaves.logs, fitter.spectrum.logs
    fitter.spectrum.evaluate(theta, 0)
    for j in range(tuning.FINEST_PEAK, count - 1):
        before, after = j - 2, min(j + 2, count - 1)
        around = (observed[before] - expected[before] + observed[after] - expected[after]) / 2.0
        heights[j] = observed[j] - expected[j] - around
        variance = fitter.variance(j) + (fitter.variance(before) + fitter.variance(after)) / 4.0
        scores[j] = heights[j] / sqrt(variance + 0.01)
