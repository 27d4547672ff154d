"""A sequential test for a change of H.

Each block of ticks gives the slope of its five finest octaves against a baseline, which no change
of σ or of level can move. Two CUSUMs add up the log-likelihood ratio of H ± SHIFT against H.
docs/drift.md has the method and what was measured.
"""

from __future__ import annotations

import cython
import numpy as np

from fou_stream.core.snapshot import Reader, fields, require

if not cython.compiled:
    from fou_stream.core.cells import clear
    from fou_stream.core.intake import Intake
    from fou_stream.core.layout import FIRST_ROW, FULL_CELL, MEAN_HIGH, OUTPUTS, ROW_WIDTH, SQUARES
    from fou_stream.core.native import Array, Doubles, isnan, log, pointer, scratch, shift, sqrt
    from fou_stream.core.pyramid import Pyramid
    from fou_stream.core.settings import Settings
    from fou_stream.core.stage import Stage

ROWS = 5
BLOCK = 128  # samples; longer blocks give scores nearer to normal, and later alarms
SHIFT = 0.1  # the change of H that the test is best at
WARM_UP = 12  # blocks that only teach the baseline
_GIVEN_WARM_UP = 4  # the same with a given baseline, where only the scores' spread is to be learnt
FROZEN = 512.0  # blocks after which the baseline stays, so that it cannot follow a slow ramp
CLIP = 4.0  # sds; no single block counts for more
CLIP_AT_JUMP = 1.0  # and for this little if one jump fills it, since a jump looks like H = ½
_JUMP_SHARE = 0.2  # of a block's squared second differences; noise reaches that once in 100,000
_FEWEST_OUTPUTS = 6  # for a row to count; the logarithm of fewer is far from normal
# The next four trade false alarms against delay; benchmarks/drift.py measures both.
_HEAVY_TAILS = 1.6  # the scores' tails are a little heavier than normal ones
_YOUTH = 6.0  # a variance learnt from n blocks is taken as 1 + _YOUTH / n times as large
_CHANCE_MEMORY = 1.5  # sds of the scores' autocorrelation that are put down to chance
_LEAST_VARIANCE = 0.3  # of a score, however regular the feed has been
_MOST_MEMORY = 0.9  # keeps the long-run variance finite
_OVERSHOOT = 1.166  # Siegmund's correction for a sum that moves in steps
# n Var(log mean square of n outputs): 2 if they were independent, and more as they overlap.
_FINE_VARIANCE, _COARSE_VARIANCE = 2.2, 3.2
_OCTAVE = log(4.0)  # what a unit of H adds to a log mean square from one octave to the next
_STATE = ("blocks", "offset", "variance", "lagged", "previous", "information", "after_jump")
_SIDE_STATE = ("evidence", "since", "slope", "information", "weighted_move")


def _precision(row: int, outputs: float) -> float:
    """1 / Var(log mean square)."""
    return outputs / (_FINE_VARIANCE if row == 0 else _COARSE_VARIANCE)


def slope_weights() -> Array:
    """The weights with which a full block's log mean squares give its slope, in units of H."""
    precision = np.array([_precision(j, BLOCK >> max(j - 1, 0)) for j in range(ROWS)])
    octave = np.arange(ROWS) - np.average(np.arange(ROWS), weights=precision)
    return np.asarray(precision * octave / (_OCTAVE * (precision @ octave**2)), dtype=np.float64)


class Side:
    """The CUSUM for a rise, or that for a fall. The rest dates from when `evidence` left 0."""

    def __init__(self) -> None:
        self.evidence = 0.0  # the log-likelihood ratio
        self.since = 0.0  # the sample at which it left
        self.slope = 0.0  # the baseline's, at that point
        self.information = 0.0  # about H
        self.weighted_move = 0.0  # each block's move of H, times its information

    def reset(self) -> None:
        self.evidence = self.since = self.slope = self.information = self.weighted_move = 0.0


