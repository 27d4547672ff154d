"""How much more the rows scatter than they would on a Gaussian feed, learnt from the blocks."""

from math import sqrt

from fou_stream.core.layout import BLOCKS, MAX_ROWS
from fou_stream.core.native import Doubles, bit, copy, row, zeros
from fou_stream.inference import tuning
from fou_stream.inference.diagram.octaves import Octaves
from fou_stream.inference.fit.solver import Solver
from fou_stream.inference.numerics.linear import (
    Buffers,
    column_squares,
    diagonalise,
    dot,
    find_whitener,
    gram,
)
from fou_stream.inference.numerics.sizes import MATRIX

_FINE_ROWS = 5  # whose blocks have outputs enough to show overdispersion


def jackknife_weight(ratio: float) -> float:
    """From 0 to 1: how far a jackknife that is `ratio` times the Gaussian variance takes over."""
    return min(
        max(
            (ratio - tuning.CHANCE_DISPERSION)
            / (tuning.CERTAIN_DISPERSION - tuning.CHANCE_DISPERSION),
            0.0,
        ),
        1.0,
    )


class Overdispersion(Buffers):
    """If `found`, the outer products of `root` add up to the covariance of the whitened rows."""

    def __init__(self, octaves: Octaves) -> None:
        Buffers.__init__(self)
        self.octaves = octaves
        self.found = False
        self.root = self.new(MATRIX)
        self.blocks = self.new(BLOCKS * MAX_ROWS)
        self.matrix = self.new(MATRIX)
        self.vectors = self.new(MATRIX)

    def estimate(self, solver: Solver) -> None:
        """From how the blocks' shapes scatter. The solver must whiten every octave."""
        level, scatter, usual = zeros(MAX_ROWS), zeros(MAX_ROWS), zeros(MAX_ROWS)
        count, blocks = self.octaves.count, self.octaves.blocks.count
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
            if j < _FINE_ROWS:
                found += scatter[j]
                expected += usual[j]
        weight = jackknife_weight(found / expected)
        self.found = weight != 0.0
        if not self.found:
            return
        gram(self.matrix, self.blocks, blocks, count + 1)
        for j in range(count + 1):
            found = expected = 0.0
            for i in range(count):
                nearness = 1.0 / bit(max(i - j, j - i))
                found += nearness * scatter[i]
                expected += nearness * usual[i]
                row(self.matrix, j)[i] *= 1.0 - tuning.SHRINKAGE
            row(self.matrix, j)[j] += tuning.SHRINKAGE * found / expected
        diagonalise(self.matrix, self.root, count + 1)
        for j in range(count + 1):
            scale = sqrt(1.0 + weight * max(row(self.matrix, j)[j] - 1.0, 0.0))
            for i in range(count + 1):
                row(self.root, j)[i] *= scale

    def inflate(self, result: Doubles, covariance: Doubles) -> None:
        """From the covariance on a Gaussian feed to that on this one."""
        size = self.octaves.count + 1
        find_whitener(self.matrix, covariance, size, bit(size) - 1)
        copy(self.vectors, self.root, MATRIX)
        for k in range(size):  # undo the whitening of each, by substitution
            direction = row(self.vectors, k)
            for j in range(size):
                line = row(self.matrix, j)
                direction[j] /= line[j]
                for i in range(j + 1, size):
                    direction[i] -= direction[j] * line[i]
        gram(result, self.vectors, size, size)

    def chi2(self, solver: Solver, sensitivity: Doubles, residuals: Doubles) -> float:
        """Against the jackknife covariance, or the Gaussian one where that is larger."""
        misfit, size, blocks = zeros(MAX_ROWS), self.octaves.count + 1, self.octaves.blocks.count
        for i in range(blocks):
            solver.unexplained(row(self.blocks, i), row(self.octaves.influence, i), sensitivity)
        gram(self.matrix, self.blocks, blocks, size)
        diagonalise(self.matrix, self.vectors, size)
        solver.unexplained(misfit, residuals, sensitivity)
        total = 0.0
        for j in range(size):
            along = dot(row(self.vectors, j), misfit, size)
            total += along * along / max(row(self.matrix, j)[j], 1.0)
        return total
