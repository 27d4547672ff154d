"""Fits one stretch of a stream as a whole, by either method, and writes its report."""

from __future__ import annotations

from math import exp, floor, isnan, pow, sqrt

import numpy as np

from fou_stream.core.layout import (
    BLOCKS,
    FIRST_BLOCK,
    FULL_CELL,
    SERIES,
    Header,
    header_at,
)
from fou_stream.core.native import (
    Doubles,
    assign,
    bit,
    copy,
    pointer,
    vector,
)
from fou_stream.core.sums.scores import has_scores, keep_scores
from fou_stream.inference import tuning
from fou_stream.inference.diagram.blocks import size_of_sums
from fou_stream.inference.diagram.octaves import Octaves
from fou_stream.inference.fit.errors import hull, log_band, no_band
from fou_stream.inference.fit.fitter import Fitter
from fou_stream.inference.fit.overdispersion import Overdispersion, jackknife_weight
from fou_stream.inference.fit.records import Error, Fit, KindTest
from fou_stream.inference.model.effects import (
    CYCLE_EFFECT,
    LEVEL_SHIFT_EFFECT,
    NON_GAUSSIAN_EFFECT,
    UNEVEN_EFFECT,
    WALK,
)
from fou_stream.inference.model.records import COMPONENTS, Theta
from fou_stream.inference.report import (
    COARSE_SAMPLING,
    COARSE_TICKS,
    CONSTANT,
    DOUBTFUL_KIND,
    HURST_OUT_OF_RANGE,
    NO_MEAN_REVERSION,
    NO_REPORT,
    POOR_FIT,
    UNREMOVED_CYCLE,
    Band,
    MeanFilter,
    Report,
    report_at,
)
from fou_stream.inference.request import Request
from fou_stream.inference.selection import hypotheses
from fou_stream.inference.selection.hypotheses import Hypothesis
from fou_stream.inference.selection.intervals import cover, has_hurst
from fou_stream.inference.selection.non_gaussian import cover_scores
from fou_stream.inference.selection.search import Selection
from fou_stream.inference.two_scale import replace_by_closed_form

_MANY_BLOCKS = 24
_NEITHER, _GIVEN, _OTHER = range(3)  # the hypothesis that a report is of
ROOM = FIRST_BLOCK + 4 * SERIES * BLOCKS * FULL_CELL  # for any stream's sums


def _mean_filter(theta: Theta) -> MeanFilter:
    """Its rate is where the walk's density meets the rest's. At H = ½ this is Kalman's filter."""
    walk = vector(theta)[WALK] * theta.lam * theta.lam / theta.hurst
    meeting = pow(walk, 1.0 / (3.0 - 2.0 * theta.hurst))
    newest = meeting / sqrt(theta.lam * theta.lam + meeting * meeting)
    return MeanFilter(newest * theta.lam, newest)


