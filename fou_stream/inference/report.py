"""From a stream's sums to a report, by either method, without the GIL."""

from __future__ import annotations

from collections.abc import Sequence

import cython
import numpy as np

from fou_stream.core.settings import Settings
from fou_stream.inference.options import Options

if not cython.compiled:
    from fou_stream.core.cells import clear
    from fou_stream.core.layout import (
        BLOCK_COUNT,
        BLOCK_WIDTH,
        CYCLE_MEAN,
        FIRST_BLOCK,
        PERIOD,
        WITHHELD,
    )  # fmt: skip
    from fou_stream.core.native import (
        NAN,
        Array,
        Doubles,
        copy,
        exp,
        floor,
        isnan,
        pointer,
        scratch,
        shift,
        sqrt,
        whole,
    )  # fmt: skip
    from fou_stream.inference.candidates import first_of, fitted, terms_of
    from fou_stream.inference.choice import Choice
    from fou_stream.inference.intervals import Intervals, has_hurst
    from fou_stream.inference.layout import (
        BURSTINESS,
        CENTRE,
        COARSE_SAMPLING,
        COARSEST,
        CONSTANT,
        CYCLE_EFFECT,
        EFFECT_BITS,
        EXPECTED,
        FINEST,
        FIRST_OCTAVE,
        FITTED,
        FLAG_BITS,
        HURST_OUT_OF_RANGE,
        LAM_BAND,
        LOW,
        MEAN,
        NO_MEAN_REVERSION,
        OBSERVED,
        OCTAVE,
        OCTAVE_COUNT,
        OCTAVE_STDERR,
        POOR_FIT,
        REPORT,
        SAMPLES,
        SD_BAND,
        THETA,
        UNREMOVED_CYCLE,
        VALUE,
        WITHOUT_EFFECTS,
    )  # fmt: skip
    from fou_stream.inference.octaves import Octaves
    from fou_stream.inference.parameters import CYCLE, LAM, MAX_NODES, PARAMETERS
    from fou_stream.inference.readings import COARSE, Reading, as_other_kind, unbent
    from fou_stream.inference.request import Request
    from fou_stream.inference.spectra import write_spectra
    from fou_stream.inference.two_scale import replace_by_closed_form
    from fou_stream.inference.unruliness import Unruliness, distrust

# The blocks of a row that a cycle fills vary less than noise would. Noise falls below this share of
# its variance once in 300 times.
_REGULAR = 0.42
_MANY_BLOCKS = 24

_idle: list[Reporter] = []  # each has a megabyte to work in, so they are used again


def reports(sums: Sequence[Array], settings: Settings, options: Options) -> Array:
    """A report for each of these streams. The GIL is given up once, for all of them."""
    reporter = _take_reporter()
    table = reporter.run(sums, settings, options)
    _idle.append(reporter)
    return table


def report_with_spectra(sums: Array, settings: Settings, options: Options) -> tuple[Array, Array]:
    """Of one stream, with what `write_spectra` gives for its fit, if it has one."""
    reporter = _take_reporter()
    found = reporter.run([sums], settings, options)[0], reporter.spectra()
    _idle.append(reporter)
    return found


def _take_reporter() -> Reporter:
    try:
        return _idle.pop()
    except IndexError:
        return Reporter()


