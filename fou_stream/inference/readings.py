"""The ways of reading a stream's octaves that need weights of their own, weighed like candidates.

Beside the values' own reading there are two. A cycle that was not taken out makes the rows around
it uncertain. And values near the border between a path and amounts may be of the other kind than
they were given as; they then have no H, but their α is still found.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.layout import PERIOD
    from fou_stream.core.native import Doubles, isnan, log, scratch, shift
    from fou_stream.inference.bumps import CYCLE_DOUBT, CYCLE_PRICE, look_for_cycle
    from fou_stream.inference.candidates import first_of, fitted, last_of
    from fou_stream.inference.choice import Choice, Search
    from fou_stream.inference.entries import VAGUE_PRICE
    from fou_stream.inference.layout import HURST_VARIANCE, THETA
    from fou_stream.inference.model import Model
    from fou_stream.inference.parameters import (
        HURST,
        LAM,
        LOG_FREQUENCY,
        MAX_ROWS,
        PARAMETERS,
        SHORT_RANGE,
    )  # fmt: skip
    from fou_stream.inference.unruliness import Unruliness

COARSE = 1.0  # λ dt: the path forgets within a step
# The other kind is tried only beyond these, which saves time: the slope of a path's fine octaves,
# and H and φ of amounts.
_FLAT, _SMOOTH, _SLUGGISH = 0.15, 0.93, 0.7
# In χ²; less takes more rough paths for amounts. A path that forgets within a step can mimic any
# amounts, so there the price falls on the path.
_KIND_PRICE = 5.0
_FEWEST_BELOW = 4  # octaves up to a cycle's own, for the coarser ones to be left out
_CUT_COST = 4.0  # times the variance of H that leaving them out may cost, if they fit
_BENT = 0.5  # of a row, that a cycle may make before the row tells more of it than of H


class Reading:
    """The values as one kind.

    Attributes
    ----------
    best, second
        The choice that has won, and the one with a cycle, which counts only if it `comes_near`.
    white
        Whether the values look independent, where they are read as a path.
    """

    def __init__(self, unruliness: Unruliness, own: bool) -> None:
        self.octaves = unruliness.octaves
        self.model = Model(self.octaves)
        self.best = Choice(self.model, unruliness, own)
        self.second = Choice(self.model, unruliness, own)
        self.trial = Choice(self.model, unruliness, own)
        self.search = Search(self.trial)
        self.comes_near = self.white = False

    def read(self, allowed: int, finds_cycle: bool) -> bool:
        """False if there are too few octaves."""
        self.trial.fitter.begin()
        self.model.build((not self.octaves.request.amounts) - self.trial.fitter.path)
        if not self.search.run(allowed, self.octaves.count - 1):
            return False
        self.best.take(self.trial)
        self.white = self.best.fitter.reverting and self.best.fitter.looks_white()
        self.comes_near = False
        if finds_cycle:
            self._weigh_cycle(allowed)
        return True

    def _search_with_cycle(self, start: Doubles, allowed: int, coarsest: int) -> bool:
        self.trial.fitter.begin()
        self.trial.fitter.add_cycle(start)
        return self.search.run(allowed, coarsest)

    def _weigh_cycle(self, allowed: int) -> None:
        if not cython.compiled:
            start = scratch(PARAMETERS)
        if not look_for_cycle(start, self.best):
            return
        if not self._search_with_cycle(start, allowed, self.octaves.count - 1):
            return
        self.second.take(self.trial)
        # A bump makes its rows move together, which raises the likelihood of any smooth bend. So it
        # must win on χ² as well.
        by_chi2 = self.best.chi2 + self.best.price - self.second.chi2 - self.second.price
        lead = min(_lead(self.second, self.best), by_chi2 / _dispersion(self.second, self.best))
        variance = self.second.best[HURST_VARIANCE]
        if self.octaves.header[PERIOD] and lead > CYCLE_DOUBT:
            # Part of a known cycle is likely to be left, so a vague way around it pays its price.
            sharper = self.best.best[HURST_VARIANCE] / max(variance, 1e-300)
            lead += VAGUE_PRICE * log(max(sharper, 1.0))
        if lead < CYCLE_PRICE:
            self.comes_near = lead > CYCLE_DOUBT
            return
        self.best.take(self.second)
        # Beyond a cycle lie longer ones, as the week beyond the day, so stop at it where possible.
        peak = self._peak()
        if self.octaves.request.first + _FEWEST_BELOW - 1 <= peak < last_of(fitted(self.best.best)):
            start[LOG_FREQUENCY] = self.best.best[THETA + LOG_FREQUENCY]
            doubtful = self.best.widening > 1.0 or self.best.price != 0.0
            if self._search_with_cycle(start, allowed, peak) and (
                doubtful or self.trial.best[HURST_VARIANCE] <= _CUT_COST * variance
            ):
                self.best.take(self.trial)
                self.best.score = self.second.score  # which has to be of the same rows as others'

    def _peak(self) -> int:
        """The first octave that the cycle fills, or else the one that it fills most."""
        if not cython.compiled:
            shares = scratch(MAX_ROWS)
        self.model.cycle_shares(shares, shift(self.best.best, THETA))
        peak = 0
        for j in range(self.octaves.count):
            if shares[peak] < min(shares[j], 0.9):
                peak = j
        return peak


def as_other_kind(own: Reading, other: Reading) -> tuple[bool, bool]:
    """Read the values as the other kind where that might be right: does it win, or come near?"""
    theta, count = shift(own.best.best, THETA), own.octaves.count
    if own.best.fitter.path:
        first = min(first_of(fitted(own.best.best)) + 1, count - 2)
        near = own.white or own.octaves.slope(first, min(3, count - 1 - first)) < _FLAT
    else:
        near = theta[HURST] > _SMOOTH or theta[SHORT_RANGE] > _SLUGGISH
    poor = own.best.widening > 1.0
    if not isnan(own.octaves.request.hurst) or not (near or poor):
        return False, False
    if own.best.price or own.best.fitter.cyclic or poor or own.white:
        found = other.read(own.octaves.request.allowed, own.octaves.request.finds_effects)
    else:  # nothing is left to explain
        found = other.read(own.octaves.request.required, False)
    if not found:
        return False, False
    lead = _lead(other.best, own.best)
    return own.white or lead > (_KIND_PRICE if theta[LAM] < COARSE else -_KIND_PRICE), lead > 0.0


def unbent(choice: Choice) -> tuple[int, int]:
    """The first and the last octave that H rests on."""
    if not cython.compiled:
        shares = scratch(MAX_ROWS)
    first, last = first_of(fitted(choice.best)), last_of(fitted(choice.best))
    if not choice.fitter.cyclic:
        return first, last
    choice.fitter.model.cycle_shares(shares, shift(choice.best, THETA))
    # Of the runs of rows that are bent or not, the clear one that tells most, or else the first.
    start = best_first = best_last = first
    most = 0.0
    for j in range(first, last + 1):
        clear_run = shares[start] < _BENT
        if j == last or (shares[j + 1] < _BENT) != clear_run:
            worth = choice.fitter.octaves.outputs[start] * (j - start) if clear_run else 0.0
            if worth > most or start == first:
                most, best_first, best_last = worth, start, j
            start = j + 1
    return best_first, best_last


def _dispersion(choice: Choice, other: Choice) -> float:
    widening = min(choice.widening, other.widening)
    return widening * widening


def _lead(choice: Choice, over: Choice) -> float:
    return (over.score - choice.score) / _dispersion(choice, over)
