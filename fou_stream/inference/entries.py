"""The candidates that a search has fitted, and what each must pay.

Every departure from the plain model has a price, and the candidate with the least χ² plus price is
chosen. It also has a lower cost, its doubt. Candidates that come near the chosen one on those terms
are its rivals, and the bands cover them too.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.native import Doubles, copy, log, shift, whole
    from fou_stream.inference.candidates import (
        SLOPE,
        doubt_of,
        first_of,
        fitted,
        lowest,
        price_of,
        size_of,
        terms_for,
        terms_of,
        with_terms,
    )  # fmt: skip
    from fou_stream.inference.layout import (
        CANDIDATE,
        CHI2,
        DOUBT,
        EXPLORED,
        FIT,
        HURST_VARIANCE,
        MAX_FITS,
        NOISE_EFFECT,
        PRICE,
        THETA,
    )  # fmt: skip
    from fou_stream.inference.linear import Buffers
    from fou_stream.inference.multiscale import Fitter
    from fou_stream.inference.parameters import HURST, LAM, STEP_NOISE

# In units of χ², like a term's price and doubt; benchmarks/effects.py measures what they trade.
MARGIN = 2.5  # within which a candidate that is no more complex than the chosen one is a rival
_FURTHER_DOUBT = 1.0  # for each departure after the first, since two can mimic almost any H
_CYCLIC_DOUBT = 4.0  # and for each beside a cycle, whose own shape is only roughly known
_RANGE_PRICE, _OCTAVE_PRICE = 12.0, 3.0  # of leaving out fine scales at all, and of each
_RANGE_DOUBT, _OCTAVE_DOUBT = 9.0, 2.2
# A candidate that leaves H vague does much harm when it is wrong, so it must be wrong more seldom.
# These multiply the logarithm of its variance of H, over _CLEAR times that of the plain model.
VAGUE_PRICE, VAGUE_DOUBT, _CLEAR = 3.5, 1.5, 4.0
# On a path, chance more often mimics an effect where λ dt bends the fine octaves, and most often in
# a way that takes H to an edge of its range.
_BENT_PRICE, _BENT = 3.5, 0.05
_EDGE_PRICE, _EDGE = 4.0, 0.04
_ROUGH_PRICE = 8.0  # of noise that was asked for, if it is to lie on amounts with H below ½


class Entries(Buffers):
    """A table of fits.

    Attributes
    ----------
    starts
        The simplest candidates that have every effect that was asked for. The first has each in
        its usual way.
    gratis
        The terms that cost nothing, since they were asked for.
    dispersion
        What χ² is divided by.
    """

    def __init__(self, fitter: Fitter) -> None:
        Buffers.__init__(self)
        self.fitter = fitter
        self.fits = self.new(MAX_FITS * FIT)
        self.starts = self.new(MAX_FITS)
        self.count = self.start_count = self.gratis = 0
        self.dispersion = 1.0
        self.clear_variance = 0.0

    def begin(self, plain: int, terms: int, required: int) -> None:
        """The `required` effects are to be fitted with some of these terms."""
        self.gratis = SLOPE if self.fitter.path and not self.fitter.own else 0
        self.starts[0] = with_terms(plain, self.gratis)
        self.start_count = 1
        self.dispersion = 1.0
        while required:
            effect = lowest(required)
            required -= effect
            ways = terms & terms_for(effect)
            # Noise on amounts may as well be a count's as a price's. The others have a usual way.
            self.gratis |= ways if effect == NOISE_EFFECT else lowest(ways)
            self._branch(ways)

    def _branch(self, ways: int) -> None:
        """Replace each start by one for each of these terms."""
        count = size_of(ways)
        for i in range(self.start_count - 1, -1, -1):
            start, left = self.start(i), ways
            for k in range(count):
                self.starts[i * count + k] = with_terms(start, terms_of(start) | lowest(left))
                left -= lowest(left)
        self.start_count *= count

    def start(self, index: int) -> int:
        return whole(self.starts[index])

    def _is_other_start(self, candidate: int) -> bool:
        for i in range(1, self.start_count):  # noqa: SIM110
            if self.start(i) == candidate:
                return True
        return False

    def judge_vagueness_by(self, fit: Doubles) -> None:
        self.clear_variance = _CLEAR * fit[HURST_VARIANCE]

    def at(self, index: int) -> Doubles:
        return shift(self.fits, index * FIT)

    def find(self, candidate: int) -> int:
        """Its index, or `count` if it has not been entered."""
        index = 0
        while index < self.count and self.at(index)[CANDIDATE] != candidate:
            index += 1
        return index

    def enter(self, fit: Doubles) -> Doubles:
        """A table that is full gives up its last entry."""
        self.count = min(self.count + 1, MAX_FITS)
        entry = self.at(self.count - 1)
        copy(entry, fit, FIT)
        vagueness = self.vagueness(fit)
        entry[PRICE] = self.price(fitted(fit)) + VAGUE_PRICE * vagueness + self._surcharge(fit)
        entry[DOUBT] = self.doubt(fitted(fit)) + VAGUE_DOUBT * vagueness
        entry[EXPLORED] = self.count == MAX_FITS
        return entry

    def _surcharge(self, fit: Doubles) -> float:
        if fitted(fit) == self.start(0):
            return 0.0
        hurst = fit[THETA + HURST]
        if not self.fitter.path:
            # Rough amounts under white noise are mostly a price's bounce, which came first.
            rough = fit[THETA + STEP_NOISE] > 0.0 and hurst < 0.5
            return _ROUGH_PRICE if rough and self._is_other_start(fitted(fit)) else 0.0
        at_edge = min(hurst, 1.0 - hurst) < _EDGE
        return _BENT_PRICE * (fit[THETA + LAM] > _BENT) + _EDGE_PRICE * at_edge

    def cost(self, entry: Doubles) -> float:
        return entry[CHI2] / self.dispersion + entry[PRICE]

    def best(self) -> Doubles:
        best = self.at(0)
        for i in range(1, self.count):
            if self.cost(self.at(i)) < self.cost(best):
                best = self.at(i)
        return best

    def limit(self) -> float:
        """What a rival's χ² and doubt must stay under."""
        best = self.best()
        return best[CHI2] / self.dispersion + best[DOUBT] + MARGIN

    def vagueness(self, fit: Doubles) -> float:
        if not self.clear_variance > 0.0 or self._is_other_start(fitted(fit)):
            return 0.0
        return log(max(fit[HURST_VARIANCE] / self.clear_variance, 1.0))

    def left_out(self, candidate: int) -> int:
        """Fine octaves."""
        return first_of(candidate) - first_of(self.start(0))

    def price(self, candidate: int) -> float:
        left_out = self.left_out(candidate)
        price = price_of(terms_of(candidate) & ~self.gratis)
        return price + _RANGE_PRICE + _OCTAVE_PRICE * left_out if left_out else price

    def doubt(self, candidate: int) -> float:
        terms, left_out = terms_of(candidate) & ~self.gratis, self.left_out(candidate)
        departures = size_of(terms)
        doubt = doubt_of(terms) + MARGIN * departures
        if left_out:
            doubt += _RANGE_DOUBT + _OCTAVE_DOUBT * left_out
            departures += 1
        if self.fitter.cyclic:
            return doubt + _CYCLIC_DOUBT * departures
        return doubt + _FURTHER_DOUBT * max(departures - 1, 0)