class Cusum(Stage):
    part = "test"

    def __init__(self, settings: Settings, false_alarm_every: float) -> None:
        Stage.__init__(self, Pyramid(settings, ROWS - 1), BLOCK, BLOCK)
        self.after_jump = 0  # blocks, from this one on, that the filters carry a jump into
        self.run_length = false_alarm_every / BLOCK
        self.alarms: list[tuple[int, int, float, float]] = []
        self._slope_weights = slope_weights()
        self.slope_weights = pointer(self._slope_weights)
        self._learnt = np.zeros(2 * ROWS)
        self.baseline = pointer(self._learnt)  # each row's log mean square over row 0's
        self.seen = shift(self.baseline, ROWS)  # blocks that each is the mean of
        self.rise = Side()
        self.fall = Side()
        self._relearn()

    def _relearn(self) -> None:
        clear(self.baseline, 2 * ROWS)
        self.rise.reset()
        self.fall.reset()
        self.blocks = 0
        self.variance = 1.0  # of a block's score; 1 on a Gaussian feed
        self.offset = self.lagged = self.previous = self.information = 0.0

    def assume(self, log_squares: Array) -> None:
        """Take this baseline instead of learning one."""
        self._learnt[:ROWS] = log_squares - log_squares[0]
        self._learnt[ROWS : 2 * ROWS] = FROZEN

    def close(self) -> None:
        if not cython.compiled:
            cell = scratch(FULL_CELL)
            ratio = scratch(ROWS)
            precision = scratch(ROWS)
        clear(cell, self.pyramid.width)
        self.absorb(cell, self.recent, 1.0, 1.0)
        self._look_for_jump()
        rows = 0
        # Below this lies only the input's rounding.
        rounding = BLOCK * (1e-27 * cell[MEAN_HIGH] * cell[MEAN_HIGH] + 1e-250)
        while rows < ROWS:
            row = shift(cell, FIRST_ROW + ROW_WIDTH * rows)
            if not (row[OUTPUTS] >= _FEWEST_OUTPUTS and row[SQUARES] > rounding):
                break
            precision[rows] = _precision(rows, row[OUTPUTS])
            ratio[rows] = log(row[SQUARES] / row[OUTPUTS]) + 0.5 / precision[rows]
            rows += 1
        if rows < 2:
            return
        for j in range(rows - 1, -1, -1):
            ratio[j] -= ratio[0]
        known = rows
        while known and self.seen[known - 1] < 2:
            known -= 1
        if known >= 2 and self._test(ratio, precision, known):
            self._relearn()
            return
        for j in range(rows):
            if self.seen[j] < FROZEN:
                self.seen[j] += 1
                self.baseline[j] += (ratio[j] - self.baseline[j]) / self.seen[j]

    def _look_for_jump(self) -> None:
        x = shift(self.samples, self.pyramid.span - 2)
        total = largest = 0.0
        for i in range(BLOCK):
            difference = x[i + 2] - x[i + 1]
            if not self.pyramid.amounts:
                difference -= x[i + 1] - x[i]
            if not isnan(difference):
                total += difference * difference
                largest = max(largest, difference * difference)
        self.after_jump = 2 if largest > _JUMP_SHARE * total else max(self.after_jump - 1, 0)

    def _test(self, ratio: Doubles, precision: Doubles, rows: int) -> bool:
        """Score a block against the baseline. True if that raised an alarm."""
        total = centre = information = move = 0.0
        for j in range(rows):
            total += precision[j]
            centre += precision[j] * j
        for j in range(rows):
            lever = _OCTAVE * (j - centre / total)
            information += precision[j] * lever * lever
            move += precision[j] * lever * (ratio[j] - self.baseline[j])
        move /= information
        information /= 1.0 + 1.0 / self.seen[rows - 1]  # the baseline has an error too
        score = move * sqrt(information)
        spread = self._spread()
        ready = self.blocks >= WARM_UP or (self.seen[0] >= FROZEN and self.blocks >= _GIVEN_WARM_UP)
        self._learn(score, information)
        if not ready:
            return False

        signal = SHIFT * sqrt(information) / spread  # what a change of SHIFT is, in sds
        typical = SHIFT * sqrt(self.information) / spread
        # Siegmund's approximation of the run length, with half of the false alarms on each side.
        odds = 1.0 + _HEAVY_TAILS * self.run_length * typical * typical
        threshold = max(log(odds) - _OVERSHOOT * typical, 1.0)
        clip = CLIP_AT_JUMP if self.after_jump else CLIP
        sds = max(-clip, min(score / spread, clip))
        return self._add(
            self.rise, signal * (sds - 0.5 * signal), threshold, information, move
        ) or self._add(self.fall, signal * (-sds - 0.5 * signal), threshold, information, move)

    def _add(
        self, side: Side, evidence: float, threshold: float, information: float, move: float
    ) -> bool:
        """Add a block to one side. True if that raised an alarm."""
        if side.evidence == 0.0:
            side.reset()
            side.since = self.closed
            side.slope = self.slope()
        side.evidence = max(side.evidence + evidence, 0.0)
        side.information += information
        side.weighted_move += information * move
        if not side.evidence > threshold:
            return False
        with cython.gil:
            self._raise(side.since, side.slope, side.slope + side.weighted_move / side.information)
        return True

    def _spread(self) -> float:
        """The sd of the scores, widened for their memory and for how little of them was seen."""
        blocks = max(min(self.blocks, FROZEN), 1.0)
        memory = self.lagged / self.variance - _CHANCE_MEMORY / sqrt(blocks)
        memory = min(max(memory, 0.0), _MOST_MEMORY)
        variance = max(self.variance, _LEAST_VARIANCE) * (1.0 + _YOUTH / blocks)
        return sqrt(variance * (1.0 + memory) / (1.0 - memory))

    def _learn(self, score: float, information: float) -> None:
        # About their own mean: if a given baseline is wrong, that must not pass for noise.
        score -= self.offset
        self.offset += score / min(self.blocks + 1, FROZEN)
        if self.blocks == 0:
            score = 1.0
        elif self.blocks >= WARM_UP:
            limit = CLIP * sqrt(self.variance)
            score = max(-limit, min(score, limit))
        self.blocks += 1
        weight = 1.0 / min(self.blocks + 2, FROZEN)
        self.variance += weight * (score * score + 1e-3 - self.variance)
        self.lagged += weight * (score * self.previous - self.lagged)
        self.previous = score
        self.information += (information - self.information) / min(self.blocks, FROZEN)

    def slope(self) -> float:
        """Of the baseline, as `slope_weights` gives it. Rows never seen continue the line."""
        slope = level = 0.0
        for j in range(1, ROWS):
            level = self.baseline[j] if self.seen[j] else level + self.baseline[1]
            slope += self.slope_weights[j] * level
        return slope

    def _raise(self, since: float, before: float, after: float) -> None:
        if not self.signalled:
            self.alarms = []
        self.signalled = True
        self.alarms.append((self.closed + self.fill, int(since), before, after))

    def save(self) -> list[Array]:
        latest = np.ravel(self.alarms) if self.signalled else np.empty(0)
        return [
            *Stage.save(self),
            fields(self, _STATE),
            self._learnt,
            fields(self.rise, _SIDE_STATE),
            fields(self.fall, _SIDE_STATE),
            np.append(len(latest), latest),
        ]

    def load(self, reader: Reader) -> None:
        Stage.load(self, reader)
        reader.fields(self, _STATE)
        require(self.blocks >= 0 and self.variance > 0 and self.chunk == BLOCK)
        reader.into(self._learnt)
        reader.fields(self.rise, _SIDE_STATE)
        reader.fields(self.fall, _SIDE_STATE)
        latest = reader.take(reader.integer())
        require(len(latest) % 4 == 0 and bool(np.isfinite(latest).all()))
        self.alarms = [(int(a), int(b), c, d) for a, b, c, d in latest.reshape(-1, 4).tolist()]
        self.signalled = bool(self.alarms)


class Detector(Intake):
    """The compiled base of `HurstDrift`."""

    if not cython.compiled:
        __slots__ = ("_cusum",)

    def _start(self, settings: Settings, test: Cusum) -> None:
        self._cusum = test
        self._attach(settings, self._cusum)

    @property
    def drift_detected(self) -> bool:
        """Whether the last call of `update` or `update_many` raised an alarm."""
        self._require_stage()
        return self._cusum.signalled
