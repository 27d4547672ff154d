"""Compares models that need weights of their own, and so a search each.

There are two beside the values as they were given. A cycle that was not taken out makes the rows
around it uncertain. And values near the border between a path and amounts may be of the other kind;
they then have no H, but their α is still found.
"""

from math import isnan, log, sqrt

from fou_stream.core.layout import MAX_ROWS
from fou_stream.core.native import bit, zeros
from fou_stream.inference import tuning
from fou_stream.inference.fit.fitter import Fitter
from fou_stream.inference.fit.overdispersion import Overdispersion
from fou_stream.inference.fit.records import KindTest
from fou_stream.inference.model.moments import Model
from fou_stream.inference.model.records import Theta
from fou_stream.inference.numerics.linear import combine, dot
from fou_stream.inference.selection.peaks import may_have_cycle
from fou_stream.inference.selection.search import Search, Selection

COARSE = 1.0  # λ dt: the path forgets within a step
# The other kind is tried only beyond these, which saves time: the slope of a path's fine octaves,
# and H of amounts.
_FLAT, _NEARLY_A_PATH = 0.15, 0.93
_FEWEST_BELOW = 4  # octaves up to a cycle's own, for the coarser ones to be left out
_DOMINANT = 0.5  # of a row, that a cycle may make before the row tells more of it than of H


class Hypothesis:
    """That the values are of one kind.

    Attributes
    ----------
    chosen, cyclic
        The selection that has won, and the one with a cycle, which counts if `covers_cyclic`.
    white
        Whether the values look independent, where they are read as a path.
    """

    def __init__(self, overdispersion: Overdispersion, as_given: bool) -> None:
        self.octaves = overdispersion.octaves
        self.model = Model()
        self.chosen = Selection(Fitter(self.model, overdispersion, as_given))
        self.cyclic = Selection(Fitter(self.model, overdispersion, as_given))
        self.below_cycle = Selection(Fitter(self.model, overdispersion, as_given))
        self.search = Search(Fitter(self.model, overdispersion, as_given))
        self.covers_cyclic = self.white = False

    def fit(self, allowed: int, finds_cycle: bool) -> bool:
        """False if there are too few octaves."""
        self.search.fitter.begin()
        differences = (not self.octaves.design.amounts) - self.search.fitter.path
        self.model.build(self.octaves.design, self.octaves.request.gains, differences)
        if not self.search.run(self.chosen, allowed, self.octaves.count - 1):
            return False
        self.white = self.chosen.fitter.reverting and _looks_white(self.chosen.fitter)
        self.covers_cyclic = False
        if finds_cycle and not self.has_the_right_cycle():
            self._test_for_cycle(allowed)
        return True

    def has_the_right_cycle(self) -> bool:
        """Whether amounts fit, and have lost more variance to their profile than they have left."""
        header, left = self.octaves.design.header, self.octaves.squares[self.octaves.count]
        fits = self.chosen.fitter.below_cycle() > 0 and self.chosen.misfit == 1.0
        return fits and header.cycle_variance > left

    def _search_with_cycle(
        self, result: Selection, start: Theta, allowed: int, coarsest: int
    ) -> bool:
        self.search.fitter.begin()
        self.search.fitter.add_cycle(start)
        return self.search.run(result, allowed, coarsest)

    def _test_for_cycle(self, allowed: int) -> None:
        start = Theta()
        if not may_have_cycle(start, self.chosen, self.search.fitter):
            return
        if not self._search_with_cycle(self.cyclic, start, allowed, self.octaves.count - 1):
            return
        # What is left of a known cycle may be irregular, and may bend the coarse scales.
        unknown = self.octaves.design.amounts and not self.octaves.design.header.period
        peak = self._peak()
        if unknown and self.octaves.jackknife(
            peak
        ) > tuning.IRREGULAR * self.chosen.fitter.variance(peak):
            return
        # A peak makes its rows move together, which raises the likelihood of any smooth bend. So it
        # must win on χ² as well.
        by_chi2 = self.chosen.chi2 + self.chosen.penalty - self.cyclic.chi2 - self.cyclic.penalty
        lead = min(_lead(self.cyclic, self.chosen), by_chi2 / _dispersion(self.cyclic, self.chosen))
        variance = self.cyclic.best.hurst_variance
        if self.octaves.design.header.period and lead > tuning.CYCLE_LEFT.confidence_set:
            # Part of a known cycle is likely to be left, so an imprecise way around it costs.
            inflation = self.chosen.best.hurst_variance / max(variance, 1e-300)
            lead += tuning.IMPRECISION.selection * log(max(inflation, 1.0))
        if lead < tuning.CYCLE_LEFT.selection:
            self.covers_cyclic = lead > tuning.CYCLE_LEFT.confidence_set
            return
        self.chosen.take(self.cyclic)
        # Beyond a cycle lie longer ones, as the week beyond the day, so stop at it where possible.
        if unknown and self.chosen.best.candidate.last > peak + tuning.WEEK:
            return
        if self.octaves.request.first + _FEWEST_BELOW - 1 <= peak < self.chosen.best.candidate.last:
            start.log_frequency = self.chosen.best.theta.log_frequency
            doubtful = self.chosen.misfit > 1.0 or self.chosen.penalty != 0.0
            if self._search_with_cycle(self.below_cycle, start, allowed, peak) and (
                doubtful or self.below_cycle.best.hurst_variance <= tuning.CUT_COST * variance
            ):
                self.chosen.take(self.below_cycle)
                self.chosen.criterion = self.cyclic.criterion  # of the same rows as the others'

    def _peak(self) -> int:
        """The first octave that the cycle fills, or else the one that it fills most."""
        shares, peak = zeros(MAX_ROWS), 0
        self.model.cycle_shares(shares, self.cyclic.best.theta)
        for j in range(self.octaves.count):
            if shares[peak] < min(shares[j], 0.9):
                peak = j
        return peak


