"""A sequential test for a change of H, in three ranges of scales within one rate of false alarms.

docs/method.md has the method, and docs/accuracy.md what was measured.
"""

from math import exp, fabs, floor, isnan

import cython
import numpy as np

from fou_stream.core import layout
from fou_stream.core.intake.cycle import Cycle
from fou_stream.core.intake.intake import Intake
from fou_stream.core.native import NAN, Array, Doubles, clear, pointer, shift, zeros
from fou_stream.core.settings import Settings
from fou_stream.core.state.parts import Pieces, Reader, fields, require
from fou_stream.core.sums.distribution import Distribution
from fou_stream.core.sums.pyramid import Pyramid
from fou_stream.core.sums.stage import Stage
from fou_stream.detection.scale_range import ScaleRange

BLOCK = 128  # samples, in the finest range; longer give scores nearer to normal, and later alarms
OCTAVES = 13  # each range starts at the last octave of the one before
# Of the false alarms. The finest range needs most, since it makes by far the most tests.
_SHARES = (0.88, 0.09, 0.03)
_JUMP_SHARE = 0.2  # of a block's squared second differences; noise reaches that once in 100,000
# A feed swings once it has had about so many alarms within the time between false ones, some of
# them each way. Fewer quieten it sooner, and take more true changes for a swing.
_SWING_ALARMS = 3.5
_QUIET, _STEP = 64.0, 0.15  # an abrupt move of H beyond _STEP, after so many blocks, is no swing
_LONGEST_SWING = 150_000  # samples; more learns a slower swing sooner, and repeats more true alarms
_STATE = ("rises", "falls", "alarmed_at", "direction", "swinging")
_SCORING = ("scoring", "wildness")
_REMEMBERED = 8192.0  # samples of the amounts' distribution
_GAUSSIAN_RATIO, _WILD = 0.6366, 0.025  # (mean |x|)² over mean x²; and how much less is wild
_ALARM = 5  # numbers that describe one


