"""Weighs candidate models and ranges of scales against each other.

Every departure from the plain model has a price, and the candidate with the least χ² plus price is
chosen. It also has a lower cost, its doubt. Candidates that come near the chosen one on those terms
are its rivals, and the bands cover them too.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from fou_stream.core.native import Array
from fou_stream.inference.distributions import chi2_tail
from fou_stream.inference.effects import AMOUNT_TERMS, PATH_TERMS, REFINEMENTS, SLOPE, TREND, Term
from fou_stream.inference.multiscale import Candidate, Fit, Fitter
from fou_stream.inference.options import EVENTS, Options, octaves_within
from fou_stream.inference.parameters import HURST, LAM, STEP_NOISE

# In units of χ², like a term's price and doubt; benchmarks/effects.py measures what they trade.
_MARGIN = 2.5  # within which a candidate that is no more complex than the chosen one is a rival
_FURTHER_DOUBT = 1.0  # for each departure after the first, since two can mimic almost any H
_CYCLIC_DOUBT = 4.0  # and for each beside a cycle, whose own shape is only roughly known
_RANGE_PRICE, _OCTAVE_PRICE = 12.0, 3.0  # of leaving out fine scales at all, and of each
_RANGE_DOUBT, _OCTAVE_DOUBT = 9.0, 2.2
# A candidate that leaves H vague does much harm when it is wrong, so it must be wrong more seldom.
# These multiply the logarithm of its variance of H, over _CLEAR times that of the plain model.
VAGUE_PRICE, _VAGUE_DOUBT, _CLEAR = 3.5, 1.5, 4.0
# On a path, chance more often mimics an effect where λ dt bends the fine octaves, and most often in
# a way that takes H to an edge of its range.
_BENT_PRICE, _BENT = 3.5, 0.05
_EDGE_PRICE, _EDGE = 4.0, 0.04
_ROUGH_PRICE = 8.0  # of noise that was asked for, if it is to lie on amounts with H below ½

_MOST_TERMS = 2  # that the search adds
_FEWEST_SCALES = 5  # that it leaves; fewer can fit by chance
_FEWEST_OUTPUTS = 60  # at the finest of them
_MOSTLY_EXPLAINED = 0.15  # of the plain model's χ², which a term may leave and still be named
_QUICK, _SMOOTH = 0.3, 0.6  # λ dt and H
_POOR = 0.005  # the p-value below which a fit is poor
_RUNNERS_UP = 3  # that are tried in place of a poor fit
_REWEIGHINGS = 2  # times that the weights are taken anew from a better candidate


class Choice(NamedTuple):
    """What one reading of the values comes to.

    Attributes
    ----------
    widening
        1, or for a poor fit the factor on the errors that would make its residuals ordinary.
    price, chi2, score
        What the best fit has paid, its χ², and its deviance plus its price.
    """

    fitter: Fitter
    best: Fit
    rivals: list[Fit]
    effects: set[str]
    widening: float
    price: float
    chi2: float
    score: float


class _Entry(NamedTuple):
    fit: Fit
    price: float
    doubt: float


def choose(fitter: Fitter, options: Options, coarsest: int | None = None) -> Choice | None:
    """None if there are too few octaves for what `options` asks."""
    first, last = octaves_within(
        options.scales, fitter.octaves.count if coarsest is None else coarsest + 1
    )
    search = _Search(fitter, options, Candidate(first, last))
    if last <= first or fitter.freedom(search.starts[0]) < 0:
        return None
    return search.run()


class _Search:
    """`starts` are the simplest candidates that have every effect that was asked for."""

    def __init__(self, fitter: Fitter, options: Options, plain: Candidate) -> None:
        self.fitter = fitter
        self.options = options
        self.plain = plain
        self.entries: dict[Candidate, _Entry] = {}
        self.dispersion = 1.0  # what χ² is divided by
        self.clear_variance = 0.0
        self.gratis = frozenset({SLOPE} if fitter.path and not fitter.own else ())
        self.starts = [plain._replace(terms=self.gratis)]
        terms: tuple[Term, ...] = PATH_TERMS if fitter.path else AMOUNT_TERMS
        required = options.required.difference(EVENTS, ["cycle"])
        if fitter.cycle is not None:  # which leaks into finer rows just as a trend does
            terms = tuple(term for term in terms if term != TREND)
        self.optional = [t for t in terms if options.allows(t.effect) and t.effect not in required]
        for effect in sorted(required):
            ways = [term for term in terms if term.effect == effect]
            # Noise on amounts may as well be a count's as a price's. The others have a usual way.
            self.gratis |= set(ways if effect == "noise" else ways[:1])
            self.starts = [s._replace(terms=s.terms | {way}) for s in self.starts for way in ways]

    def run(self) -> Choice:
        fitter = self.fitter
        weighed = self.starts[0]
        best = fitter.settle(weighed)
        if fitter.own and fitter.cycle is None and fitter.gauge():
            best = fitter.resettle(best)
        self.clear_variance = _CLEAR * best.hurst_variance
        best = self._explore(best, hasty=True)
        for _ in range(_REWEIGHINGS):
            if best.candidate == weighed:
                break
            weighed = best.candidate
            best = self._explore(fitter.resettle(best))
        widening = self._widening(best)
        if widening > 1 and fitter.unruliness is not None and (sound := self._sound()):
            self.entries = {
                candidate: entry._replace(price=entry.price if entry is sound else math.inf)
                for candidate, entry in self.entries.items()
            }
            best, widening = sound.fit, 1
        if widening > 1:  # nothing fits, so a departure must earn its price against that misfit
            self.dispersion = max(best.chi2 / fitter.freedom(best.candidate), 1)
            if (simpler := self._best().fit) is not best:
                best, widening = simpler, max(widening, self._widening(simpler))
        price = self._price(best.candidate)
        chi2 = best.chi2
        score = fitter.deviance(best) + price
        limit = self._limit()
        rivals = [
            entry.fit
            for entry in self.entries.values()
            if entry.fit is not best and entry.fit.chi2 / self.dispersion + entry.doubt < limit
        ]
        twin = fitter.twin(best)
        if twin and twin.chi2 < best.chi2 + _MARGIN * self.dispersion:
            rivals.append(twin)
        if best.candidate.first > self.plain.first:
            # The first range that fits still holds a bias, too small to see. The next holds less.
            narrower = best.candidate._replace(first=best.candidate.first + 1)
            if fitter.freedom(narrower) > 0:
                rivals.append(best)
                best = self._fit(narrower, best)
        if fitter.unruliness is not None:
            fitter.allow_for_unruliness(False)
            best, *rivals = (fitter.fit(fit.candidate, fit.theta) for fit in (best, *rivals))
        return Choice(
            fitter, best, rivals, self._effects(best.candidate), widening, price, chi2, score
        )

    def _effects(self, candidate: Candidate) -> set[str]:
        """Fine scales go for short-range structure, and for any term that all but explains them."""
        terms = candidate.terms
        if candidate.first == self.plain.first:
            return {term.effect for term in terms - {SLOPE}}
        whole = [
            entry.fit
            for each, entry in self.entries.items()
            if each.first == self.plain.first and len(each.terms - self.gratis) < 2
        ]
        closest = min(whole, key=lambda fit: fit.chi2)
        if closest.chi2 < _MOSTLY_EXPLAINED * self.entries[self.starts[0]].fit.chi2:
            terms |= closest.candidate.terms
        return {term.effect for term in terms - {SLOPE}} | {"short_range"}

    def _explore(self, known: Fit, hasty: bool = False) -> Fit:
        """Try every departure from the starts, and from each candidate that then is the best.

        `known` is the fit that the weights came from. If `hasty`, stop at one that is better and
        fits well, since the weights will then change.
        """
        self.entries = {}
        self._enter(known)
        explored = set()
        waiting = [known, *(self._fit(start, known) for start in self.starts)]
        while waiting:
            fit = waiting.pop()
            if fit.candidate not in explored:
                explored.add(fit.candidate)
                limit = self._limit()
                for candidate in self._departures(fit.candidate):
                    if self._doubt(candidate) < limit:
                        self._fit(candidate, fit)
                best = self._best().fit
                if hasty and best is not known and not self._is_poor(best, best.chi2):
                    return best
                self._leave_out_fine_scales(fit)
                waiting.append(self._best().fit)
        return self._best().fit

    def _departures(self, candidate: Candidate) -> Iterator[Candidate]:
        """With a term less, a term refined, or a term more."""
        required = self.options.required
        added = [term for term in sorted(candidate.terms - {SLOPE}) if term.effect not in required]
        for term in added:
            others = candidate.terms - {term}
            yield candidate._replace(terms=others)
            for finer in REFINEMENTS if self.fitter.path else ():
                if finer.effect == term.effect:
                    yield candidate._replace(terms=others | {finer})
        if len(added) < _MOST_TERMS and self.fitter.freedom(candidate) > 1:
            for term in self.optional:
                if not any(term.clashes(other) for other in candidate.terms):
                    yield Candidate(candidate.first, candidate.last, candidate.terms | {term})

    def _leave_out_fine_scales(self, fit: Fit) -> None:
        """For short-range structure that no term describes. It goes on while that could pay."""
        if self.options.scales is not None or not self.options.allows("short_range"):
            return
        outputs = self.fitter.octaves.outputs
        for first in range(fit.candidate.first + 1, fit.candidate.last + 2 - _FEWEST_SCALES):
            narrower = fit.candidate._replace(first=first)
            hopeless = self._doubt(narrower) + _VAGUE_DOUBT * self._vagueness(fit) > self._limit()
            if hopeless or outputs[first] < _FEWEST_OUTPUTS or self.fitter.freedom(narrower) < 2:
                return
            fit = self._fit(narrower, fit)

    def _fit(self, candidate: Candidate, near: Fit) -> Fit:
        if candidate not in self.entries:
            fits = [
                self.fitter.fit(candidate, start) for start in _starting_points(candidate, near)
            ]
            self._enter(min(fits, key=lambda fit: fit.chi2))
        return self.entries[candidate].fit

    def _enter(self, fit: Fit) -> None:
        vagueness = self._vagueness(fit)
        self.entries[fit.candidate] = _Entry(
            fit,
            self._price(fit.candidate) + VAGUE_PRICE * vagueness + self._surcharge(fit),
            self._doubt(fit.candidate) + _VAGUE_DOUBT * vagueness,
        )

    def _surcharge(self, fit: Fit) -> float:
        if fit.candidate == self.starts[0]:
            return 0.0
        hurst, lam = fit.theta[[HURST, LAM]].tolist()
        if not self.fitter.path:
            # Rough amounts under white noise are mostly a price's bounce, which came first.
            rough = fit.candidate in self.starts and fit.theta[STEP_NOISE] > 0 and hurst < 0.5
            return _ROUGH_PRICE * bool(rough)
        return float(_BENT_PRICE * (lam > _BENT) + _EDGE_PRICE * (min(hurst, 1 - hurst) < _EDGE))

    def _best(self) -> _Entry:
        return min(self.entries.values(), key=lambda e: e.fit.chi2 / self.dispersion + e.price)

    def _sound(self) -> _Entry | None:
        """The next best that fits. On an unruly feed χ² is too blunt to be sure of finding it."""
        ranked = sorted(self.entries.values(), key=lambda entry: entry.fit.chi2 + entry.price)
        fitting = [e for e in ranked[1:] if not self._is_poor(e.fit, e.fit.chi2)]
        return next((e for e in fitting[:_RUNNERS_UP] if self._widening(e.fit) == 1), None)

    def _limit(self) -> float:
        """What a rival's χ² and doubt must stay under."""
        best = self._best()
        return best.fit.chi2 / self.dispersion + best.doubt + _MARGIN

    def _vagueness(self, fit: Fit) -> float:
        if not self.clear_variance > 0 or fit.candidate in self.starts[1:]:
            return 0.0
        return math.log(max(fit.hurst_variance / self.clear_variance, 1))

    def _price(self, candidate: Candidate) -> float:
        price = sum(term.price for term in candidate.terms - self.gratis)
        if left_out := candidate.first - self.plain.first:
            price += _RANGE_PRICE + _OCTAVE_PRICE * left_out
        return price

    def _doubt(self, candidate: Candidate) -> float:
        doubts = [term.doubt + _MARGIN for term in candidate.terms - self.gratis]
        if left_out := candidate.first - self.plain.first:
            doubts.append(_RANGE_DOUBT + _OCTAVE_DOUBT * left_out)
        if self.fitter.cycle is not None:
            return sum(doubts) + _CYCLIC_DOUBT * len(doubts)
        return sum(doubts) + _FURTHER_DOUBT * max(len(doubts) - 1, 0)

    def _is_poor(self, fit: Fit, chi2: float) -> bool:
        freedom = self.fitter.freedom(fit.candidate)
        return freedom > 0 and chi2_tail(chi2, freedom) < _POOR

    def _widening(self, fit: Fit) -> float:
        # On a Gaussian feed the robust χ² is the smaller, so it need not be found if χ² passes.
        if self.fitter.unruliness is None and not self._is_poor(fit, fit.chi2):
            return 1
        chi2 = self.fitter.robust_chi2(fit)
        return (
            math.sqrt(chi2 / self.fitter.freedom(fit.candidate)) if self._is_poor(fit, chi2) else 1
        )


def _starting_points(candidate: Candidate, near: Fit) -> Iterator[Array]:
    yield near.theta
    if near.theta[LAM] > _QUICK and near.theta[HURST] > _SMOOTH:
        # That may only mimic a slow, rough path with some effect, and no descent leads there.
        rough = near.theta.copy()
        rough[HURST], rough[LAM] = 0.15, 0.01
        yield rough
    added = candidate.terms - near.candidate.terms
    if any(term.parameter == STEP_NOISE for term in added) and near.theta[HURST] < 0.6:
        # Near H = ½ the signal is itself white, and a descent from no noise finds no slope.
        buried = near.theta.copy()
        buried[HURST], buried[STEP_NOISE] = 0.85, 2.0
        yield buried
