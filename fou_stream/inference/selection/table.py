"""The candidates that a search has fitted, with their penalties.

The one with the least χ² plus selection penalty is chosen. The confidence set has each that comes
near it under the lower penalties for that set.
"""

from math import log

from fou_stream.core.native import INFINITY, assign, whole
from fou_stream.inference import tuning
from fou_stream.inference.fit import candidates
from fou_stream.inference.fit.candidates import lowest, plus, size_of, terms_in
from fou_stream.inference.fit.fitter import Fitter
from fou_stream.inference.fit.records import MAX_FITS, Candidate, Fit, Fits
from fou_stream.inference.model.effects import MISREAD, NOISE_EFFECT, REVERTING
from fou_stream.inference.model.records import Penalty
from fou_stream.inference.numerics.linear import Buffers


class CandidateTable(Buffers):
    """Attributes
    ----------
    plain
        The simplest candidate that has each required effect, in its usual way.
    bases
        The terms of that one, and then of those that have them in other ways.
    unpenalised
        The terms that cost nothing, since they were asked for.
    dispersion
        What χ² is divided by.
    """

    def __init__(self, fitter: Fitter) -> None:
        Buffers.__init__(self)
        self.fitter = fitter
        self.fits = Fits()
        self.plain = Candidate(0, 0, 0)
        self.bases = self.new(MAX_FITS)
        self.base_count = self.unpenalised = 0
        self.dispersion = 1.0
        self.precise_variance = 0.0

    def begin(self, first: int, last: int, terms: int, required: int) -> None:
        """The `required` effects are to be fitted with some of these terms."""
        self.unpenalised = terms_in(MISREAD) if self.fitter.path and not self.fitter.as_given else 0
        self.bases[0], self.base_count, self.dispersion = self.unpenalised, 1, 1.0
        while required:
            effect = lowest(required)
            required -= effect
            ways = terms & candidates.terms_for(effect)
            # Noise on amounts may as well be a count's as a price's. The others have a usual way.
            self.unpenalised |= ways if effect == NOISE_EFFECT else lowest(ways)
            self._branch(ways)
        self.plain = Candidate(first, last, whole(self.bases[0]))

    def _branch(self, ways: int) -> None:
        """Replace each base by one for each of these terms."""
        count = size_of(ways)
        for i in range(self.base_count - 1, -1, -1):
            terms, left = whole(self.bases[i]), ways
            for k in range(count):
                self.bases[i * count + k] = terms | lowest(left)
                left -= lowest(left)
        self.base_count *= count

    def base(self, index: int) -> Candidate:
        return candidates.with_terms(self.plain, whole(self.bases[index]))

    def _is_other_base(self, candidate: Candidate) -> bool:
        for i in range(1, self.base_count):  # noqa: SIM110
            if candidates.is_same(self.base(i), candidate):
                return True
        return False

    def judge_precision_by(self, fit: Fit) -> None:
        self.precise_variance = tuning.PRECISE * fit.hurst_variance

    def find(self, candidate: Candidate) -> int:
        """Its index, or the count of fits if it is not among them."""
        index = 0
        while index < self.fits.count and not candidates.is_same(
            self.fits.items[index].candidate, candidate
        ):
            index += 1
        return index

    def add(self, fit: Fit) -> Fit:
        """Give the table's own copy. A table that is full gives up its last fit."""
        self.fits.count = min(self.fits.count + 1, MAX_FITS)
        own = self.fits.items[self.fits.count - 1]
        assign(own, fit)
        penalty = plus(self.penalty(fit.candidate), tuning.IMPRECISION, self.imprecision(fit))
        if self.fitter.path:
            added = fit.candidate.terms & ~self.plain.terms & ~terms_in(REVERTING)
            if added or self.left_out(fit.candidate):
                edge = min(fit.theta.hurst, 1.0 - fit.theta.hurst)
                penalty = plus(penalty, tuning.BESIDE_REVERSION, fit.theta.lam > tuning.CURVED)
                penalty = plus(penalty, tuning.AT_THE_EDGE, edge < tuning.EDGE)
            wanders = fit.candidate.terms & ~self.plain.terms & terms_in(REVERTING)
            if wanders and self._may_be_noise(fit):
                penalty = Penalty(INFINITY, penalty.confidence_set)
        elif fit.theta.hurst < 0.5 and fit.candidate.terms & self.unpenalised & ~self.plain.terms:
            penalty = plus(penalty, tuning.ROUGH_COUNTS, 1.0)
        elif fit.theta.hurst > 1.0 and self.fitter.below_cycle():
            penalty = plus(penalty, tuning.NOISY_PATH, fit.candidate.terms & ~self.plain.terms != 0)
        own.penalty, own.explored = penalty, self.fits.count == MAX_FITS
        return own

    def _may_be_noise(self, fit: Fit) -> bool:
        """Whether the reverting part beside a wandering mean may be mere noise on a random walk.

        Noise that is nearly white takes H or λ to its bound. The error of rounding a walk to coarse
        ticks reverts slowly, with H = ¼, and the rare jumps make the rows overdispersed.
        """
        if (
            fit.theta.hurst == tuning.ROUGHEST_REVERTING
            or fit.theta.lam == tuning.QUICKEST_REVERTING
        ):
            return True
        return self.fitter.overdispersion.found and fit.theta.hurst < tuning.LIKE_ROUNDING

    def criterion(self, fit: Fit) -> float:
        return fit.chi2 / self.dispersion + fit.penalty.selection

    def set_criterion(self, fit: Fit) -> float:
        return fit.chi2 / self.dispersion + fit.penalty.confidence_set

    def best(self) -> Fit:
        best = self.fits.items[0]
        for i in range(1, self.fits.count):
            if self.criterion(self.fits.items[i]) < self.criterion(best):
                best = self.fits.items[i]
        return best

    def limit(self) -> float:
        """What the `set_criterion` of a member of the confidence set must stay under."""
        return self.set_criterion(self.best()) + tuning.CUTOFF

    def imprecision(self, fit: Fit) -> float:
        """The logarithm of the inflation of H's variance."""
        if not self.precise_variance > 0.0 or self._is_other_base(fit.candidate):
            return 0.0
        return log(max(fit.hurst_variance / self.precise_variance, 1.0))

    def left_out(self, candidate: Candidate) -> int:
        """Fine octaves."""
        return candidate.first - self.plain.first

    def _worth(self, j: int) -> float:
        """Of a coarse octave. By Occam's razor, a model that explains a precise one earns more."""
        if j <= self.fitter.below_cycle():
            return 1.0
        variance = max(self.fitter.octaves.jackknife(j), 2.0 / self.fitter.octaves.outputs[j])
        return max(log(tuning.VAGUE_OCTAVE / variance), 1.0)

    def penalty(self, candidate: Candidate) -> Penalty:
        """As far as it is known before the fit."""
        terms, left_out = candidate.terms & ~self.unpenalised, self.left_out(candidate)
        departures = size_of(terms)
        penalty = plus(candidates.penalty_of(terms), Penalty(0.0, tuning.CUTOFF), departures)
        if left_out:
            penalty = plus(penalty, plus(tuning.FINE_SCALES, tuning.EACH_OCTAVE, left_out), 1.0)
            departures += 1
        for j in range(candidate.last + 1, self.plain.last + 1):
            penalty = plus(penalty, tuning.EACH_COARSE_OCTAVE, self._worth(j))
        if self.fitter.cyclic:
            return plus(penalty, tuning.BESIDE_CYCLE, departures)
        return plus(penalty, tuning.EACH_FURTHER, max(departures - 1, 0))