class Reporter:
    """For one thread at a time."""

    def __init__(self) -> None:
        self.request = Request()
        self.octaves = Octaves(self.request)
        self.unruliness = Unruliness(self.octaves)
        self.own = Reading(self.unruliness, True)
        self.other = Reading(self.unruliness, False)
        self.intervals = Intervals(self.own.trial.fitter)
        self.fitted = self.other_won = False  # of the last stream

    def run(self, streams: Sequence[Array], settings: Settings, options: Options) -> Array:
        self.request.ask(settings, options)
        count = len(streams)
        joined = streams[0] if count == 1 else np.concatenate(streams)
        result = np.empty(count * REPORT)
        sums, table = pointer(joined), pointer(result)
        with cython.nogil:
            for i in range(count):
                self._report(shift(table, i * REPORT), sums)
                sums = shift(sums, FIRST_BLOCK + whole(sums[BLOCK_COUNT] * sums[BLOCK_WIDTH]))
        return result.reshape(count, REPORT)

    def spectra(self) -> Array:
        table = np.empty((PARAMETERS + 1) * MAX_NODES)
        count = 0
        if self.fitted:
            count = write_spectra(
                pointer(table), self.other.best if self.other_won else self.own.best
            )
        return table.reshape(-1, MAX_NODES)[:count]

    def _report(self, report: Doubles, sums: Doubles) -> None:
        """`report` is left full of NaN while there is too little data for the request."""
        for i in range(REPORT):
            report[i] = NAN
        self.fitted = False
        if not self.octaves.read(sums):
            return
        squares = self.octaves.squares
        self.unruliness.found = False
        if self.request.form.is_constant(
            squares[0], self.octaves.mean, squares[self.octaves.count]
        ):
            self._begin(report, sums)
            report[FLAG_BITS] = CONSTANT
        elif self.own.read(self.request.allowed, self.request.finds_effects):
            self._begin(report, sums)
            self.other_won, comes_near = as_other_kind(self.own, self.other)
            self.fitted = True
            if self.other_won:
                self._write(report, self.other, False)
            else:
                self._write(report, self.own, comes_near)

    def _begin(self, report: Doubles, sums: Doubles) -> None:
        report[MEAN] = sums[CYCLE_MEAN] if sums[PERIOD] else self.octaves.mean
        if not isnan(self.request.mean):
            report[MEAN] = self.request.mean
        elif self.request.logarithmic:
            report[MEAN] = exp(report[MEAN])
        report[CENTRE] = (
            self.octaves.mean if isnan(self.request.form.mean) else self.request.form.mean
        )
        report[SAMPLES] = floor(self.octaves.n + 0.5) + sums[WITHHELD] * self.request.all_history
        report[EFFECT_BITS] = CYCLE_EFFECT if sums[PERIOD] else 0
        report[OCTAVE_COUNT] = 0

    def _write(self, report: Doubles, reading: Reading, with_other: bool) -> None:
        self._write_octaves(report, reading.best)
        self.intervals.add(report, reading.best, reading.best)
        if reading.comes_near:
            self.intervals.add(report, reading.second, reading.best)
        if with_other:
            self.intervals.add(report, self.other.best, reading.best)
        if self.request.closed_form:
            report[FINEST], report[COARSEST] = 1, 2
            flags = replace_by_closed_form(report, reading.best)
        else:
            flags = self._describe(report, reading.best)
        if reading.best.widening > 1.0:
            flags |= POOR_FIT
        if not isnan(report[LAM_BAND + VALUE]) and report[LAM_BAND + LOW] == 0.0:
            flags |= NO_MEAN_REVERSION
        if flags & (NO_MEAN_REVERSION | HURST_OUT_OF_RANGE):
            report[SD_BAND + VALUE] = NAN
        report[FLAG_BITS] = flags
        bursts = self.octaves.scatter(0) / reading.best.fitter.variance(0)
        report[BURSTINESS] = distrust(bursts)

    def _describe(self, report: Doubles, choice: Choice) -> int:
        """Write the scales and the effects of a multiscale fit, and give its flags."""
        first, last = unbent(choice)
        report[FINEST], report[COARSEST] = 1 << first, 1 << last
        effects = self.request.required | self.octaves.events | choice.effects
        report[EFFECT_BITS] = whole(report[EFFECT_BITS]) | effects
        flags = UNREMOVED_CYCLE if self._is_cyclic(choice) else 0
        if not has_hurst(choice, choice.best):
            return flags | HURST_OUT_OF_RANGE
        return flags | COARSE_SAMPLING if choice.best[THETA + LAM] > COARSE else flags

    def _is_cyclic(self, choice: Choice) -> bool:
        """A cycle of sharp peaks is no bump in the octaves. It shows in how regular they are."""
        if choice.fitter.cyclic:
            return choice.best[THETA + CYCLE] > 0.0
        misfits = self.octaves.count + 1 if choice.widening > 1.0 else first_of(fitted(choice.best))
        regular = False
        for j in range(min(misfits, 3)):
            regular = regular or self.octaves.scatter(j) < _REGULAR * choice.fitter.variance(j)
        return regular and self.octaves.blocks >= _MANY_BLOCKS

    def _write_octaves(self, report: Doubles, choice: Choice) -> None:
        if not cython.compiled:
            theta = scratch(PARAMETERS)
        expected = bare = shift(choice.best, EXPECTED)
        if terms_of(fitted(choice.best)) or choice.fitter.cyclic:
            clear(theta, PARAMETERS)
            copy(theta, shift(choice.best, THETA), LAM + 1)
            choice.fitter.model.spectrum.evaluate(theta, 0)
            bare = choice.fitter.model.spectrum.logs
        report[OCTAVE_COUNT] = self.octaves.count
        for j in range(self.octaves.count):
            octave = shift(report, FIRST_OCTAVE + j * OCTAVE)
            variance = max(choice.fitter.variance(j), self.octaves.scatter(j))
            octave[OBSERVED] = self.octaves.squares[j]
            octave[FITTED] = exp(min(expected[j], 700.0))
            octave[OCTAVE_STDERR] = self.octaves.squares[j] * sqrt(variance)
            octave[WITHOUT_EFFECTS] = exp(min(bare[j], 700.0))
