"""How much more the rows scatter than they would on a Gaussian feed, learnt from the blocks."""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.layout import BLOCKS
    from fou_stream.core.native import Doubles, copy, scratch, sqrt
    from fou_stream.inference.linear import (
        Buffers,
        column_squares,
        diagonalise,
        dot,
        find_whitener,
        gram,
        row,
    )  # fmt: skip
    from fou_stream.inference.octaves import Octaves
    from fou_stream.inference.parameters import MATRIX, MAX_ROWS
    from fou_stream.inference.solver import Solver

# A jackknife of 32 blocks is itself a quarter off. It takes over from the Gaussian variance as it
# exceeds that by more than chance would.
_DOUBTFUL, _CERTAIN = 1.25, 1.75
_SHRINKAGE = 0.3  # of the jackknife towards its diagonal; less follows the feed, and chance too
_TELLING_ROWS = 5  # the finest, whose blocks have outputs enough to show how unruly a feed is


def distrust(excess: float) -> float:
    """From 0 to 1: how far a jackknife that is `excess` times the Gaussian variance takes over."""
    return min(max((excess - _DOUBTFUL) / (_CERTAIN - _DOUBTFUL), 0.0), 1.0)


class Unruliness(Buffers):
    """If `found`, the outer products of `root` add up to the covariance of the whitened rows."""

    def __init__(self, octaves: Octaves) -> None:
        Buffers.__init__(self)
        self.octaves = octaves
        self.found = False
        self.root = self.new(MATRIX)
        self.blocks = self.new(BLOCKS * MAX_ROWS)
        self.matrix = self.new(MATRIX)
        self.vectors = self.new(MATRIX)

    def gauge(self, solver: Solver) -> None:
        """Learn it from how the blocks' shapes scatter. The solver must whiten every octave."""
        if not cython.compiled:
            level = scratch(MAX_ROWS)
            scatter = scratch(MAX_ROWS)
            usual = scratch(MAX_ROWS)
        count, blocks = self.octaves.count, self.octaves.blocks
        for j in range(MAX_ROWS):
            usual[j] = 1.0
        solver.whiten(level, usual)
        size = dot(level, level, count)
        for block in range(blocks):
            shape = row(self.blocks, block)
            solver.whiten(shape, row(self.octaves.influence, block))
            along = dot(level, shape, count) / size  # which a change of σ would bring
            for j in range(count):
                shape[j] -= along * level[j]
            shape[count] = 0.0
        found = expected = 0.0
        for j in range(count):
            scatter[j] = column_squares(self.blocks, j, blocks)
            usual[j] = 1.0 - level[j] * level[j] / size
            if j < _TELLING_ROWS:
                found += scatter[j]
                expected += usual[j]
        trust = distrust(found / expected)
        self.found = trust != 0.0
        if not self.found:
            return
        gram(self.matrix, self.blocks, blocks, count + 1)
        for j in range(count + 1):
            found = expected = 0.0
            for i in range(count):
                nearness = 1.0 / (1 << max(i - j, j - i))
                found += nearness * scatter[i]
                expected += nearness * usual[i]
                self.matrix[j * MAX_ROWS + i] *= 1.0 - _SHRINKAGE
            self.matrix[j * MAX_ROWS + j] += _SHRINKAGE * found / expected
        diagonalise(self.matrix, self.root, count + 1)
        for j in range(count + 1):
            scale = sqrt(1.0 + trust * max(self.matrix[j * MAX_ROWS + j] - 1.0, 0.0))
            for i in range(count + 1):
                self.root[j * MAX_ROWS + i] *= scale

    def inflate(self, result: Doubles, covariance: Doubles) -> None:
        """From the covariance on a Gaussian feed to that on this one."""
        size = self.octaves.count + 1
        find_whitener(self.matrix, covariance, size, (1 << size) - 1)
        copy(self.vectors, self.root, MATRIX)
        for k in range(size):  # undo the whitening of each, by substitution
            vector = row(self.vectors, k)
            for j in range(size):
                line = row(self.matrix, j)
                vector[j] /= line[j]
                for i in range(j + 1, size):
                    vector[i] -= vector[j] * line[i]
        gram(result, self.vectors, size, size)

    def chi2(self, solver: Solver, gain: Doubles, residuals: Doubles) -> float:
        """Against the jackknife covariance, or the Gaussian one where that is larger."""
        if not cython.compiled:
            misfit = scratch(MAX_ROWS)
        size = self.octaves.count + 1
        for block in range(self.octaves.blocks):
            solver.unexplained(row(self.blocks, block), row(self.octaves.influence, block), gain)
        gram(self.matrix, self.blocks, self.octaves.blocks, size)
        diagonalise(self.matrix, self.vectors, size)
        solver.unexplained(misfit, residuals, gain)
        total = 0.0
        for j in range(size):
            along = dot(row(self.vectors, j), misfit, size)
            total += along * along / max(self.matrix[j * MAX_ROWS + j], 1.0)
        return total
