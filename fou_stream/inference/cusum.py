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
    from fou_stream.core.native import Array, Doubles, isnan, log, pointer, scratch, shift, sqrt
    from fou_stream.core.pyramid import Pyramid
    from fou_stream.core.settings import Settings
    from fou_stream.core.stage import Stage

ROWS = 5
BLOCK = 128
SHIFT = 0.1  # the change of H that the test is best at
WARM_UP = 12  # blocks that only teach the baseline
FROZEN = 512.0  # blocks after which the baseline stays, so that it cannot follow a slow ramp
CLIP = 4.0  # sds; no single block counts for more
CLIP_AT_JUMP = 1.0  # and for this little if one jump fills it, since a jump looks like H = ½
_JUMP_SHARE = 0.2  # of the squared bends in a block; Gaussian noise reaches that once in 100,000
_OCTAVE = log(4.0)  # what a unit of H adds to a log mean square from one octave to the next
_STATE = ("blocks", "offset", "variance", "lagged", "previous", "information", "shaken")


def _worth(row: int, outputs: float) -> float:
    """1 / Var(log mean square): 2/n, times about 1.5 for the overlap of a row's outputs."""
    return outputs / (2.2 if row == 0 else 3.2)


def slope_weights() -> Array:
    """The weights with which a full block's log mean squares give its slope, in units of H."""
    worth = np.array([_worth(j, BLOCK >> max(j - 1, 0)) for j in range(5)])
    octave = np.arange(5) - np.average(np.arange(5), weights=worth)
    return np.asarray(worth * octave / (_OCTAVE * (worth @ octave**2)), dtype=np.float64)


