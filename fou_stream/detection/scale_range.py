"""The test of one range of five octaves, block by block.

A block gives the slope of its octaves against a baseline, which no change of σ or of level can
move. Three CUSUMs add up the evidence: for a step, for a slow drift, and, on a feed that swings,
for a change that shows only over several swings.
"""

from functools import cache
from math import fabs, log, sqrt

import numpy as np

from fou_stream.core.layout import OUTPUTS, RANGE_ROWS, ROW_WIDTH, SQUARES
from fou_stream.core.native import Array, Doubles, clear, pointer, shift, whole, zeros
from fou_stream.core.state.parts import Pieces, Reader, fields, require
from fou_stream.detection.cusum import Cusum, Score, Side

WARM_UP = 12  # blocks that only teach the baseline
_GIVEN_WARM_UP = 4  # the same with a given baseline, where only the scores' spread is to be learnt
_GIVEN = 1e9  # blocks that a given baseline counts for
_SETTLED = 512.0  # blocks over which the scores' spread is averaged
CLIP = 4.0  # sds; no single block counts for more
CLIP_AT_JUMP = 1.0  # and for this little if one jump fills it, since a jump looks like H = ½
_FEWEST_OUTPUTS = 6.0  # for a row to count; the logarithm of fewer is far from normal
_PHASES = 168  # of a cycle, at most, that have a baseline each; more take longer to learn
# The next five trade false alarms against delay; benchmarks/drift.py measures both.
_YOUTH = 6.0  # a variance learnt from n blocks is taken as 1 + _YOUTH / n times as large
_CHANCE_MEMORY = 1.5  # sds of the scores' autocorrelation that are put down to chance
_LEAST_VARIANCE = 0.3  # of a score, however regular the feed has been
_STEP_SHARE = 0.6  # of the range's false alarms; the rest are those of the slower CUSUMs
_AGEING = 0.75  # the power of a baseline's age by which their false alarms thin out
_MOST_MEMORY = 0.9  # keeps the long-run variance finite
# n Var(log mean square of n outputs): 2 if they were independent, and more as they overlap.
_FINE_VARIANCE, _COARSE_VARIANCE = 2.2, 3.2
_OCTAVE = log(4.0)  # what a unit of H adds to a log mean square from one octave to the next
_STATE = (
    "blocks", "offset", "variance", "lagged", "previous", "information", "after_jump", "centre",
    "centred", "largest", "changes",
)  # fmt: skip


def _precision(octave: int, outputs: float) -> float:
    """1 / Var(log mean square)."""
    return outputs / (_FINE_VARIANCE if octave == 0 else _COARSE_VARIANCE)


@cache
def _slope_weights(octave: int, block: int, first: int, last: int) -> Array:
    weights = np.zeros(RANGE_ROWS)
    if last > first:
        rows = np.arange(first, last + 1)
        precision = np.zeros(len(rows))
        for j in range(first, last + 1):
            precision[j - first] = _precision(octave + j, block >> max(octave + j - 1, 0))
        levers = rows - np.average(rows, weights=precision)
        weights[rows] = precision * levers / (_OCTAVE * (precision @ levers**2))
    return weights