def test_other_kind(given: Hypothesis, other: Hypothesis) -> KindTest:
    """Fit `other` where it might be right."""
    best, count = given.chosen.best, given.octaves.count
    if given.chosen.fitter.path:
        first = min(best.candidate.first + 1, count - 2)
        near = given.white or given.octaves.slope(first, min(3, count - 1 - first)) < _FLAT
    else:
        near = best.theta.hurst > (1.0 if given.has_the_right_cycle() else _NEARLY_A_PATH)
    poor = given.chosen.misfit > 1.0
    if not isnan(given.octaves.request.hurst) or not (near or poor) or not _fit_other(given, other):
        return KindTest(False, False, False)
    # A path that forgets within a step can mimic any amounts, so there the penalty is the path's.
    penalty = (
        tuning.OTHER_KIND.selection if best.theta.lam < COARSE else -tuning.OTHER_KIND.selection
    )
    lead = _lead(other.chosen, given.chosen)
    return KindTest(True, given.white or lead > penalty, lead > tuning.OTHER_KIND.confidence_set)


def _fit_other(given: Hypothesis, other: Hypothesis) -> bool:
    if (
        given.chosen.penalty
        or given.chosen.fitter.cyclic
        or given.chosen.misfit > 1.0
        or given.white
    ):
        return other.fit(given.octaves.request.allowed, given.octaves.request.finds_effects)
    return other.fit(given.octaves.request.required, False)  # nothing is left to explain


def amounts_are_likelier(
    given: Hypothesis, other: Hypothesis, test: KindTest, rough: float
) -> bool:
    """Than a path whose band for H reaches down to `rough`. It fits `other` if the test has not.

    A rough path that reverts can mimic amounts, but needs one more parameter to do so.
    """
    if not (rough < tuning.ROUGH_PATH or given.chosen.best.theta.lam > COARSE / 4.0):
        return False
    if (
        not (test.made or _fit_other(given, other))
        or not other.chosen.best.theta.hurst < tuning.SMOOTHEST_AMOUNTS
    ):
        return False
    if rough < tuning.ROUGHEST_PATH and given.chosen.penalty and other.chosen.misfit == 1.0:
        return True  # a path at the very edge, which needs an effect even to get there
    return _lead(other.chosen, given.chosen) > -tuning.REVERSION.selection


def octaves_in_use(selection: Selection) -> tuple[int, int]:
    """The first and the last that H rests on."""
    shares, candidate = zeros(MAX_ROWS), selection.best.candidate
    if not selection.fitter.cyclic:
        return candidate.first, candidate.last
    selection.fitter.model.cycle_shares(shares, selection.best.theta)
    # Of the runs of rows that the cycle does not dominate, the one that tells most, or the first.
    start = first = last = candidate.first
    most = 0.0
    for j in range(candidate.first, candidate.last + 1):
        spared = shares[start] < _DOMINANT
        if j == candidate.last or (shares[j + 1] < _DOMINANT) != spared:
            worth = selection.fitter.octaves.outputs[start] * (j - start) if spared else 0.0
            if worth > most or start == candidate.first:
                most, first, last = worth, start, j
            start = j + 1
    return first, last


def _looks_white(fitter: Fitter) -> bool:
    """Whether the rows fall with scale as fast as those of independent values would."""
    contrast, shared, count = zeros(MAX_ROWS), zeros(MAX_ROWS), fitter.octaves.count
    total = weights = rise = 0.0
    for j in range(count):
        contrast[j] = sqrt(bit(min(j, 6)))
        total += contrast[j] / fitter.variance(j)
        weights += 1.0 / fitter.variance(j)
    for j in range(count):
        contrast[j] = (contrast[j] - total / weights) / fitter.variance(j)
        excess = fitter.octaves.logs[j] - log(fitter.model.white[j]) + fitter.variance(j) / 2.0
        rise += contrast[j] * excess
    combine(shared, fitter.covariance, contrast, count)
    return rise < tuning.NOT_WHITE * sqrt(dot(shared, contrast, count))


def _dispersion(one: Selection, other: Selection) -> float:
    misfit = min(one.misfit, other.misfit)
    return misfit * misfit


def _lead(one: Selection, over: Selection) -> float:
    return (over.criterion - one.criterion) / _dispersion(one, over)