class Writer:
    """For one thread at a time."""

    def __init__(self) -> None:
        self.request = Request()
        self.octaves = Octaves(self.request)
        self.overdispersion = Overdispersion(self.octaves)
        self.given = Hypothesis(self.overdispersion, True)
        self.other = Hypothesis(self.overdispersion, False)
        self._scores, self._blank = np.zeros(ROOM), np.frombuffer(NO_REPORT)
        self.scores, self.blank = pointer(self._scores), report_at(pointer(self._blank))

    def _uses_scores(self, sums: Doubles) -> bool:
        return self.request.allowed & NON_GAUSSIAN_EFFECT != 0 and has_scores(sums)

    def _scores_of(self, sums: Doubles) -> Doubles:
        """They last until the next call."""
        copy(self.scores, sums, size_of_sums(sums))
        keep_scores(self.scores)
        return self.scores

    def _fit(self, report: Report, sums: Doubles) -> int:
        """Give the hypothesis that wins. With too little data the report is left blank."""
        scores, shape = Report(), header_at(sums).shape
        scored = self._uses_scores(sums) and isnan(self.request.hurst) != 0
        if scored:
            self._fit_alone(scores, self._scores_of(sums))
        winner = self._fit_alone(report, sums)
        if winner != _NEITHER and scored and not self._is_mostly_shifts(report):
            cover_scores(report, scores, shape, self.request.dt)
        if winner != _NEITHER and shape.coarse_ticks:
            report.flags |= COARSE_TICKS
        return winner

    def _is_mostly_shifts(self, report: Report) -> bool:
        """The values' distribution is then that of those, and tells nothing of the noise's."""
        step = report.sigma.value * pow(self.request.dt, report.hurst.value)
        variance = self.octaves.squares[self.octaves.count]
        shifts = report.effects & (LEVEL_SHIFT_EFFECT | UNEVEN_EFFECT) != 0
        return shifts and step * step < tuning.MOSTLY_SHIFTS * variance

    def _fit_alone(self, report: Report, sums: Doubles) -> int:
        assign(report, self.blank)
        self.overdispersion.found = False
        if not self.octaves.read(sums):
            return _NEITHER
        squares, count = self.octaves.squares, self.octaves.count
        if self.request.form.is_constant(squares[0], self.octaves.mean, squares[count]):
            self._write_samples(report, header_at(sums))
            report.flags = CONSTANT
            return _NEITHER
        if not self.given.fit(self.request.allowed, self.request.finds_effects):
            return _NEITHER
        self._write_samples(report, header_at(sums))
        test = hypotheses.test_other_kind(self.given, self.other)
        if test.won:
            self._write_fit(report, self.other, False)
        else:
            self._write_fit(report, self.given, test.plausible)
        doubted = self._doubts_kind(report, test)
        if doubted and not self.request.kind_found:
            report.flags |= DOUBTFUL_KIND
        elif doubted and not test.won:
            alpha = report.alpha
            assign(report, self.blank)
            self._write_samples(report, header_at(sums))
            self._write_fit(report, self.other, False)
            report.alpha = hull(report.alpha, alpha)
            return _OTHER
        return _OTHER if test.won else _GIVEN

    def _doubts_kind(self, report: Report, test: KindTest) -> bool:
        if test.won:
            alpha = report.alpha.value
            return 0.0 < alpha < 2.0 and (alpha < 1.0) != self.request.design.amounts
        if self.request.design.amounts or self.request.closed_form or not isnan(self.request.hurst):
            return False
        return hypotheses.amounts_are_likelier(self.given, self.other, test, report.alpha.low - 1.0)

    def _write_samples(self, report: Report, header: Header) -> None:
        report.mean = header.cycle_mean if header.period else self.octaves.mean
        if not isnan(self.request.mean):
            report.mean = self.request.mean
        elif self.request.logarithmic:
            report.mean = exp(report.mean)
        known = self.request.form.mean
        report.centre = self.octaves.mean if isnan(known) else known
        report.n = floor(self.octaves.design.n + 0.5) + header.withheld * self.request.all_history
        report.effects = CYCLE_EFFECT if header.period else 0

    def _write_fit(self, report: Report, winner: Hypothesis, covers_other: bool) -> None:
        self._write_octaves(report, winner.chosen.fitter, winner.chosen.best)
        cover(report, winner.chosen, winner.chosen, self.given.search.fitter)
        if winner.covers_cyclic:
            cover(report, winner.cyclic, winner.chosen, self.given.search.fitter)
        if covers_other:
            cover(report, self.other.chosen, winner.chosen, self.given.search.fitter)
        if self.request.closed_form:
            replace_by_closed_form(report, winner.chosen)
        else:
            self._describe(report, winner.chosen)
        if winner.chosen.misfit > 1.0:
            report.flags |= POOR_FIT
        if report.lam.low == 0.0:
            report.flags |= NO_MEAN_REVERSION
        if report.effects & UNEVEN_EFFECT and isnan(report.sd.value):
            report.sd = self._observed_sd()
        if report.flags & (NO_MEAN_REVERSION | HURST_OUT_OF_RANGE):
            report.sd = no_band()
        if not isnan(report.wander.value):
            report.mean_filter = _mean_filter(winner.chosen.best.theta)
        bursts = self.octaves.jackknife(0) / winner.chosen.fitter.variance(0)
        report.burstiness = jackknife_weight(bursts)

    def _observed_sd(self) -> Band:
        """What an uneven cycle leaves has no model at the coarse scales, but it has a variance."""
        row = self.octaves.count
        stderr = sqrt(self.octaves.jackknife(row)) / 2.0
        return log_band(self.octaves.logs[row] / 2.0, Error(stderr, self.request.z * stderr, 0.0))

    def _describe(self, report: Report, selection: Selection) -> None:
        """Write the scales, the effects and the flags of a multiscale fit."""
        first, last = hypotheses.octaves_in_use(selection)
        report.finest, report.coarsest = bit(first), bit(last)
        report.effects |= self.request.required | self.octaves.events | selection.effects
        self._name_shifts(report)
        if self._has_cycle(selection):
            report.flags |= UNREMOVED_CYCLE
        if not has_hurst(selection, selection.best):
            report.flags |= HURST_OUT_OF_RANGE
        elif selection.best.theta.lam > hypotheses.COARSE:
            report.flags |= COARSE_SAMPLING

    def _name_shifts(self, report: Report) -> None:
        """A weekend is a shift in the octaves too. The means of whole periods tell if one lasts."""
        header, found = self.octaves.design.header, report.effects & ~self.request.required
        if not (self.given.chosen.fitter.below_cycle() and self.request.finds_effects):
            return
        if header.shifts == 0.0 and found & LEVEL_SHIFT_EFFECT:
            report.effects = report.effects & ~LEVEL_SHIFT_EFFECT | UNEVEN_EFFECT
        elif header.shifts > 0.0 and found & UNEVEN_EFFECT:
            report.effects |= LEVEL_SHIFT_EFFECT

    def _has_cycle(self, selection: Selection) -> bool:
        """A cycle of sharp spikes is no peak in the octaves. It shows in how regular they are."""
        if selection.fitter.cyclic:
            return selection.best.theta.cycle > 0.0
        misfits = (
            self.octaves.count + 1 if selection.misfit > 1.0 else selection.best.candidate.first
        )
        for j in range(min(misfits, 3)):
            if self.octaves.jackknife(j) < tuning.REGULAR * selection.fitter.variance(j):
                return self.octaves.blocks.count >= _MANY_BLOCKS
        return False

    def _write_octaves(self, report: Report, fitter: Fitter, fit: Fit) -> None:
        plain, bare = Theta(), fit.expected
        if fit.candidate.terms or fitter.cyclic:
            copy(vector(plain), vector(fit.theta), COMPONENTS)
            fitter.spectrum.evaluate(plain, 0)
            bare = fitter.spectrum.logs
        report.octave_count = self.octaves.count
        for j in range(self.octaves.count):
            point = report.octaves[j]
            point.observed = self.octaves.squares[j]
            point.fitted = exp(min(fit.expected[j], 700.0))
            point.stderr = point.observed * sqrt(max(fitter.variance(j), self.octaves.jackknife(j)))
            point.without_effects = exp(min(bare[j], 700.0))
