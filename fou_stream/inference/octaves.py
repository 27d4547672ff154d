"""The observed mean squares, and how much they vary from block to block."""

import math

import numpy as np

from fou_stream.core.layout import (
    DEVIANCE,
    FIRST_ROW,
    MEAN_HIGH,
    MEAN_LOW,
    OUTPUTS,
    ROW_WIDTH,
    SQUARES,
    WEIGHT,
)
from fou_stream.core.native import Array
from fou_stream.core.sums import Sums

_FEWEST_OUTPUTS = 2  # for a row to be used; the logarithm of a single square is too wild
_MANY_OUTPUTS = 32  # for its jackknife to be exact, rather than linear
# A burst spans blocks that the jackknife takes as independent. On a bursty feed its variance gets
# a margin, chosen on simulated volatility clustering.
_BURSTY = 9.0  # n Var(log mean square) at scale 1, which is 2 to 3 on a Gaussian feed
_BURST_MARGIN = 1.3


class Octaves:
    """Row j < `count` is the filter at scale 2^j. One more row holds the variance of the samples.

    Attributes
    ----------
    squares
        The mean square of each row.
    sizes
        The effective number of samples that each row's outputs cover.
    influence
        By block and row, how much the log mean square owes to the block. The sum of its outer
        products is the jackknife covariance.
    """

    def __init__(self, sums: Sums) -> None:
        cells = sums.cells[sums.cells[:, WEIGHT] > 0]
        self.sums = sums
        weight = cells[:, WEIGHT]
        total = float(weight.sum())
        offsets = (cells[:, MEAN_HIGH] - cells[-1, MEAN_HIGH]) + cells[:, MEAN_LOW]
        shift = float(weight @ offsets) / total
        self.mean = float(cells[-1, MEAN_HIGH]) + shift

        full = _geometric_sum(sums.decay, sums.length)
        effective = full / _geometric_sum(2 * sums.decay, sums.length)  # Σw / Σw²
        self.n = total * effective
        self.present = total / full

        rows = cells[:, FIRST_ROW:].reshape(len(cells), -1, ROW_WIDTH)
        outputs = rows[:, :, OUTPUTS].sum(axis=0) * effective
        self.count = count = int(
            np.count_nonzero(np.minimum.accumulate(outputs) >= _FEWEST_OUTPUTS)
        )
        energy = np.empty((len(cells), count + 1))
        energy[:, :count] = rows[:, :count, SQUARES]
        energy[:, count] = cells[:, DEVIANCE] + weight * (offsets - shift) ** 2
        terms = np.empty_like(energy)
        terms[:, :count] = rows[:, :count, OUTPUTS]
        terms[:, count] = weight
        all_energy, all_terms = energy.sum(axis=0), terms.sum(axis=0)
        self.squares: Array = all_energy / all_terms

        # Neighbouring outputs are correlated, and those at the ends have fewer neighbours.
        self.sizes: Array = all_terms * effective
        self.sizes[2:count] = (self.sizes[2:count] + 0.5) * 2.0 ** np.arange(1, count - 1)

        share = terms / all_terms
        change = (energy / np.maximum(all_energy, 1e-300) - share) / np.maximum(1 - share, 1e-6)
        # With few outputs, the logarithm of what is left without a block is too wild to use.
        exact = -np.log(np.maximum(1 - change, 1e-12))
        self.influence: Array = np.where(all_terms * effective >= _MANY_OUTPUTS, exact, change)
        self.influence *= np.sqrt(np.maximum(1 - share, 0))
        if self.influence[:, 0] @ self.influence[:, 0] * self.sizes[0] > _BURSTY:
            self.influence *= math.sqrt(_BURST_MARGIN)


def _geometric_sum(decay: float, length: int) -> float:
    return math.expm1(-decay * length) / math.expm1(-decay) if decay else float(length)