class Watch(Stage):
    """Over the octaves `first` to `last`."""

    part = "test"

    def __init__(
        self, settings: Settings, false_alarm_every: float, first: int, last: int, period: float
    ) -> None:
        Stage.__init__(self, Pyramid(settings, layout.RANGE_ROWS - 1), BLOCK, BLOCK)
        # The coarse ranges have their own pyramid, with a hold for holes. The finest needs none.
        self.coarse_pyramid = Pyramid(settings, OCTAVES - 1, holding=True)
        self._coarse_recent = self.coarse_pyramid.new_recent()
        self.coarse_recent = pointer(self._coarse_recent)
        self.false_alarm_every = false_alarm_every
        self.cycle: Cycle | None = None
        self._resolved = np.zeros(OCTAVES)
        self.resolved = pointer(self._resolved)
        self.alarms: list[tuple[int, int, float, float, int]] = []
        self.rises = self.falls = 0.0  # recent alarms that may have been swings
        self.alarmed_at = self.direction = 0  # of the last alarm
        self.swinging = False
        # While amounts are seen not to be Gaussian, their normal scores are watched in their place.
        self.distribution = Distribution(True, 1 / _REMEMBERED)
        self.may_score, self.scoring = settings.amounts, False
        self.wildness = 0.0

        starts = list(range(0, OCTAVES - 1, layout.RANGE_ROWS - 1))
        shares = list(_SHARES)
        for i, start in enumerate(starts):
            shares[i] *= min(last - start, layout.RANGE_ROWS - 1) > max(first - start, 0)
        self.ranges = []
        for i, start in enumerate(starts):
            block = BLOCK << start
            run_length = false_alarm_every / block * sum(shares) / _SHARES[i]
            rows = (
                (max(first - start, 0), min(last - start, layout.RANGE_ROWS - 1))
                if shares[i]
                else (0, 0)
            )
            self.ranges.append(ScaleRange(start, block, rows[0], rows[1], run_length, period))
        self.fine, self.middle, self.coarse = self.ranges

    def attach(self, cycle: Cycle | None, resolved: Array) -> None:
        """Follow this cycle's phase. By octave, `resolved` is the share of its profile's noise."""
        self.cycle = cycle
        self._resolved[:] = resolved

    @property
    def warning(self) -> bool:
        warns = self.fine.warns() or self.middle.warns() or self.coarse.warns()
        return warns and not self.signalled

    def close(self) -> None:
        fine = zeros(layout.FULL_CELL)
        coarse = zeros(layout.FULL_CELL)
        if self.may_score:
            self._score()
        self.absorb(fine, self.recent, 1.0, 1.0)
        samples = shift(self.samples, self.pyramid.span - 1)
        self.coarse_pyramid.absorb(
            coarse, self.coarse_recent, samples, self.closed, BLOCK, 1.0, 1.0
        )
        self._look_for_jumps()
        # Below this lies only the input's rounding.
        rounding = 1e-27 * fine[layout.MEAN_HIGH] * fine[layout.MEAN_HIGH] + 1e-250
        self._advance(self.fine, fine, rounding)
        self._advance(self.middle, coarse, rounding)
        self._advance(self.coarse, coarse, rounding)

    def _score(self) -> None:
        chunk = shift(self.samples, self.pyramid.span)
        self.distribution.observe(shift(self.samples, self.pyramid.span - 1), BLOCK)
        wild = self._wildness() > (_WILD / 2.0 if self.scoring else _WILD)
        if self.scoring != (wild and (self.scoring or not self.distribution.is_gaussian())):
            self.scoring = not self.scoring
            # The baseline holds for the scores only if the amounts were long seen to be Gaussian.
            if self.scoring and self.distribution.seen < _REMEMBERED / 4.0:
                self._relearn()
            self._forget_steps()
        if self.scoring:
            self.distribution.score(chunk, chunk, BLOCK)

    def _wildness(self) -> float:
        """Of the changes within each block, by Geary's ratio. A shift of level does not move it."""
        x = shift(self.samples, self.pyramid.span - 1)
        count = sizes = squares = 0.0
        for i in range(BLOCK):
            if not isnan(x[i + 1] - x[i]):
                count += 1.0
                sizes += fabs(x[i + 1] - x[i])
                squares += (x[i + 1] - x[i]) * (x[i + 1] - x[i])
        # It starts over once a cycle's volatility is known, which until then makes them wild.
        seen, learning = (
            self.distribution.seen,
            0.0 if self.cycle is None else 3.0 * self.cycle.period,
        )
        blocks = max(min(seen - learning if seen > learning else seen, _REMEMBERED) / BLOCK, 1.0)
        if squares > 0.0:
            excess = _GAUSSIAN_RATIO - sizes * sizes / (count * squares)
            self.wildness += (excess - self.wildness) / blocks
        return self.wildness

    def _relearn(self) -> None:
        self._reset(self.fine, False, True)
        self._reset(self.middle, False, True)
        self._reset(self.coarse, False, True)

    def _forget_steps(self) -> None:
        """So that no filter, and no block, spans the amounts and their scores."""
        for i in range(self.pyramid.span):
            self.samples[i] = NAN
        for i in range(self.pyramid.span * self.pyramid.levels):
            self.recent[i] = NAN
        for i in range(self.pyramid.span * self.coarse_pyramid.levels):
            self.coarse_recent[i] = NAN
        clear(self.middle.rows, layout.ROW_WIDTH * layout.RANGE_ROWS)
        clear(self.coarse.rows, layout.ROW_WIDTH * layout.RANGE_ROWS)

    def _look_for_jumps(self) -> None:
        x = shift(self.samples, self.pyramid.span - 2)
        total = largest = 0.0
        for i in range(BLOCK):
            difference = x[i + 2] - x[i + 1]
            if not self.pyramid.amounts:
                difference -= x[i + 1] - x[i]
            if not isnan(difference):
                total += difference * difference
                largest = max(largest, difference * difference)
        self.fine.changes += total
        self.middle.changes += total
        self.coarse.changes += total
        self.fine.largest = largest
        self.middle.largest = max(self.middle.largest, largest)
        self.coarse.largest = max(self.coarse.largest, largest)

    def _advance(self, scales: ScaleRange, cell: Doubles, rounding: float) -> None:
        """Add a chunk to a range's block, and test that if it is full."""
        noise = 0.0 if self.cycle is None else self.cycle.added_noise()
        for j in range(layout.RANGE_ROWS):
            sums = shift(cell, layout.FIRST_ROW + layout.ROW_WIDTH * (scales.octave + j))
            added = 1.0 + noise * self.resolved[scales.octave + j]
            scales.rows[layout.ROW_WIDTH * j + layout.SQUARES] += sums[layout.SQUARES] / added
            scales.rows[layout.ROW_WIDTH * j + layout.OUTPUTS] += sums[layout.OUTPUTS]
        end = self.closed + BLOCK
        if end % scales.block:
            return
        # A longer block has larger differences by chance, but fewer than in proportion.
        jumped = scales.largest * (1 << scales.octave // 2) > _JUMP_SHARE * scales.changes
        scales.after_jump = 2 if jumped else max(scales.after_jump - 1, 0)
        scales.largest = scales.changes = 0.0
        phase = 0.0
        if self.cycle is not None:
            phase = (self.cycle.position - 0.5 * scales.block) / self.cycle.period
            phase -= floor(phase)
        direction = scales.close(end - scales.block, phase, rounding, self.swinging)
        if direction:
            with cython.gil:
                self._raise(scales, end)
            self._start_over(scales.is_a_step(_QUIET, _STEP), direction, end)

    def _start_over(self, step: bool, direction: int, at: int) -> None:
        """One change raises one alarm, so every range starts over."""
        elapsed = at - self.alarmed_at
        self.alarmed_at = at
        kept = exp(-elapsed / self.false_alarm_every)
        self.rises = kept * self.rises + (direction > 0 and not step)
        self.falls = kept * self.falls + (direction < 0 and not step)
        # Once a swing is known, an alarm soon after the last means that it is not yet known whole,
        # unless it only repeats that one.
        changed = elapsed > _LONGEST_SWING or direction == self.direction if self.swinging else step
        self.direction = direction
        if self.rises + self.falls >= _SWING_ALARMS and min(self.rises, self.falls) > 0.5:
            self.swinging = True
        self._reset(self.fine, self.swinging and not changed, changed)
        self._reset(self.middle, self.swinging and not changed, changed)
        self._reset(self.coarse, self.swinging and not changed, changed)

    def _reset(self, scales: ScaleRange, to_swing: bool, changed: bool) -> None:
        if to_swing:
            scales.settle_on_centre()
            return
        scales.relearn()
        # The open block began before the change.
        clear(scales.rows, layout.ROW_WIDTH * layout.RANGE_ROWS)
        if changed:
            scales.recentre()

    def _raise(self, scales: ScaleRange, at: int) -> None:
        if not self.signalled:
            self.alarms = []
        self.signalled = True
        side = scales.raised
        after = side.slope + side.weighted_move / side.information
        self.alarms.append((at, int(side.since), side.slope, after, self.ranges.index(scales)))

    def save(self) -> Pieces:
        latest = np.ravel(self.alarms) if self.signalled else np.empty(0)
        state = [*Stage.save(self), self._coarse_recent, fields(self, _STATE)]
        for scales in self.ranges:
            state += scales.save()
        return [
            *state,
            np.append(len(latest), latest),
            fields(self, _SCORING),
            *self.distribution.save(),
        ]

    def load(self, reader: Reader) -> None:
        Stage.load(self, reader)
        require(self.chunk == BLOCK and self.closed % BLOCK == 0)
        reader.into(self._coarse_recent)
        reader.fields(self, _STATE)
        for scales in self.ranges:
            scales.load(reader)
        latest = reader.take(reader.integer())
        require(len(latest) % _ALARM == 0 and bool(np.isfinite(latest).all()))
        self.alarms = []
        for at, since, before, after, index in latest.reshape(-1, _ALARM).tolist():
            require(index in range(len(self.ranges)))
            self.alarms.append((int(at), int(since), before, after, int(index)))
        self.signalled = bool(self.alarms)
        reader.fields(self, _SCORING)
        self.distribution.load(reader)


class Detector(Intake):
    """The compiled base of `HurstDrift`."""

    __slots__ = ("_watch",)

    def _start(self, settings: Settings, watch: Watch) -> None:
        self._watch = watch
        self._attach(settings, watch)

    @property
    def drift_detected(self) -> bool:
        """Whether the last call of `update` or `update_many` raised an alarm."""
        self._require_stage()
        return self._watch.signalled

    @property
    def warning_detected(self) -> bool:
        """Whether the evidence is well on its way to an alarm. It is False when one is raised."""
        self._require_stage()
        return self._watch.warning
