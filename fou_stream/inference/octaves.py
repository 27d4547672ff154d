"""The observed mean squares, and how much they vary from block to block."""

import math
from collections.abc import Container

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
from fou_stream.core.settings import Settings
from fou_stream.core.sums import Sums
from fou_stream.inference import outliers

_FEWEST_OUTPUTS = 2  # for a row to be used; the logarithm of a single square is too wild
_MANY_OUTPUTS = 32  # for its jackknife to be exact, rather than linear
_MOST_EXCESS = 4.0  # of a row's exposure; beyond that one event has decided it
_FEWEST_ROWS = 4  # that leaving out events must spare, or else they stay in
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
    outputs, sizes
        The effective number of each row's outputs, and of the samples that they cover.
    influence
        By block and row, how much the log mean square owes to the block. The sum of its outer
        products is the jackknife covariance.
    events
        Which of the `unwanted` kinds of event were found, and left out.
    held
        The share of the samples that were held through a hole.
    unbroken
        Whether the variance is that of the same path as the octaves.
    """

    def __init__(self, sums: Sums, settings: Settings, unwanted: Container[str] = ()) -> None:
        filled = sums.cells[:, WEIGHT] > 0
        cells = sums.cells[filled]
        self.sums = sums
        weight = cells[:, WEIGHT]
        total = float(weight.sum())
        offsets = (cells[:, MEAN_HIGH] - cells[-1, MEAN_HIGH]) + cells[:, MEAN_LOW]
        shift = float(weight @ offsets) / total
        self.mean = float(cells[-1, MEAN_HIGH]) + shift

        full = _geometric_sum(sums.decay, sums.length)
        self._effective = full / _geometric_sum(2 * sums.decay, sums.length)  # Σw / Σw²
        self.n = total * self._effective
        self.present = total / full
        self.held = float(sums.held / (total + sums.held))

        rows = cells[:, FIRST_ROW:].reshape(len(cells), -1, ROW_WIDTH)
        rows = rows[:, : self._usable(rows)]
        self.events: set[str] = set()
        if unwanted:
            rows = self._without_events(rows, weight, settings, unwanted)
        self.count = count = rows.shape[1]
        self.unbroken = sums.unbroken and not self.events and not sums.cycle

        energy = np.empty((len(cells), count + 1))
        energy[:, :count] = rows[:, :, SQUARES]
        energy[:, count] = cells[:, DEVIANCE] + weight * (offsets - shift) ** 2
        terms = np.empty_like(energy)
        terms[:, :count] = rows[:, :, OUTPUTS]
        terms[:, count] = weight
        all_energy, all_terms = energy.sum(axis=0), terms.sum(axis=0)
        self.squares: Array = all_energy / all_terms
        self.outputs: Array = all_terms * self._effective

        # Neighbouring outputs are correlated, and those at the ends have fewer neighbours.
        self.sizes: Array = self.outputs.copy()
        self.sizes[2:count] = (self.sizes[2:count] + 0.5) * 2.0 ** np.arange(1, count - 1)

        share = terms / all_terms
        change = (energy / np.maximum(all_energy, 1e-300) - share) / np.maximum(1 - share, 1e-6)
        # With few outputs, the logarithm of what is left without a block is too wild to use.
        exact = -np.log(np.maximum(1 - change, 1e-12))
        self.influence: Array = np.where(self.outputs >= _MANY_OUTPUTS, exact, change)
        self.influence *= np.sqrt(np.maximum(1 - share, 0))
        if sums.exposure is not None:
            exposure = sums.exposure[filled, FIRST_ROW:].reshape(len(cells), -1, ROW_WIDTH)
            self._even_out(exposure[:, :count] * (rows[:, :, [OUTPUTS]] > 0), energy[:, :count])
        if self.influence[:, 0] @ self.influence[:, 0] * self.sizes[0] > _BURSTY:
            self.influence *= math.sqrt(_BURST_MARGIN)

    def _even_out(self, exposure: Array, energy: Array) -> None:
        """Bring every row to the volatility that row 0 has met, where that is known."""
        power, weights = exposure[:, :, SQUARES], exposure[:, :, OUTPUTS]
        known = (power.sum(axis=0) > 0) & (power[:, 0].sum() > 0)
        all_power, all_weights = (np.where(known, each.sum(axis=0), 1) for each in (power, weights))
        # Each level's steps are twice as long, and so are the dilated filter's.
        levels = all_power / all_weights / 2.0 ** np.arange(self.count)
        levels = np.clip(levels, levels[0] / _MOST_EXCESS, levels[0] * _MOST_EXCESS)
        excess = np.where(known, levels / max(levels[0], 1e-300), 1).clip(1 / _MOST_EXCESS)
        covered = (energy * (weights > 0)).sum(axis=0) / np.maximum(energy.sum(axis=0), 1e-300)
        self.squares[: self.count] *= 1 - covered + covered / excess
        influence = power / all_power - weights / all_weights
        self.influence[:, : self.count] -= known * covered * (influence - influence[:, :1])

    def _usable(self, rows: Array) -> int:
        outputs = rows[:, :, OUTPUTS].sum(axis=0) * self._effective
        return int(np.count_nonzero(np.minimum.accumulate(outputs) >= _FEWEST_OUTPUTS))

    def _without_events(
        self, rows: Array, weight: Array, settings: Settings, unwanted: Container[str]
    ) -> Array:
        lengths = _lengths(weight / self.present, self.sums.decay)
        weights = rows[:, :, OUTPUTS]
        outputs = weights * (lengths * self.present / weight)[:, None]
        spans = (len(settings.resolved_filter.coefficients) - 0.5) * 2.0 ** np.arange(rows.shape[1])
        blocks = outliers.Blocks(rows[:, :, SQUARES], weights, outputs, lengths, spans)
        found = outliers.find(blocks, settings.amounts)
        if found is None:
            return rows
        events = {k: cells for k, cells in found._asdict().items() if k in unwanted and cells.any()}
        kept = rows.copy()
        for touched in events.values():
            kept[touched] = 0
        count = self._usable(kept)
        if count < _FEWEST_ROWS or not kept[:, 0, SQUARES].any():
            return rows
        self.events = set(events)
        return kept[:, :count]


def _geometric_sum(decay: float, length: int) -> float:
    return math.expm1(-decay * length) / math.expm1(-decay) if decay else float(length)


def _lengths(weights: Array, decay: float) -> Array:
    """Of consecutive blocks with these weights. The oldest counts for its effective length."""
    if not decay:
        return weights
    older = 1 + math.expm1(-decay) * (
        weights.sum() - np.cumsum(weights)
    )  # its newest sample's weight
    kept = np.maximum(1 + math.expm1(-decay) * weights / np.maximum(older, 1e-12), math.exp(-2))
    return np.asarray(-np.log(kept) / decay)
