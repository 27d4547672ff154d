"""From a stream's sums to a report of its present state, without the GIL."""

from __future__ import annotations

from collections.abc import Sequence
from math import fabs, floor, isnan, pow, sqrt

import cython
import numpy as np

from fou_stream.core.layout import (
    BLOCKS,
    MAX_ROWS,
    header_at,
)
from fou_stream.core.native import (
    INFINITY,
    Array,
    Doubles,
    assign,
    copy,
    pointer,
    shift,
)
from fou_stream.core.settings import Settings
from fou_stream.core.sums.hedge import fit_ratio
from fou_stream.core.sums.scores import has_scores, keep_scores
from fou_stream.inference import tuning
from fou_stream.inference.diagram.blocks import extract, length_of, read_blocks, size_of_sums
from fou_stream.inference.diagram.changes import ChangeScan
from fou_stream.inference.diagram.excursions import find_break, find_calm
from fou_stream.inference.diagram.records import Break, Fitted, Split
from fou_stream.inference.model.effects import (
    LEVEL_SHIFT_EFFECT,
)
from fou_stream.inference.options import Options
from fou_stream.inference.report import (
    CHANGED,
    REPORT_SIZE,
    REVERSION_BROKEN,
    Band,
    Change,
    Report,
    report_at,
)
from fou_stream.inference.selection.search import Selection
from fou_stream.inference.writer import ROOM, Writer

_FORGOTTEN = 3  # in place of a hypothesis, whose fits are gone once another stretch was fitted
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


def _opened(rate: Band) -> Band:
    return Band(rate.value, 0.0, rate.high, rate.stderr)


def _wanders(report: Report) -> bool:
    return report.wander.value > 0.0 and report.lam.low > 0.0


def borrow_reporter() -> Reporter:
    try:
        return _idle.pop()
    except IndexError:
        return Reporter()


class Reporter(Writer):
    """It finds the changes of H and the breaks of reversion, and so the stretch to be fitted."""

    def __init__(self) -> None:
        Writer.__init__(self)
        self.scan = ChangeScan()
        self._part, self._fitted, self._anew = np.zeros((3, ROOM))  # sums
        self.part, self.fitted = pointer(self._part), pointer(self._fitted)
        self.anew = pointer(self._anew)
        self.fits = 0  # of parts of the record, by the test of its reversion
        self.broken_since = 0.0  # samples since the last break that this found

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

    def _test_reversion(self, report: Report, sums: Doubles, is_broken: bool) -> None:
        """Once reversion has been shown anew after the last break, the report is of that time."""
        later = Report()
        assign(later, report)
        outcome = _UNMENDED if is_broken else self._last_break(later, sums)
        if outcome == _UNMENDED and not isnan(report.n):
            report.flags |= REVERSION_BROKEN
            report.broken_since = self.broken_since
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
            self.broken_since = length_of(self.scan.blocks, found.after, self.scan.blocks.count)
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