class ScaleRange:
    """Of the octaves from `octave` on, of which those from `first` to `last` are watched.

    `run_length` is the mean number of blocks between its false alarms, and `period` is in samples.

    Attributes
    ----------
    weights
        With which a full block's log mean squares give its slope, in units of H.
    """

    def __init__(
        self, octave: int, block: int, first: int, last: int, run_length: float, period: float
    ) -> None:
        self.octave = octave
        self.block = block
        self.first = first
        self.last = last
        self.run_length = run_length
        self.phases = min(_PHASES, max(8, int(2 * period / block))) if period >= block else 0
        self.weights = _slope_weights(octave, block, first, last)
        self.slope_weights = pointer(self.weights)
        self._learnt = np.zeros(2 * RANGE_ROWS + ROW_WIDTH * RANGE_ROWS + 2 * self.phases)
        self.baseline = pointer(self._learnt)  # each row's log mean square over the first's
        self.seen = shift(self.baseline, RANGE_ROWS)  # blocks that each is the mean of
        self.rows = shift(self.seen, RANGE_ROWS)  # the sums of the open block
        self.by_phase = shift(
            self.rows, ROW_WIDTH * RANGE_ROWS
        )  # the slope at each phase of a cycle
        self.visits = shift(self.by_phase, self.phases)
        self.score = Score()
        self.step = Cusum(0.1, 4.0)
        self.drift = Cusum(0.03, 44.0)
        self.creep = Cusum(0.008, 600.0)
        self.raised = Side()  # a copy of the one that has raised an alarm
        self.abrupt = False  # whether that was the one for steps
        self.after_jump = 0  # blocks, from this one on, that the filters carry a jump into
        self.largest = self.changes = 0.0  # of the open block's squared second differences
        self.centre = self.centred = 0.0  # the slope's long-run mean, and its count
        self.relearn()

    def relearn(self) -> None:
        clear(self.baseline, 2 * RANGE_ROWS)
        clear(self.by_phase, 2 * self.phases)
        self.step.reset()
        self.drift.reset()
        self.creep.reset()
        self.blocks = 0
        self.variance = 1.0  # of a block's score; 1 on a Gaussian feed
        self.offset = self.lagged = self.previous = self.information = 0.0

    def recentre(self) -> None:
        """After a true change, which is no part of any swing."""
        self.centre = self.centred = 0.0
        self.step.smoothed = self.drift.smoothed = self.creep.smoothed = 0.0

    def settle_on_centre(self) -> None:
        """Go on from the middle of the swing, rather than learn some phase of it."""
        if self.phases or self.centred < WARM_UP or self.seen[self.last] == 0.0:
            self.relearn()
            return
        self._tilt(self.baseline, self.centre - self.slope())
        for j in range(RANGE_ROWS):
            self.seen[j] = self.centred if self.seen[j] else 0.0
        self.step.reset()
        self.drift.reset()
        self.creep.reset()

    def assume(self, log_squares: Array) -> None:
        """Take this baseline instead of learning one."""
        self._learnt[:RANGE_ROWS] = log_squares - log_squares[0]
        self._learnt[RANGE_ROWS : 2 * RANGE_ROWS] = _GIVEN
        for i in range(self.phases):
            self.by_phase[i] = self.slope()
            self.visits[i] = _GIVEN

    def slope(self) -> float:
        """Of the baseline. Rows never seen continue the line."""
        slope = level = 0.0
        for j in range(1, RANGE_ROWS):
            level = self.baseline[j] if self.seen[j] else level + self.baseline[1]
            slope += self.slope_weights[j] * level
        return slope

    def warns(self) -> bool:
        return self.step.warning != 0 or self.drift.warning != 0 or self.creep.warning != 0

    def close(self, start: float, phase: float, rounding: float, swinging: bool) -> int:
        """Test the open block, and learn from it. 1 or -1 for an alarm of a rise or a fall.

        Mean squares below `rounding` are only that. `phase` runs from 0 to 1.
        """
        ratio = zeros(RANGE_ROWS)
        precision = zeros(RANGE_ROWS)
        rows = 0
        while rows < RANGE_ROWS:
            sums = shift(self.rows, ROW_WIDTH * rows)
            if not (sums[OUTPUTS] >= _FEWEST_OUTPUTS and sums[SQUARES] > rounding * self.block):
                break
            precision[rows] = _precision(self.octave + rows, sums[OUTPUTS])
            ratio[rows] = log(sums[SQUARES] / sums[OUTPUTS]) + 0.5 / precision[rows]
            rows += 1
        clear(self.rows, ROW_WIDTH * RANGE_ROWS)
        if rows < 2:
            return 0
        for j in range(rows - 1, -1, -1):
            ratio[j] -= ratio[0]
        known = min(rows, self.last + 1)
        while known and self.seen[known - 1] < 2:
            known -= 1
        direction = 0
        if known >= self.first + 2:
            self.score.start = start
            self._measure(ratio, precision, known)
            if not self.phases or self._compare_at(phase):
                direction = self._test(swinging)
                self._tilt(ratio, self.score.clipped - self.score.move)
        for j in range(rows):
            self.seen[j] += 1
            self.baseline[j] += (ratio[j] - self.baseline[j]) / self.seen[j]
        return direction

    def _tilt(self, ratio: Doubles, slope: float) -> None:
        for j in range(RANGE_ROWS):
            ratio[j] += _OCTAVE * j * slope

    def _measure(self, ratio: Doubles, precision: Doubles, rows: int) -> None:
        total = centre = information = move = 0.0
        for j in range(self.first, rows):
            total += precision[j]
            centre += precision[j] * j
        for j in range(self.first, rows):
            lever = _OCTAVE * (j - centre / total)
            information += precision[j] * lever * lever
            move += precision[j] * lever * (ratio[j] - self.baseline[j])
        self.score.baseline = self.slope()
        self.score.move = move / information
        self.score.information = information
        if not self.phases:  # the baseline has an error too
            self.score.information /= 1.0 + 1.0 / self.seen[rows - 1]

    def _compare_at(self, phase: float) -> bool:
        """Take the move from the slope at this phase instead. False at the first visit."""
        here = min(whole(phase * self.phases), self.phases - 1)
        slope = self.score.baseline + self.score.move
        visits = self.visits[here]
        self.visits[here] += 1.0
        if visits == 0.0:
            self.by_phase[here] = slope
            return False
        self.score.move = slope - self.by_phase[here]
        self.score.information /= 1.0 + 1.0 / visits
        self.by_phase[here] += self._clip(self.score.move) / self.visits[here]
        return True

    def _ready(self) -> bool:
        return self.blocks >= (_GIVEN_WARM_UP if self.seen[0] >= _GIVEN else WARM_UP)

    def _clip(self, move: float) -> float:
        limit = (CLIP_AT_JUMP if self.after_jump else CLIP) * self._spread()
        limit /= sqrt(self.score.information)
        return max(-limit, min(move, limit)) if self._ready() else move

    def _test(self, swinging: bool) -> int:
        ready = self._ready()
        spread = self._white_spread() if swinging else self._spread()
        self.score.sd = spread / sqrt(self.score.information)
        self.score.clipped = self._clip(self.score.move)
        self._learn_spread(self.score.move * sqrt(self.score.information))
        self._learn_swing(self.score.baseline + self.score.clipped)
        self.score.usual_sd = spread / sqrt(self.information)
        if not ready:
            return 0
        # A young baseline moves with a slow drift, so that is when the slower CUSUMs need their
        # false alarms most.
        youth = min(self.blocks / self.run_length, 1.0) ** _AGEING / (1.0 - _AGEING)
        slow_run = youth * self.run_length / (1.0 - _STEP_SHARE)
        direction = self._add(self.step, self.run_length / _STEP_SHARE, swinging)
        direction = direction or self._add(self.drift, slow_run, swinging)
        if swinging and not direction:
            direction = self._add(self.creep, slow_run, swinging)
        if direction:
            self._note(direction)
        return direction

    def _add(self, cusum: Cusum, run_length: float, swinging: bool) -> int:
        swing = 0.0
        if swinging:
            sd = self.score.usual_sd
            # The baseline is a mean over as many blocks as it has seen, so it has swung too.
            if self.seen[0] < 4.0 * self.drift.pace:
                swing = self.step.excess(sd)
            elif self.seen[0] < 2.0 * self.creep.pace:
                swing = self.drift.excess(sd) * 4.0 * self.drift.pace / self.seen[0]
            swing += cusum.excess(sd)
        return cusum.add(self.score, run_length, swing)

    def _note(self, direction: int) -> None:
        """The quickest CUSUM that is near an alarm describes the change best."""
        self.abrupt = self.step.warning == direction
        if self.abrupt:
            self.step.describe(self.raised, direction)
        elif self.drift.warning == direction:
            self.drift.describe(self.raised, direction)
        else:
            self.creep.describe(self.raised, direction)

    def is_a_step(self, quiet: float, size: float) -> bool:
        """Whether the alarm came of an abrupt move beyond `size`, after so many quiet blocks."""
        move = fabs(self.raised.weighted_move / self.raised.information)
        return self.abrupt and self.blocks >= quiet and move > size

    def _spread(self) -> float:
        """The sd of the scores, widened for their memory and for how little of them was seen."""
        blocks = max(min(self.blocks, _SETTLED), 1.0)
        memory = self.lagged / self.variance - _CHANCE_MEMORY / sqrt(blocks)
        memory = min(max(memory, 0.0), _MOST_MEMORY)
        variance = max(self.variance, _LEAST_VARIANCE) * (1.0 + _YOUTH / blocks)
        return sqrt(variance * (1.0 + memory) / (1.0 - memory))

    def _white_spread(self) -> float:
        """Their sd from one block to the next, for when swings are allowed for by themselves."""
        variance = max(self.variance - max(self.lagged, 0.0), _LEAST_VARIANCE)
        return sqrt(variance * (1.0 + _YOUTH / max(min(self.blocks, _SETTLED), 1.0)))

    def _learn_spread(self, score: float) -> None:
        # About their own mean: if a given baseline is wrong, that must not pass for noise.
        score -= self.offset
        self.offset += score / min(self.blocks + 1, _SETTLED)
        if self.blocks == 0:
            score = 1.0
        elif self.blocks >= WARM_UP:
            limit = CLIP * sqrt(self.variance)
            score = max(-limit, min(score, limit))
        self.blocks += 1
        weight = 1.0 / min(self.blocks + 2, _SETTLED)
        self.variance += weight * (score * score + 1e-3 - self.variance)
        self.lagged += weight * (score * self.previous - self.lagged)
        self.previous = score
        self.information += (self.score.information - self.information) / min(self.blocks, _SETTLED)

    def _learn_swing(self, slope: float) -> None:
        self.centred += 1.0
        self.centre += (slope - self.centre) / self.centred
        self.step.follow(slope - self.centre)
        self.drift.follow(slope - self.centre)
        self.creep.follow(slope - self.centre)

    def save(self) -> Pieces:
        cusums = [*self.step.save(), *self.drift.save(), *self.creep.save()]
        return [fields(self, _STATE), self._learnt, *cusums]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        require(self.blocks >= 0 and self.variance > 0 and self.centred >= 0)
        reader.into(self._learnt)
        self.step.load(reader)
        self.drift.load(reader)
        self.creep.load(reader)
