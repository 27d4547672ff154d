"""A stepwise search among candidate models and ranges of scales. `table` says how they compare."""

from __future__ import annotations

from math import sqrt

from fou_stream.core.native import INFINITY, assign, bit, has
from fou_stream.inference import tuning
from fou_stream.inference.fit import candidates, starts
from fou_stream.inference.fit.candidates import is_same, size_of, terms_for, terms_in
from fou_stream.inference.fit.fitter import STEPS, Fitter
from fou_stream.inference.fit.records import Candidate, Fit, Fits
from fou_stream.inference.model import effects
from fou_stream.inference.model.effects import TERMS
from fou_stream.inference.model.records import TREND, Penalty
from fou_stream.inference.numerics.distributions import chi2_tail
from fou_stream.inference.selection.table import CandidateTable

_SMOOTH, _SLOW, _ROUGH = 0.6, 0.01, 0.15  # a fit beyond this H may start again from this λ dt and H
_LUCKY = 0.25  # χ² for each degree of freedom, which hardly any fit stays under


class Selection:
    """What one search comes to.

    Attributes
    ----------
    fits, best
        The confidence set, and the first of them.
    misfit
        1, or for a poor fit the factor on the errors that would make its residuals ordinary.
    penalty, chi2, criterion
        Of the best fit. The last is its deviance plus its penalty.
    """

    def __init__(self, fitter: Fitter) -> None:
        self.fitter = fitter
        self.fits = Fits()
        self.best = self.fits.items[0]
        self.effects = 0
        self.misfit = self.penalty = self.chi2 = self.criterion = 0.0

    def add(self, fit: Fit) -> None:
        assign(self.fits.items[self.fits.count], fit)
        self.fits.count += 1

    def take(self, other: Selection) -> None:
        self.fitter.take(other.fitter)
        self.fits.count = 0
        for i in range(other.fits.count):
            self.add(other.fits.items[i])
        self.effects, self.misfit, self.penalty = other.effects, other.misfit, other.penalty
        self.chi2, self.criterion = other.chi2, other.criterion


