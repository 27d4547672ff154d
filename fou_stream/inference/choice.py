"""The search among candidate models and ranges of scales. `entries` says how they are weighed."""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.native import INFINITY, Doubles, copy, scratch, shift, sqrt
    from fou_stream.inference.candidates import (
        AMOUNT_TERMS,
        PATH_TERMS,
        REFINEMENTS,
        SLOPE,
        TERM_COUNT,
        candidate_of,
        clashing,
        effects_of,
        first_of,
        fitted,
        last_of,
        size_of,
        terms_for,
        terms_of,
        terms_on,
        with_first,
        with_terms,
    )  # fmt: skip
    from fou_stream.inference.distributions import chi2_tail
    from fou_stream.inference.entries import MARGIN, VAGUE_DOUBT, Entries
    from fou_stream.inference.layout import (
        AVERAGING_EFFECT,
        CHI2,
        DOUBT,
        EXPLORED,
        FIT,
        MAX_FITS,
        NOISE_EFFECT,
        PRICE,
        SHORT_RANGE_EFFECT,
        THETA,
    )  # fmt: skip
    from fou_stream.inference.linear import Buffers
    from fou_stream.inference.model import Model
    from fou_stream.inference.multiscale import STEPS, Fitter
    from fou_stream.inference.parameters import HURST, LAM, LINE, PARAMETERS, STEP_NOISE
    from fou_stream.inference.unruliness import Unruliness

_MOST_TERMS = 2  # that the search adds
_FEWEST_SCALES = 5  # that it leaves; fewer can fit by chance
_FEWEST_OUTPUTS = 60.0  # at the finest of them
_MOSTLY_EXPLAINED = 0.15  # of the plain model's χ², which a term may leave and still be named
_QUICK, _SMOOTH = 0.3, 0.6  # λ dt and H
_POOR = 0.005  # the p-value below which a fit is poor
_RUNNERS_UP = 3  # that are tried in place of a poor fit
_REWEIGHINGS = 2  # times that the weights are taken anew from a better candidate


class Choice(Buffers):
    """What one reading of the values comes to.

    Attributes
    ----------
    best, count
        The best fit, which its rivals follow, and how many that makes.
    widening
        1, or for a poor fit the factor on the errors that would make its residuals ordinary.
    price, chi2, score
        What the best fit has paid, its χ², and its deviance plus its price.
    """

    def __init__(self, model: Model, unruliness: Unruliness, own: bool) -> None:
        Buffers.__init__(self)
        self.fitter = Fitter(model, unruliness, own)
        self.best = self.new((MAX_FITS + 2) * FIT)
        self.count = self.effects = 0
        self.widening = self.price = self.chi2 = self.score = 0.0

    def at(self, index: int) -> Doubles:
        return shift(self.best, index * FIT)

    def add(self, fit: Doubles) -> None:
        copy(self.at(self.count), fit, FIT)
        self.count += 1

    def take(self, other: Choice) -> None:
        self.fitter.take(other.fitter)
        copy(self.best, other.best, other.count * FIT)
        self.count, self.effects = other.count, other.effects
        self.widening, self.price = other.widening, other.price
        self.chi2, self.score = other.chi2, other.score