class Cusum(Stage):
    def __init__(self, settings: Settings, false_alarm_every: float) -> None:
        Stage.__init__(self, Pyramid(settings, ROWS - 1), BLOCK, BLOCK)
        self.shaken = 0  # blocks, from this one on, that the filters carry a jump into
        self.run_length = false_alarm_every / BLOCK
        self.alarms: list[tuple[int, int, float, float]] = []
        self._slope_weights = slope_weights()
        self.slope_weights = pointer(self._slope_weights)
        self._learnt = np.zeros(2 * ROWS + 10)
        self.baseline = pointer(self._learnt)  # each row's log mean square over row 0's
        self.seen = shift(self.baseline, ROWS)  # blocks that each is the mean of
        # For a rise and for a fall, five numbers each: the CUSUM; and since it left 0, the sample
        # and the baseline's slope at that point, the information, and the information times H's
        # move.
        self.sides = shift(self.seen, ROWS)
        self._relearn()

    def _relearn(self) -> None:
        clear(self.baseline, 2 * ROWS + 10)
        self.blocks = 0
        self.variance = 1.0  # of a block's score; 1 on a Gaussian feed
        self.offset = self.lagged = self.previous = self.information = 0.0

    def assume(self, log_squares: Array) -> None:
        """Take this baseline instead of learning one."""
        self._learnt[:ROWS] = log_squares - log_squares[0]
        self._learnt[ROWS : 2 * ROWS] = FROZEN

    def close(self) -> None:
        if not cython.compiled:
            cell = scratch(14)
            ratio = scratch(5)
            worth = scratch(5)
        clear(cell, 14)
        self.absorb(cell, self.recent, 1.0, 1.0)
        self._look_for_jump()
        rows = 0
        rounding = 1e-27 * cell[1] * cell[1] + 1e-250  # below this lies only the input's rounding
        while rows < ROWS and cell[5 + 2 * rows] >= 6 and cell[4 + 2 * rows] > rounding * BLOCK:
            worth[rows] = _worth(rows, cell[5 + 2 * rows])
            ratio[rows] = log(cell[4 + 2 * rows] / cell[5 + 2 * rows]) + 0.5 / worth[rows]
            rows += 1
        if rows < 2:
            return
        for j in range(rows - 1, -1, -1):
            ratio[j] -= ratio[0]
        known = rows
        while known and self.seen[known - 1] < 2:
            known -= 1
        if known >= 2 and self._test(ratio, worth, known):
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
            bend = x[i + 2] - x[i + 1]
            if not self.pyramid.amounts:
                bend -= x[i + 1] - x[i]
            if not isnan(bend):
                total += bend * bend
                largest = max(largest, bend * bend)
        self.shaken = 2 if largest > _JUMP_SHARE * total else max(self.shaken - 1, 0)

    def _test(self, ratio: Doubles, worth: Doubles, rows: int) -> bool:
        """Score a block against the baseline. True if that raised an alarm."""
        total = centre = information = move = 0.0
        for j in range(rows):
            total += worth[j]
            centre += worth[j] * j
        for j in range(rows):
            lever = _OCTAVE * (j - centre / total)
            information += worth[j] * lever * lever
            move += worth[j] * lever * (ratio[j] - self.baseline[j])
        move /= information
        information /= 1.0 + 1.0 / self.seen[rows - 1]  # the baseline has an error too
        score = move * sqrt(information)
        spread = self._spread()
        ready = self.blocks >= WARM_UP or (self.seen[0] >= FROZEN and self.blocks >= 4)
        self._learn(score, information)
        if not ready:
            return False

        signal = SHIFT * sqrt(information) / spread  # what a change of SHIFT is, in sds
        typical = SHIFT * sqrt(self.information) / spread
        # Siegmund's approximation of the run length, with half of the false alarms on each side.
        # The scores' tails are a little heavier than normal ones, hence the 1.6.
        threshold = max(log(1.0 + 1.6 * self.run_length * typical * typical) - 1.166 * typical, 1.0)
        clip = CLIP_AT_JUMP if self.shaken else CLIP
        sds = max(-clip, min(score / spread, clip))
        for side in range(2):
            run = shift(self.sides, 5 * side)
            if run[0] == 0.0:
                run[1] = self.closed
                run[2] = self.slope()
                run[3] = run[4] = 0.0
            run[0] = max(run[0] + signal * ((-sds if side else sds) - 0.5 * signal), 0.0)
            run[3] += information
            run[4] += information * move
            if run[0] > threshold:
                with cython.gil:
                    self._raise(run[1], run[2], run[2] + run[4] / run[3])
                return True
        return False

    def _spread(self) -> float:
        """The sd of the scores, widened for their memory and for how little of them was seen."""
        blocks = max(min(self.blocks, FROZEN), 1.0)
        memory = min(max(self.lagged / self.variance - 1.5 / sqrt(blocks), 0.0), 0.9)
        return sqrt(
            max(self.variance, 0.3) * (1.0 + 6.0 / blocks) * (1.0 + memory) / (1.0 - memory)
        )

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
            np.append(len(latest), latest),
        ]

    def load(self, reader: Reader) -> None:
        Stage.load(self, reader)
        reader.fields(self, _STATE)
        require(self.blocks >= 0 and self.variance > 0 and self.chunk == BLOCK)
        reader.into(self._learnt)
        latest = reader.take(reader.integer())
        require(len(latest) % 4 == 0 and bool(np.isfinite(latest).all()))
        self.alarms = [(int(a), int(b), c, d) for a, b, c, d in latest.reshape(-1, 4).tolist()]
        self.signalled = bool(self.alarms)


class Detector(Intake):
    """The compiled base of `HurstDrift`."""

    if not cython.compiled:
        __slots__ = ("_cusum",)

    def _start(self, settings: Settings, false_alarm_every: float) -> None:
        self._cusum = Cusum(settings, false_alarm_every)
        self._attach(settings, self._cusum)

    @property
    def drift_detected(self) -> bool:
        """Whether the last call of `update` or `update_many` raised an alarm."""
        self._require_stage()
        return self._cusum.signalled
