"""A second division of a long history, into blocks that grow with their age, as those of ADWIN do.

Blocks of equal weight hide a recent change. These are a chunk long at the newest end.
"""

import numpy as np

from fou_stream.core.layout import BLOCKS, WEIGHT
from fou_stream.core.native import Array, Doubles, copy, pointer, shift
from fou_stream.core.sums.cells import merge


class BlocksByAge:
    """It starts from these blocks, a row each, and always leaves room for one more."""

    def __init__(self, blocks: Array) -> None:
        self.used, self.width = blocks.shape
        self.table = np.zeros((BLOCKS, self.width))
        self.table[: self.used] = blocks
        self.blocks = pointer(self.table.ravel())
        if self.used == BLOCKS:
            self._join()

    def add(self, cell: Doubles) -> None:
        if cell[WEIGHT] > 0.0:
            copy(shift(self.blocks, self.used * self.width), cell, self.width)
            self.used += 1
            if self.used == BLOCKS:
                self._join()

    def _join(self) -> None:
        """The two neighbours that are the least share of all that has come since they began."""
        width, weights = self.width, shift(self.blocks, WEIGHT)
        chosen, least, since = 0, 1.0, weights[(BLOCKS - 1) * width]
        for i in range(BLOCKS - 2, -1, -1):
            since += weights[i * width]
            pair = weights[i * width] + weights[(i + 1) * width]
            if pair < least * since:
                chosen, least = i, pair / since
        freed = shift(self.blocks, (chosen + 1) * width)
        merge(shift(self.blocks, chosen * width), freed, width)
        copy(freed, shift(freed, width), (BLOCKS - chosen - 2) * width)
        self.used -= 1
