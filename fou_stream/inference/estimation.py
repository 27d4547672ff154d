"""From a stream's sums to a report, by either method, without the GIL."""

from __future__ import annotations

from collections.abc import Sequence
from math import exp, fabs, floor, isnan, pow, sqrt

import cython
import numpy as np

from fou_stream.core.layout import (
    BLOCKS,
    FIRST_BLOCK,
    FULL_CELL,
    MAX_ROWS,
    SERIES,
    Header,
    header_at,
)
from fou_stream.core.native import (
    INFINITY,
    Array,
    Doubles,
    assign,
    bit,
    copy,
    pointer,
    shift,
    vector,
)
from fou_stream.core.settings import Settings
from fou_stream.core.sums.hedge import fit_ratio
from fou_stream.core.sums.scores import has_scores, keep_scores
from fou_stream.inference import tuning
from fou_stream.inference.diagram.blocks import extract, read_blocks, size_of_sums
from fou_stream.inference.diagram.changes import ChangeScan
from fou_stream.inference.diagram.excursions import find_break, find_calm
from fou_stream.inference.diagram.octaves import Octaves
from fou_stream.inference.diagram.records import Break, Fitted, Split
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
from fou_stream.inference.options import Options
from fou_stream.inference.report import (
    CHANGED,
    COARSE_SAMPLING,
    COARSE_TICKS,
    CONSTANT,
    DOUBTFUL_KIND,
    HURST_OUT_OF_RANGE,
    NO_MEAN_REVERSION,
    NO_REPORT,
    POOR_FIT,
    REPORT_SIZE,
    REVERSION_BROKEN,
    UNREMOVED_CYCLE,
    Band,
    Change,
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

# The hypothesis that a report is of. Its fits are forgotten once part of the record was fitted.
_NEITHER, _GIVEN, _OTHER, _FORGOTTEN = range(4)
_UNBROKEN, _UNMENDED, _MENDED = range(3)  # the reversion, as of its last break
_idle: list[Reporter] = []  # each has a megabyte to work in, so they are used again


def reports(sums: Sequence[Array], settings: Settings, options: Options) -> Array:
    """A row of numbers for each of these streams, which holds its `Report`."""
    reporter = borrow_reporter()
    table = reporter.run(sums, settings, options)
    reporter.give_back()
    return table


def scores_of(sums: Array) -> Array | None:
    """The sums of the normal scores, if these have them."""
    if not has_scores(pointer(sums)):
        return None
    scores = sums.copy()
    keep_scores(pointer(scores))
    return scores


def may_have_changed(sums: Array, reach: float) -> bool:
    """Within so many samples, by the scan alone, which costs far less than a fit."""
    reporter, split, found = borrow_reporter(), Split(), False
    sums = sums if (scores := scores_of(sums)) is None else scores
    reporter.scan.read(pointer(sums), header_at(pointer(sums)).by_age_count > 0.0, 0, MAX_ROWS)
    start = 0
    while reporter.scan.find(split, start):
        found, start = found or split.since < reach * reporter.scan.blocks.present, split.after
    reporter.give_back()
    return found


def _mean_filter(theta: Theta) -> MeanFilter:
    """Its rate is where the walk's density meets the rest's. At H = ½ this is Kalman's filter."""
    walk = vector(theta)[WALK] * theta.lam * theta.lam / theta.hurst
    meeting = pow(walk, 1.0 / (3.0 - 2.0 * theta.hurst))
    newest = meeting / sqrt(theta.lam * theta.lam + meeting * meeting)
    return MeanFilter(newest * theta.lam, newest)


def _opened(rate: Band) -> Band:
    return Band(rate.value, 0.0, rate.high, rate.stderr)


def _wanders(report: Report) -> bool:
    return report.wander.value > 0.0 and report.lam.low > 0.0


def borrow_reporter() -> Reporter:
    try:
        return _idle.pop()
    except IndexError:
        return Reporter()


class Reporter:
    """For one thread at a time."""

    def __init__(self) -> None:
        self.request = Request()
        self.octaves = Octaves(self.request)
        self.overdispersion = Overdispersion(self.octaves)
        self.given = Hypothesis(self.overdispersion, True)
        self.other = Hypothesis(self.overdispersion, False)
        self.scan = ChangeScan()
        room = np.zeros((4, FIRST_BLOCK + 4 * SERIES * BLOCKS * FULL_CELL))
        self._part, self._fitted, self._scores, self._anew = room
        self.part, self.fitted = pointer(self._part), pointer(self._fitted)  # sums
        self.scores, self.anew = pointer(self._scores), pointer(self._anew)
        self.fits = 0  # of parts of the record, by the test of its reversion
        self._blank = np.frombuffer(NO_REPORT)
        self.blank = report_at(pointer(self._blank))

    def give_back(self) -> None:
        _idle.append(self)

    def run(self, streams: Sequence[Array], settings: Settings, options: Options) -> Array:
        """The GIL is given up once, for all of them."""
        self.request.ask(settings, options)
        count = len(streams)
        joined = streams[0] if count == 1 else np.concatenate(streams)
        result = np.empty(count * REPORT_SIZE)
        sums, table = pointer(joined), pointer(result)
        with cython.nogil:
            for i in range(count):
                self._report(report_at(shift(table, i * REPORT_SIZE)), sums)
                sums = shift(sums, size_of_sums(sums))
        return result.reshape(count, REPORT_SIZE)

    def in_full(
        self, sums: Array, settings: Settings, options: Options
    ) -> tuple[Array, Array, Selection | None]:
        """One report, the sums that it is of, and any fits. Those last until `give_back`."""
        self.request.ask(settings, options)
        numbers = np.empty(REPORT_SIZE)
        report, start = report_at(pointer(numbers)), pointer(sums)
        with cython.nogil:
            winner = self._report(report, start)
            if winner == _FORGOTTEN:
                winner = self._fit(Report(), self.fitted)
        header_at(self.fitted).by_age_count = 0
        chosen = (None, self.given.chosen, self.other.chosen)[winner]
        return numbers, self._fitted[: size_of_sums(self.fitted)].copy(), chosen

    def _report(self, report: Report, sums: Doubles) -> int:
        """Give the winner, as `_fit` does. The sums that were fitted are copied to `fitted`."""
        change, by_age = Change(), header_at(sums).by_age_count > 0.0
        self._find_change(change, sums, by_age)
        # Long ago, the blocks of equal weight are the shorter ones.
        if by_age and not change.resolution * BLOCKS < 4.0 * header_at(sums).length:
            self._find_change(change, sums, False)
        winner, self.fits = self._fit(report, sums), 0
        if change.since and self.request.recent:  # a break may have passed for that change
            is_broken = self._last_break(report, sums) == _UNMENDED
            winner, self.fits, sums = self._fit(report, self.fitted), 0, self.fitted
        else:
            is_broken = False
            copy(self.fitted, sums, size_of_sums(sums))
        self._test_reversion(report, sums, is_broken)
        if change.since and not isnan(report.n):
            report.flags |= CHANGED
            report.since, report.before, report.after = change.since, change.before, change.after
            report.resolution = change.resolution
        return _FORGOTTEN if self.fits else winner

    def _find_change(self, change: Change, sums: Doubles, by_age: bool) -> None:
        """The last one, by binary segmentation. If there is one, `fitted` has what came after it.

        A change of the noise's share or of λ moves the slope too. So each side is fitted in full.
        """
        split, before, after, start = Split(), Report(), Report(), 0
        first, last = self.request.first, self.request.last
        if not change.since:
            change.resolution = INFINITY
        if not isnan(self.request.hurst):
            return
        scanned = self._scores_of(sums) if self._uses_scores(sums) else sums
        self.scan.read(scanned, by_age, first, last)
        while self.scan.find(split, start):
            earlier, start = start, split.after
            scanned = self._scores_of(sums) if self._uses_scores(sums) else sums
            self._fit_sides(before, after, scanned, earlier, split)
            one, other = before.alpha, after.alpha
            error = sqrt(one.stderr * one.stderr + other.stderr * other.stderr)
            if fabs(one.value - other.value) > tuning.CONFIRMED * error:
                if self._uses_scores(sums):
                    self._fit_sides(before, after, sums, earlier, split)
                change.since, change.resolution = max(floor(split.since), 1.0), split.resolution
                change.before, change.after = before.hurst, after.hurst
                copy(self.fitted, self.part, size_of_sums(self.part))

    def _fit_sides(
        self, before: Report, after: Report, sums: Doubles, start: int, split: Split
    ) -> None:
        """The sums of the later side are left in `part`."""
        blocks, span = self.scan.blocks, self.request.design.span
        extract(self.part, sums, blocks, start, split.before_end, span)
        self._fit(before, self.part)
        extract(self.part, sums, blocks, split.after, blocks.count, span)
        self._fit(after, self.part)

    def _uses_scores(self, sums: Doubles) -> bool:
        return self.request.allowed & NON_GAUSSIAN_EFFECT != 0 and has_scores(sums)

    def _scores_of(self, sums: Doubles) -> Doubles:
        """They last until the next call."""
        copy(self.scores, sums, size_of_sums(sums))
        keep_scores(self.scores)
        return self.scores

    def _test_reversion(self, report: Report, sums: Doubles, is_broken: bool) -> None:
        """Once reversion has been shown anew after the last break, the report is of that time."""
        later = Report()
        assign(later, report)
        outcome = _UNMENDED if is_broken else self._last_break(later, sums)
        if outcome == _UNMENDED and not isnan(report.n):
            report.flags |= REVERSION_BROKEN
            report.lam, report.halving_rate = _opened(report.lam), _opened(report.halving_rate)
            report.reversion_score = 0.0
        elif outcome == _MENDED and not (_wanders(report) and _wanders(later)):
            assign(report, later)
            report.effects |= LEVEL_SHIFT_EFFECT
            copy(self.fitted, self.anew, size_of_sums(self.anew))

    def _last_break(self, report: Report, sums: Doubles) -> int:
        """If it is mended, `report` and the sums `anew` become those of the time since."""
        found, outcome = Break(), _UNBROKEN
        while self._find_break(found, report, sums):
            if self.request.closed_form or not self._reverts_anew(report, sums, found):
                return _UNMENDED
            outcome, sums = _MENDED, self.anew
            copy(sums, self.part, size_of_sums(self.part))
        return outcome

    def _find_break(self, found: Break, report: Report, sums: Doubles) -> bool:
        """Leave its blocks in the scan. A break may pass for a wandering mean, so try without."""
        model, earlier, blocks = Fitted(), Report(), self.scan.blocks
        if isnan(report.lam.value) or isnan(report.hurst.value):
            return False
        self._describe_model(model, report)
        for allows_walk in range(model.wanders + 1):
            model.allows_walk, found.statistic = allows_walk == 1, tuning.BREAK_THRESHOLD
            for by_age in range(2):
                read_blocks(blocks, sums, by_age == 1)
                if find_break(found, sums, blocks, model):
                    found.by_age = by_age == 1
            if found.statistic == tuning.BREAK_THRESHOLD:
                continue
            read_blocks(blocks, sums, found.by_age != 0)
            if allows_walk:
                return True
            self._fit_blocks(earlier, sums, 0, max(found.after - 1, 1))
            # The rougher a path, the less its variance tells of λ.
            reverted = (
                found.returns > tuning.REVERTED * (1.0 - model.hurst) or earlier.lam.low > 0.0
            )
            always_wandered = model.wanders != 0 and _wanders(earlier) and not found.walks
            if (reverted or model.reverts) and not always_wandered:
                return True
        return False

    def _reverts_anew(self, report: Report, sums: Doubles, found: Break) -> bool:
        """If so, `report` becomes that of the time since, and `part` has its sums."""
        model, blocks = Fitted(), self.scan.blocks
        self._describe_model(model, report)
        first = found.after + 1
        calm = find_calm(sums, blocks, model, first)
        if first < blocks.count:
            self._fit_blocks(report, sums, calm or first, blocks.count)
        shown = first < blocks.count and report.reversion_score > tuning.SHOWN_ANEW
        return shown and (calm > 0 or _wanders(report))

    def _describe_model(self, model: Fitted, report: Report) -> None:
        finest, model.hurst = report.octaves[0], report.hurst.value
        # An effect that smooths the path would make it seem to revert sooner.
        variance = pow(report.sigma.value * pow(self.request.dt, model.hurst), 2.0)
        variance *= min(finest.fitted / finest.without_effects, 1.0)
        if report.wander.value > 0.0:
            variance += report.wander.value * report.wander.value * self.request.dt
        model.energy, model.gain = finest.observed, variance / finest.observed
        model.reverts, model.wanders = report.lam.low > 0.0, not isnan(report.wander.value)

    def _fit_blocks(self, report: Report, sums: Doubles, first: int, end: int) -> None:
        """Of the scan. Their sums are left in `part`, and a pair's have their own ratio."""
        extract(self.part, sums, self.scan.blocks, first, end, self.request.design.span)
        fit_ratio(self.part)
        self._fit(report, self.part)
        self.fits += 1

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
