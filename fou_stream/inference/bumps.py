"""Looks for the bump that a cycle makes in the octaves, before a reading is spent on it."""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.cells import clear
    from fou_stream.core.native import (
        INFINITY,
        Doubles,
        copy,
        expm1,
        isnan,
        log,
        scratch,
        shift,
        sqrt,
    )  # fmt: skip
    from fou_stream.inference.candidates import candidate_of, first_of, fitted
    from fou_stream.inference.choice import Choice
    from fou_stream.inference.layout import CHI2, FIT, THETA
    from fou_stream.inference.multiscale import Fitter
    from fou_stream.inference.parameters import CYCLE, HURST, LOG_FREQUENCY, MAX_ROWS, PARAMETERS

# A term's price and doubt, for a cycle that was not taken out. It has weights of its own.
CYCLE_PRICE, CYCLE_DOUBT = 13.0, 5.0
_FREEDOM = 4  # that the plain model must leave
_HEIGHT = 1.0  # sds by which a row must stand above its neighbours; less only takes time
_FINEST = 3  # a bump in finer rows cannot be told from short-range structure
_PASSED = 2.4  # the frequency that the filter of scale 1 would pass best
_STEPS = 8


def look_for_cycle(start: Doubles, choice: Choice) -> bool:
    """Whether a reading with a cycle might beat this one. `start` then has a θ to start from."""
    if not cython.compiled:
        plain = scratch(PARAMETERS)
    every_octave = candidate_of(0, choice.fitter.octaves.count - 1, 0)
    if choice.fitter.freedom(every_octave) < _FREEDOM:
        return False
    # A strong cycle's shape misfits under these weights, however right it is.
    strong = choice.widening > 1.0 or first_of(fitted(choice.best)) > 0
    bar = least = INFINITY if strong else choice.chi2 + choice.price - CYCLE_DOUBT / 2.0
    choice.fitter.allow_for_unruliness(True)
    # The cycle may come on top of what was chosen, or be what that was chosen for.
    if not strong:
        theta = shift(choice.best, THETA)
        least = _try_bumps(start, least, choice.fitter, fitted(choice.best), theta, choice.price)
    if choice.price or strong:
        choice.fitter.guess(plain, 0, 1)
        if isnan(choice.fitter.request.hurst):
            plain[HURST] = min(plain[HURST], 0.8)
        least = _try_bumps(start, least, choice.fitter, every_octave, plain, 0.0)
    choice.fitter.allow_for_unruliness(False)
    return least < bar


def _try_bumps(
    best: Doubles, least: float, fitter: Fitter, candidate: int, theta: Doubles, price: float
) -> float:
    """Add a cycle to θ at each of the one or two rows that stand highest above it.

    A start that leads to a cost below `least` goes into `best`. The least cost is returned.
    """
    if not cython.compiled:
        heights = scratch(MAX_ROWS)
        sds = scratch(MAX_ROWS)
        shares = scratch(MAX_ROWS)
        start = scratch(PARAMETERS)
        fit = scratch(FIT)
    _measure(heights, sds, fitter, theta)
    for tried in range(2):
        peak = 0
        for j in range(MAX_ROWS):
            if sds[j] > sds[peak]:
                peak = j
        if not sds[peak] > _HEIGHT * (1 + tried):
            break
        sds[peak] = 0.0
        copy(start, theta, PARAMETERS)
        start[CYCLE], start[LOG_FREQUENCY] = 1.0, log(_PASSED / (1 << peak))
        fitter.model.cycle_shares(shares, start)
        share = shares[peak]
        start[CYCLE] = expm1(min(heights[peak], 50.0)) * (1.0 - share) / max(share, 1e-12)
        fitter.fit_with_cycle(fit, candidate, start, _STEPS)
        if fit[CHI2] + price < least:
            least = fit[CHI2] + price
            copy(best, start, PARAMETERS)
    return least


def _measure(heights: Doubles, sds: Doubles, fitter: Fitter, theta: Doubles) -> None:
    """How far each row's excess over θ stands above that of the rows two octaves away."""
    count, observed, expected = (
        fitter.octaves.count,
        fitter.octaves.logs,
        fitter.model.spectrum.logs,
    )
    fitter.model.spectrum.evaluate(theta, 0)
    clear(sds, MAX_ROWS)
    for j in range(_FINEST, count - 1):
        before, after = j - 2, min(j + 2, count - 1)
        around = (observed[before] - expected[before] + observed[after] - expected[after]) / 2.0
        heights[j] = observed[j] - expected[j] - around
        variance = fitter.variance(j) + (fitter.variance(before) + fitter.variance(after)) / 4.0
        sds[j] = heights[j] / sqrt(variance + 0.01)
