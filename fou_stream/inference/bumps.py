"""Looks for the bump that a cycle makes in the octaves, before a reading is spent on it."""

import math

import numpy as np

from fou_stream.core.native import Array
from fou_stream.inference.choice import Choice
from fou_stream.inference.effects import CYCLE_DOUBT
from fou_stream.inference.multiscale import Candidate, Fitter
from fou_stream.inference.parameters import CYCLE, HURST, LAM, LOG_FREQUENCY, PARAMETERS

_FREEDOM = 4  # that the plain model must leave
_HEIGHT = 1.0  # sds by which a row must stand above its neighbours; less only takes time
_FINEST = 3  # a bump in finer rows cannot be told from short-range structure
_PASSED = 2.4  # the frequency that the filter of scale 1 would pass best
_STEPS = 8


def look_for_cycle(choice: Choice) -> Array | None:
    """A θ to start from, if a reading with a cycle might beat this one."""
    fitter, best = choice.fitter, choice.best
    whole = Candidate(0, fitter.octaves.count - 1)
    if fitter.freedom(whole) < _FREEDOM:
        return None
    # The cycle may come on top of what was chosen, or be what that was chosen for.
    trials = [(best.candidate, start, choice.price) for start in _starts(fitter, best.theta)]
    # A strong cycle's shape misfits under these weights, however right it is.
    strong = choice.widening > 1 or best.candidate.first > 0
    if choice.price or strong:
        plain = np.zeros(PARAMETERS)
        plain[HURST], plain[LAM] = fitter.hurst or min(fitter.fine_slope(0, 1), 0.8), fitter.slowest
        kept = [] if strong else trials
        trials = kept + [(whole, start, 0.0) for start in _starts(fitter, plain)]
    fitter.allow_for_unruliness(True)
    costs = [
        fitter.fit_with_cycle(each, start, _STEPS).chi2 + price for each, start, price in trials
    ]
    fitter.allow_for_unruliness(False)
    if costs and (strong or min(costs) < choice.chi2 + choice.price - CYCLE_DOUBT / 2):
        return trials[int(np.argmin(costs))][1]
    return None


def _starts(fitter: Fitter, theta: Array) -> list[Array]:
    """θ with a cycle at each of the one or two rows that stand highest above it."""
    count = fitter.octaves.count
    excess = fitter.observed - fitter.model.spectrum.at(theta)
    variance = fitter.covariance.diagonal()
    rows = np.arange(_FINEST, count - 1)
    before, after = rows - 2, np.minimum(rows + 2, count - 1)
    height = excess[rows] - (excess[before] + excess[after]) / 2
    sds = height / np.sqrt(variance[rows] + (variance[before] + variance[after]) / 4 + 0.01)
    starts: list[Array] = []
    for i in np.argsort(-sds)[:2].tolist():
        if sds[i] > _HEIGHT * (1 + len(starts)):
            start = theta.copy()
            start[CYCLE], start[LOG_FREQUENCY] = 1.0, math.log(_PASSED / 2 ** rows[i])
            share = fitter.model.cycle_shares(start)[rows[i]]
            start[CYCLE] = math.expm1(min(height[i], 50)) * (1 - share) / max(share, 1e-12)
            starts.append(start)
    return starts
