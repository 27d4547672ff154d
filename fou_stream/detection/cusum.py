"""A two-sided CUSUM for one size of change, which also learns how its feed swings at that pace."""

from __future__ import annotations

from math import log, sqrt

from fou_stream.core.state.parts import Pieces, Reader, fields, require

# These trade false alarms against delay; benchmarks/drift.py measures both.
_HEAVY_TAILS = 1.6  # the scores' tails are a little heavier than normal ones
_SWING_MARGIN = 1.6  # on the variance of a swing, which is known only roughly
_SWING_SDS = 2.0  # moves within so many sds of the swing add no evidence
_SMALLEST = 0.015  # moves of H below this add no evidence, however long they last

_OVERSHOOT = 1.166  # Siegmund's correction for a sum that moves in steps
_WARNING = 0.4  # of the threshold; less warns earlier, and more often for nothing
_REMEMBERED = 8192.0  # blocks over which a swing's variance is averaged
_SIDE_STATE = ("evidence", "since", "slope", "information", "weighted_move")
_STATE = ("smoothed", "swing", "blocks", "warning")


class Side:
    """The sum for a rise, or that for a fall. The rest dates from when `evidence` left 0."""

    def __init__(self) -> None:
        self.evidence = 0.0  # the log-likelihood ratio
        self.since = 0.0  # the sample at which it left
        self.slope = 0.0  # the baseline's, at that point
        self.information = 0.0  # about H
        self.weighted_move = 0.0  # each block's move of H, times its information

    def reset(self) -> None:
        self.evidence = self.since = self.slope = self.information = self.weighted_move = 0.0

    def take(self, other: Side) -> None:
        self.since = other.since
        self.slope = other.slope
        self.information = other.information
        self.weighted_move = other.weighted_move

    def add(self, evidence: float, block: Score) -> None:
        if self.evidence == 0.0:
            self.reset()
            self.since = block.start
            self.slope = block.baseline
        self.evidence = max(self.evidence + evidence, 0.0)
        self.information += block.information
        self.weighted_move += block.information * (block.baseline + block.move - self.slope)


class Score:
    """What one block says."""

    def __init__(self) -> None:
        self.start = 0.0  # its first sample
        self.baseline = 0.0  # the slope that was expected, in units of H
        self.move = 0.0  # from that
        self.information = 0.0  # 1 / Var(move), on a Gaussian feed
        self.sd = 0.0  # of the move, on this feed
        self.usual_sd = 0.0  # and that of an average block
        self.clipped = 0.0  # the move, as far as it counts


class Cusum:
    """For a change of H by `shift`, which takes it about `pace` blocks to see."""

    def __init__(self, shift: float, pace: float) -> None:
        self.shift = shift
        self.pace = pace
        self.rise = Side()
        self.fall = Side()
        self.warning = 0  # 1 if a rise is on its way to an alarm, and -1 if a fall is
        self.smoothed = 0.0  # the slope's distance from its long-run mean, averaged over `pace`
        self.swing = 0.0  # the mean square of that
        self.blocks = 0.0

    def reset(self) -> None:
        self.rise.reset()
        self.fall.reset()
        self.warning = 0

    def follow(self, distance: float) -> None:
        self.smoothed += (distance - self.smoothed) / self.pace
        self.blocks = min(self.blocks + 1.0, _REMEMBERED)
        self.swing += (self.smoothed * self.smoothed - self.swing) / self.blocks

    def excess(self, sd: float) -> float:
        """The part of `swing` that blocks with this sd would not make by themselves."""
        return max(self.swing - sd * sd / (2.0 * self.pace - 1.0), 0.0)

    def add(self, block: Score, run_length: float, swing: float) -> int:
        """1 for an alarm of a rise, -1 for one of a fall, and else 0.

        `swing` is the variance of what else may move the slope at this pace.
        """
        signal = self.shift / block.sd  # what a change of `shift` is, in sds
        usual = self.shift / block.usual_sd
        # Siegmund's approximation of the run length, with half of the false alarms on each side.
        odds = 1.0 + _HEAVY_TAILS * run_length * usual * usual
        threshold = max(log(odds) - _OVERSHOOT * usual, 1.0)
        sd = sqrt(block.sd * block.sd + _SWING_MARGIN * 2.0 * self.pace * swing)
        drag = max(0.5 * signal, max(_SMALLEST, _SWING_SDS * sqrt(swing)) / sd)
        self.rise.add(signal * (block.clipped / sd - drag), block)
        self.fall.add(signal * (-block.clipped / sd - drag), block)
        direction = 1 if self.rise.evidence > self.fall.evidence else -1
        evidence = max(self.rise.evidence, self.fall.evidence)
        self.warning = direction if evidence > _WARNING * threshold else 0
        return direction if evidence > threshold else 0

    def describe(self, alarm: Side, direction: int) -> None:
        if direction > 0:
            alarm.take(self.rise)
        else:
            alarm.take(self.fall)

    def save(self) -> Pieces:
        sides = [fields(self.rise, _SIDE_STATE), fields(self.fall, _SIDE_STATE)]
        return [*sides, fields(self, _STATE)]

    def load(self, reader: Reader) -> None:
        reader.fields(self.rise, _SIDE_STATE)
        reader.fields(self.fall, _SIDE_STATE)
        reader.fields(self, _STATE)
        require(self.blocks >= 0 and abs(self.warning) <= 1)