class Search:
    """Each `run` leaves its result in `choice`."""

    def __init__(self, choice: Choice) -> None:
        self.choice = choice
        self.fitter = choice.fitter
        self.request = choice.fitter.request
        self.entries = Entries(choice.fitter)
        self.allowed = 0  # effects
        self.optional = 0  # terms

    def run(self, allowed: int, coarsest: int) -> bool:
        """With the fitter as it has begun. False if there are too few octaves for the request."""
        if not cython.compiled:
            known = scratch(FIT)
        first, last = self.request.first, min(self.request.last, coarsest)
        if last <= first:
            return False
        terms = PATH_TERMS if self.fitter.path else AMOUNT_TERMS
        if self.fitter.cyclic:  # which leaks into finer rows just as a trend does
            terms &= ~terms_on(LINE)
        required = self.request.required & (NOISE_EFFECT | AVERAGING_EFFECT | SHORT_RANGE_EFFECT)
        self.allowed = allowed
        self.optional = terms & terms_for(allowed & ~required)
        self.entries.begin(candidate_of(first, last, 0), terms, required)
        if self.fitter.freedom(self.entries.start(0)) < 0:
            return False
        self.fitter.settle(known, self.entries.start(0))
        if self.fitter.own and not self.fitter.cyclic and self.fitter.gauge():
            self.fitter.resettle(known)
        self.entries.judge_vagueness_by(known)
        best = self._explore(known, True)
        for _ in range(_REWEIGHINGS):
            if fitted(best) == fitted(known):
                break
            copy(known, best, FIT)
            self.fitter.resettle(known)
            best = self._explore(known, False)
        self._conclude(self._mend_misfit(best))
        return True

    def _mend_misfit(self, best: Doubles) -> Doubles:
        """Set the choice's widening, and give the fit to settle for."""
        self.choice.widening = self._widening(best)
        if self.choice.widening == 1.0:
            return best
        if self.fitter.unruliness.found and self._keep_only_sound():
            self.choice.widening = 1.0
            return self.entries.best()
        # Nothing fits, so a departure must earn its price against that misfit.
        self.entries.dispersion = max(best[CHI2] / self.fitter.freedom(fitted(best)), 1.0)
        simpler = self.entries.best()
        if fitted(simpler) != fitted(best):
            self.choice.widening = max(self.choice.widening, self._widening(simpler))
        return simpler

    def _conclude(self, best: Doubles) -> None:
        if not cython.compiled:
            twin = scratch(FIT)
        candidate, dispersion = fitted(best), self.entries.dispersion
        self.choice.price = self.entries.price(candidate)
        self.choice.chi2 = best[CHI2]
        self.choice.score = self.fitter.deviance(best) + self.choice.price
        self.choice.count = 0
        self.choice.add(best)
        limit = self.entries.limit()
        for i in range(self.entries.count):
            rival = self.entries.at(i)
            if fitted(rival) != candidate and rival[CHI2] / dispersion + rival[DOUBT] < limit:
                self.choice.add(rival)
        if self.fitter.find_twin(twin, best) and twin[CHI2] < best[CHI2] + MARGIN * dispersion:
            self.choice.add(twin)
        # The first range that fits still holds a bias, too small to see. The next holds less.
        narrower = with_first(candidate, first_of(candidate) + 1)
        if self.entries.left_out(candidate) and self.fitter.freedom(narrower) > 0:
            self.choice.add(best)
            copy(self.choice.best, self._fit(narrower, best), FIT)
        self.choice.effects = self._effects(fitted(self.choice.best))
        if self.fitter.unruliness.found:
            self.fitter.allow_for_unruliness(False)
            for i in range(self.choice.count):
                self.fitter.refit(self.choice.at(i))

    def _effects(self, candidate: int) -> int:
        """Fine scales go for short-range structure, and for any term that all but explains them."""
        terms = terms_of(candidate)
        if not self.entries.left_out(candidate):
            return effects_of(terms)
        least = _MOSTLY_EXPLAINED * self.entries.at(self.entries.find(self.entries.start(0)))[CHI2]
        explaining = 0
        for i in range(self.entries.count):
            fit = self.entries.at(i)
            simple = size_of(terms_of(fitted(fit)) & ~self.entries.gratis) < 2
            if simple and not self.entries.left_out(fitted(fit)) and fit[CHI2] < least:
                least, explaining = fit[CHI2], terms_of(fitted(fit))
        return effects_of(terms | explaining) | SHORT_RANGE_EFFECT

    def _explore(self, known: Doubles, hasty: bool) -> Doubles:
        """Try every departure from the starts, and from each candidate that then is the best.

        `known` is the fit that the weights came from. If `hasty`, stop at one that is better and
        fits well, since the weights will then change.
        """
        self.entries.count = 0
        self.entries.enter(known)
        for i in range(self.entries.start_count):
            self._fit(self.entries.start(i), known)
        for i in range(self.entries.start_count - 1, -2, -1):
            fit = self._fit(self.entries.start(i) if i >= 0 else fitted(known), known)
            while not fit[EXPLORED]:
                fit[EXPLORED] = True
                self._depart_from(fit)
                best = self.entries.best()
                if hasty and fitted(best) != fitted(known) and not self._is_poor(best, best[CHI2]):
                    return best
                self._leave_out_fine_scales(fit)
                fit = self.entries.best()
        return self.entries.best()

    def _depart_from(self, fit: Doubles) -> None:
        """With a term less, a term refined, or a term more."""
        limit, terms = self.entries.limit(), terms_of(fitted(fit))
        added = terms & ~SLOPE & ~terms_for(self.request.required)
        for i in range(TERM_COUNT):
            if added >> i & 1:
                others = terms - (1 << i)
                self._try(fit, others, limit)
                if self.fitter.path:
                    self._try_each(fit, others, REFINEMENTS & terms_for(effects_of(1 << i)), limit)
        if size_of(added) < _MOST_TERMS and self.fitter.freedom(fitted(fit)) > 1:
            self._try_each(fit, terms, self.optional & ~clashing(terms), limit)

    def _try_each(self, near: Doubles, terms: int, further: int, limit: float) -> None:
        for i in range(TERM_COUNT):
            if further >> i & 1:
                self._try(near, terms | 1 << i, limit)

    def _try(self, near: Doubles, terms: int, limit: float) -> None:
        candidate = with_terms(fitted(near), terms)
        if self.entries.doubt(candidate) < limit:
            self._fit(candidate, near)

    def _leave_out_fine_scales(self, fit: Doubles) -> None:
        """For short-range structure that no term describes. It goes on while that could pay."""
        if self.request.scales_given or not self.allowed & SHORT_RANGE_EFFECT:
            return
        candidate = fitted(fit)
        for first in range(first_of(candidate) + 1, last_of(candidate) + 2 - _FEWEST_SCALES):
            narrower = with_first(candidate, first)
            doubt = self.entries.doubt(narrower) + VAGUE_DOUBT * self.entries.vagueness(fit)
            sparse = self.fitter.octaves.outputs[first] < _FEWEST_OUTPUTS
            if doubt > self.entries.limit() or sparse or self.fitter.freedom(narrower) < 2:
                return
            fit = self._fit(narrower, fit)

    def _fit(self, candidate: int, near: Doubles) -> Doubles:
        """Its entry, which is made by descending from `near` if there is none yet."""
        if not cython.compiled:
            fit = scratch(FIT)
        index = self.entries.find(candidate)
        if index < self.entries.count:
            return self.entries.at(index)
        theta = shift(near, THETA)
        self.fitter.fit(fit, candidate, theta, STEPS)
        if theta[LAM] > _QUICK and theta[HURST] > _SMOOTH:
            # That may only mimic a slow, rough path with some effect, and no descent leads there.
            self._fit_from_afar(fit, theta, 0.15, LAM, 0.01)
        added = terms_of(candidate) & ~terms_of(fitted(near))
        if added & terms_on(STEP_NOISE) and theta[HURST] < 0.6:
            # Near H = ½ the signal is itself white, and a descent from no noise finds no slope.
            self._fit_from_afar(fit, theta, 0.85, STEP_NOISE, 2.0)
        return self.entries.enter(fit)

    def _fit_from_afar(
        self, fit: Doubles, theta: Doubles, hurst: float, parameter: int, value: float
    ) -> None:
        """Start again with another H and one more change to θ, and keep the better fit."""
        if not cython.compiled:
            other = scratch(FIT)
        start = shift(other, THETA)
        copy(start, theta, PARAMETERS)
        start[HURST], start[parameter] = hurst, value
        self.fitter.fit(other, fitted(fit), start, STEPS)
        if other[CHI2] < fit[CHI2]:
            copy(fit, other, FIT)

    def _keep_only_sound(self) -> bool:
        """Price out all but the next best that fits, if there is one.

        On an unruly feed χ² is too blunt to be sure of finding it.
        """
        passed, tried = self.entries.cost(self.entries.best()), 0
        while tried < _RUNNERS_UP:
            least, index = INFINITY, 0
            for i in range(self.entries.count):
                if passed < self.entries.cost(self.entries.at(i)) < least:
                    least, index = self.entries.cost(self.entries.at(i)), i
            if least == INFINITY:
                break
            passed, fit = least, self.entries.at(index)
            if not self._is_poor(fit, fit[CHI2]):
                tried += 1
                if self._widening(fit) == 1.0:
                    for i in range(self.entries.count):
                        if i != index:
                            self.entries.at(i)[PRICE] = INFINITY
                    return True
        return False

    def _is_poor(self, fit: Doubles, chi2: float) -> bool:
        freedom = self.fitter.freedom(fitted(fit))
        return freedom > 0 and chi2_tail(chi2, freedom) < _POOR

    def _widening(self, fit: Doubles) -> float:
        # On a Gaussian feed the robust χ² is the smaller, so it need not be found if χ² passes.
        if not self.fitter.unruliness.found and not self._is_poor(fit, fit[CHI2]):
            return 1.0
        chi2 = self.fitter.robust_chi2(fit)
        return sqrt(chi2 / self.fitter.freedom(fitted(fit))) if self._is_poor(fit, chi2) else 1.0
