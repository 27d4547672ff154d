"""Leaves out isolated bad ticks.

A tick far from the one before is held back. If the next tick is nearer to the old level than to the
held one, the held one was a spike and counts as missing; otherwise the feed has jumped, and both
pass.
"""

from math import fabs, isnan

import numpy as np

from fou_stream.core.intake.grid import Grid
from fou_stream.core.native import NAN, pointer
from fou_stream.core.state.parts import Pieces, Reader, fields, require

BATCH = 15  # steps to a median; more make it steadier, and the guard later to start
_REMEMBERED = 8  # batches in the running mean; fewer follow a change of volatility sooner
_MEDIAN_TO_SD = 1.4826
_STATE = ("last", "held_value", "held_time", "scale", "batches", "fill", "count")


class SpikeGuard:
    def __init__(self, sds: float, grid: Grid) -> None:
        self.sds = sds
        self.grid = grid
        self.last = self.held_value = self.held_time = NAN
        self.scale = NAN  # the robust sd of a step: a running mean of medians of BATCH steps
        self.batches = self.fill = self.count = 0
        self._sizes = np.zeros(BATCH)
        self.sizes = pointer(self._sizes)

    def take(self, x: float, t: float) -> None:
        if not isnan(self.held_value):
            if fabs(x - self.held_value) < fabs(x - self.last):
                self._accept(self.held_value, self.held_time)
            else:
                self.count += 1
                self.grid.take(NAN, self.held_time)
            self.held_value = self.held_time = NAN
        if fabs(x - self.last) > self.sds * self.scale:
            self.held_value = x
            self.held_time = t
        else:
            self._accept(x, t)

    def _accept(self, x: float, t: float) -> None:
        self.grid.take(x, t)
        if fabs(x - self.last) > 0.0:  # unchanged quotes would make every move a spike
            self._learn(fabs(x - self.last))
        if not isnan(x):
            self.last = x

    def _learn(self, size: float) -> None:
        i = self.fill
        while i > 0 and self.sizes[i - 1] > size:
            self.sizes[i] = self.sizes[i - 1]
            i -= 1
        self.sizes[i] = size
        self.fill += 1
        if self.fill == BATCH:
            sd = _MEDIAN_TO_SD * self.sizes[BATCH // 2]
            self.batches = min(self.batches + 1, _REMEMBERED)
            self.scale = sd if self.batches == 1 else self.scale + (sd - self.scale) / self.batches
            self.fill = 0

    def save(self) -> Pieces:
        return [fields(self, _STATE), self._sizes]

    def load(self, reader: Reader) -> None:
        reader.fields(self, _STATE)
        require(0 <= self.fill < BATCH and self.batches >= 0)
        reader.into(self._sizes)