class Search:
    """Between runs its fitter holds nothing of value, and may be borrowed."""

    def __init__(self, fitter: Fitter) -> None:
        self.fitter = fitter
        self.request = fitter.request
        self.table = CandidateTable(fitter)
        self.allowed = 0  # effects
        self.optional = 0  # terms

    def run(self, result: Selection, allowed: int, coarsest: int) -> bool:
        """Fill `result`, with the fitter as it has begun. False if there are too few octaves."""
        first, last = self.request.first, min(self.request.last, coarsest)
        if last <= first:
            return False
        terms = terms_in(effects.PATH if self.fitter.path else effects.AMOUNTS)
        if self.fitter.reverting:
            terms |= terms_in(effects.REVERTING)
        required = self.request.required & candidates.effects_of(terms) & ~effects.EVENT_EFFECTS
        self.allowed, self.optional = allowed, terms & terms_for(allowed & ~required)
        self.table.begin(first, last, terms, required)
        if self.fitter.freedom(self.table.plain) < 0:
            return False
        weighting = Fit()  # the one that the weights come from
        starts.fit_from_scratch(weighting, self.fitter, self.table.plain)
        self._restart(weighting, self.table.plain.terms)
        if self.fitter.as_given and not self.fitter.cyclic and self.fitter.is_overdispersed():
            starts.refit_reweighted(weighting, self.fitter)
        self.table.judge_precision_by(weighting)
        best = self._explore(weighting, True)
        for _ in range(tuning.REWEIGHTINGS):
            if is_same(best.candidate, weighting.candidate):
                break
            assign(weighting, best)
            starts.refit_reweighted(weighting, self.fitter)
            best = self._explore(weighting, False)
        self._conclude(result, self._allow_for_misfit(best))
        return True

    def _explore(self, weighting: Fit, stop_early: bool) -> Fit:
        """Fit every neighbour of the bases, and of each candidate that then is the best.

        To save time it may stop at one that is better and fits, since the weights will then change.
        """
        self.table.fits.count = 0
        self.table.add(weighting)
        for i in range(self.table.base_count):
            self._fit(self.table.base(i), weighting)
        for i in range(self.table.base_count - 1, -2, -1):
            fit = self._fit(self.table.base(i) if i >= 0 else weighting.candidate, weighting)
            while not fit.explored:
                fit.explored = True
                self._fit_neighbours(fit)
                best = self.table.best()
                better = not is_same(best.candidate, weighting.candidate)
                if stop_early and better and not self._is_poor(best, best.chi2):
                    return best
                self._leave_out_fine_scales(fit)
                self._leave_out_coarse_scales(fit)
                fit = self.table.best()
        return self.table.best()

    def _fit_neighbours(self, fit: Fit) -> None:
        """With a term less, a term refined, or a term more."""
        terms = fit.candidate.terms
        added = terms & terms_for(~self.request.required)
        for i in range(TERMS.count):
            if has(added, i):
                others = terms - bit(i)
                self._try(fit, others)
                if self.fitter.path:
                    refined = terms_in(effects.REFINED) & terms_for(TERMS.items[i].effect)
                    self._try_each(fit, others, refined)
        if size_of(added) < tuning.MOST_TERMS and self.fitter.freedom(fit.candidate) > 1:
            self._try_each(fit, terms, self.optional & ~candidates.clashing(terms))

    def _try_each(self, near: Fit, terms: int, further: int) -> None:
        for i in range(TERMS.count):
            if has(further, i):
                self._try(near, terms | bit(i))

    def _try(self, near: Fit, terms: int) -> None:
        candidate = candidates.with_terms(near.candidate, terms)
        if self._has_a_chance(candidate, _LUCKY):
            self._fit(candidate, near)

    def _has_a_chance(self, candidate: Candidate, chi2: float) -> bool:
        """Of the confidence set, if it has so much χ² for each degree of freedom."""
        least = self.table.penalty(candidate).confidence_set + chi2 * self.fitter.freedom(candidate)
        return least < self.table.limit()

    def _leave_out_fine_scales(self, fit: Fit) -> None:
        """For short-range structure that no term describes. It goes on while that could pay."""
        if self.request.scales_given or not self.allowed & effects.SHORT_RANGE_EFFECT:
            return
        candidate = fit.candidate
        for first in range(candidate.first + 1, candidate.last + 2 - tuning.FEWEST_SCALES):
            narrower = candidates.with_first(candidate, first)
            least = candidates.plus(
                self.table.penalty(narrower), tuning.IMPRECISION, self.table.imprecision(fit)
            )
            if least.confidence_set > self.table.limit() or self.fitter.freedom(narrower) < 2:
                return
            fit = self._fit(narrower, fit)

    def _leave_out_coarse_scales(self, fit: Fit) -> None:
        """For amounts whose cycle is uneven. What that leaves falls steeply towards fine scales.

        The steps between unlike days are a wander. The rest is smooth, but only below its edges.
        """
        top, near = min(self.fitter.below_cycle(), self.table.plain.last - 1), fit
        if self.fitter.cyclic or not self.allowed & effects.UNEVEN_EFFECT:
            return
        uneven, first = terms_in(effects.UNEVEN), fit.candidate.first
        others = fit.candidate.terms & ~uneven & ~terms_for(effects.LEVEL_SHIFT_EFFECT)
        terms = uneven
        for last in range(top, first + tuning.FEWEST_BELOW_CYCLE - 2, -1):
            for i in range(TERMS.count):
                narrower = Candidate(first, last, others | bit(i))
                if has(terms, i) and self.fitter.freedom(narrower) >= 0:
                    near = (
                        self._fit(narrower, near) if self._has_a_chance(narrower, _LUCKY) else near
                    )
            terms = uneven & candidates.terms_on(TREND)

    def _fit(self, candidate: Candidate, near: Fit) -> Fit:
        """The table's fit of it, which is made by descending from `near` if there is none yet."""
        index = self.table.find(candidate)
        if index < self.table.fits.count:
            return self.table.fits.items[index]
        fit, other = Fit(), Fit()
        bar = self.table.limit() - self.table.penalty(candidate).confidence_set
        self.fitter.try_to_beat(bar * self.table.dispersion, fit, candidate, near.theta, STEPS)
        if near.theta.lam > tuning.RESTART_LAM and near.theta.hurst > _SMOOTH:
            # That may only mimic a slow, rough path with some effect, and no descent leads there.
            assign(other.theta, near.theta)
            other.theta.hurst, other.theta.lam = _ROUGH, _SLOW
            self.fitter.fit(other, candidate, other.theta, STEPS)
            if other.chi2 < fit.chi2:
                assign(fit, other)
        if self._has_a_chance(candidate, 1.0):
            self._restart(fit, candidate.terms & ~near.candidate.terms)
        return self.table.add(fit)

    def _restart(self, fit: Fit, new_terms: int) -> None:
        """A poor fit is made again from the starts that these terms have."""
        other = Fit()
        for i in range(TERMS.count):
            if has(new_terms, i) and TERMS.items[i].starts and self._is_poor(fit, fit.chi2):
                starts.fit_afresh(other, self.fitter, fit.candidate, TERMS.items[i])
                if other.chi2 < fit.chi2:
                    assign(fit, other)

    def _allow_for_misfit(self, best: Fit) -> float:
        """Give the `misfit`. A poor fit changes the table's criteria, and so perhaps its best."""
        misfit = self._misfit(best)
        if misfit == 1.0 or (self.fitter.overdispersion.found and self._keep_only_sound()):
            return 1.0
        # Nothing fits, so a departure must earn its penalty against that misfit, as in QAIC.
        self.table.dispersion = max(best.chi2 / self.fitter.freedom(best.candidate), 1.0)
        simpler = self.table.best()
        return misfit if simpler is best else max(misfit, self._misfit(simpler))

    def _keep_only_sound(self) -> bool:
        """Rule out all but the next best that fits, if there is one.

        On an overdispersed feed χ² is too blunt to be sure of finding it.
        """
        fits, passed, tried = self.table.fits, self.table.criterion(self.table.best()), 0
        while tried < tuning.RUNNERS_UP:
            least, index = INFINITY, 0
            for i in range(fits.count):
                if passed < self.table.criterion(fits.items[i]) < least:
                    least, index = self.table.criterion(fits.items[i]), i
            if least == INFINITY:
                break
            passed, fit = least, fits.items[index]
            if not self._is_poor(fit, fit.chi2):
                tried += 1
                if self._misfit(fit) == 1.0:
                    for i in range(fits.count):
                        if i != index:
                            other = fits.items[i]
                            other.penalty = Penalty(INFINITY, other.penalty.confidence_set)
                    return True
        return False

    def _is_poor(self, fit: Fit, chi2: float) -> bool:
        freedom = self.fitter.freedom(fit.candidate)
        return freedom > 0 and chi2_tail(chi2, freedom) < tuning.POOR

    def _misfit(self, fit: Fit) -> float:
        # On a Gaussian feed the robust χ² is the smaller, so it need not be found if χ² passes.
        if not self.fitter.overdispersion.found and not self._is_poor(fit, fit.chi2):
            return 1.0
        chi2 = self.fitter.robust_chi2(fit)
        return sqrt(chi2 / self.fitter.freedom(fit.candidate)) if self._is_poor(fit, chi2) else 1.0

    def _conclude(self, result: Selection, misfit: float) -> None:
        best, second = self.table.best(), Fit()
        candidate, limit, searched = best.candidate, self.table.limit(), self.table.fits.count
        result.misfit, result.chi2 = misfit, best.chi2
        result.penalty = self.table.penalty(candidate).selection
        result.criterion = self.fitter.deviance(best) + result.penalty
        # The first range that fits still holds a bias, too small to see. The next holds less.
        reported, narrower = best, candidates.with_first(candidate, candidate.first + 1)
        if self.table.left_out(candidate) and self.fitter.freedom(narrower) > 0:
            reported = self._fit(narrower, best)
        result.fits.count = 0
        result.add(reported)
        for i in range(searched):
            fit = self.table.fits.items[i]
            if not is_same(fit.candidate, candidate) and self.table.set_criterion(fit) < limit:
                result.add(fit)
        near = best.chi2 + tuning.CUTOFF * self.table.dispersion
        if starts.find_second_minimum(second, self.fitter, best) and second.chi2 < near:
            result.add(second)
        if not is_same(reported.candidate, candidate):
            result.add(best)
        result.effects = self._effects(reported.candidate)
        if candidate.terms & terms_in(effects.UNEVEN):
            result.effects |= effects.UNEVEN_EFFECT
        if self.fitter.overdispersion.found:
            self.fitter.set_robust(False)
            for i in range(result.fits.count):
                self.fitter.refit(result.fits.items[i])
        result.fitter.take(self.fitter)

    def _effects(self, candidate: Candidate) -> int:
        """Fine scales go for short-range structure, and for any term that all but explains them."""
        if not self.table.left_out(candidate):
            return candidates.effects_of(candidate.terms)
        fits, explaining = self.table.fits, 0
        least = tuning.MOSTLY_EXPLAINED * fits.items[self.table.find(self.table.plain)].chi2
        for i in range(fits.count):
            fit = fits.items[i]
            simple = size_of(fit.candidate.terms & ~self.table.unpenalised) < 2
            if simple and not self.table.left_out(fit.candidate) and fit.chi2 < least:
                least, explaining = fit.chi2, fit.candidate.terms
        explaining &= ~terms_in(
            effects.REVERTING
        )  # whose name would say that H is of a reverting part
        return candidates.effects_of(candidate.terms | explaining) | effects.SHORT_RANGE_EFFECT
