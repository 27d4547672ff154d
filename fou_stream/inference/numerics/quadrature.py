"""Weights that turn a spectral density, known at a few frequencies, into each octave's mean square.

The density is smooth in log ω, so six points an octave give it to about six digits. The filters'
gains oscillate, but they are known in advance and are integrated here, once per filter.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from fou_stream.core.filters import Filter
from fou_stream.core.layout import MAX_LEVELS, MAX_ROWS
from fou_stream.core.native import Array
from fou_stream.inference.numerics.sizes import (
    ALIAS_PANELS,
    FOLDED,
    LONGEST_MEAN,
    MEAN_STEPS,
    PANELS,
    POINTS,
)

_ALIASES = 2 ** (ALIAS_PANELS - 1) - 1
_RESOLVED = 7  # octaves above a filter's own, after which only its mean gain matters


@dataclass(frozen=True, slots=True)
class Frequencies:
    """Where the density is evaluated.

    Attributes
    ----------
    nodes, weights
        A rule for (1/π) ∫ dω over (0, π), highest panel first.
    step_gain, sum_gain
        4 sin²(ω/2) at the nodes, and its inverse.
    high
        The edge Ω of the aliases that are summed, then frequencies between π and Ω.
    fold
        From the density at `high` to the aliases at the highest nodes, below which they stay as
        they are. It is a matrix for each MAX_ROWS nodes, whose first row stands for all beyond Ω.
    moving_mean
        By length k and point of the highest panel, (sin(kω/2) / (kω/2))². That oscillates, so this
        is its projection on the panel's polynomials. Each lower panel is like this one at half k.
    """

    nodes: Array
    log_nodes: Array
    weights: Array
    step_gain: Array
    sum_gain: Array
    high: Array
    log_high: Array
    fold: Array
    moving_mean: Array


def basis(position: Array) -> Array:
    """The Lagrange polynomials of a panel's points, at log₂(ω / the panel's lower edge)."""
    points = leggauss(POINTS)[0]
    inverse = np.linalg.inv(legvander(points, POINTS - 1))
    return np.asarray(legvander(2 * position - 1, POINTS - 1) @ inverse, dtype=np.float64)


@cache
def frequencies() -> Frequencies:
    x, w = leggauss(POINTS)
    within = 2 ** ((x + 1) / 2)
    nodes = np.outer(np.pi * 0.5 ** np.arange(1, PANELS + 1), within).ravel()
    edge = (2 * _ALIASES + 1) * np.pi
    high = np.append(edge, np.outer(np.pi * 2.0 ** np.arange(ALIAS_PANELS), within))
    fold = np.zeros((nodes.size, high.size))
    fold[:, 0] = edge / (2 * np.pi)
    turns = 2 * np.pi * np.arange(1, _ALIASES + 1)
    octave = np.log2(np.abs(nodes[:, None] + np.concatenate([turns, -turns])) / np.pi)
    panel = np.floor(octave).astype(int)
    columns = 1 + POINTS * panel[..., None] + np.arange(POINTS)
    np.add.at(fold, (np.arange(nodes.size)[:, None, None], columns), basis(octave - panel))
    weights = nodes * np.tile(w, PANELS) * np.log(2) / (2 * np.pi)
    fold = np.vstack([fold[: FOLDED - 1], fold[-1]])
    folds = fold.reshape(-1, MAX_ROWS, high.size).transpose(0, 2, 1).ravel()
    step_gain = 4 * np.sin(nodes / 2) ** 2
    means = _moving_mean(nodes[:POINTS])
    return Frequencies(
        nodes, np.log(nodes), weights, step_gain, 1 / step_gain, high, np.log(high), folds, means
    )


def _moving_mean(nodes: Array) -> Array:
    x, w = leggauss(LONGEST_MEAN)
    omega, rule = np.pi * 2 ** ((x - 1) / 2), basis((x + 1) / 2) * w[:, None]
    halves = np.maximum(np.arange(LONGEST_MEAN * MEAN_STEPS + 2) / (2 * MEAN_STEPS), 1e-9)
    projected = np.sin(np.outer(halves, omega)) ** 2 @ (rule / rule.sum(axis=0))
    return np.asarray(projected / np.outer(halves, nodes) ** 2).ravel()


@lru_cache(maxsize=32)
def gains(chosen: Filter) -> Array:
    """By row of the pyramid and node: the weights of (1/π) ∫ |G(ω)|² S(ω) dω.

    With A the transfer function of a, row 0 has G = A(ω). On the level of means of M samples,
    G = A(2Mω) sin(Mω/2) / (M sin(ω/2)).
    """
    taps = chosen.taps

    def gain(omega: Array) -> Array:
        turned = np.polyval(taps, np.exp(1j * omega))
        return np.asarray(4 * np.sin(omega / 2) ** 2 * np.abs(turned) ** 2, dtype=np.float64)

    x, w = leggauss(8)
    pieces = 2 ** (_RESOLVED - 2) * (len(taps) + 1)
    within = 1 + ((np.arange(pieces)[:, None] + (x + 1) / 2) / pieces).ravel()
    rule = basis(np.log2(within)) * np.tile(w, pieces)[:, None] / (2 * pieces)

    @cache
    def periodic(octaves_up: int) -> Array:
        turn = np.pi * 2.0 ** (min(octaves_up, _RESOLVED) - 1) * within
        values = gain(2 * turn) * np.sin(turn / 2) ** 2
        if octaves_up >= _RESOLVED:
            values[:] = values @ rule.sum(axis=1)
        return np.asarray(values, dtype=np.float64)

    table = np.empty((MAX_LEVELS + 1, PANELS, POINTS))
    for panel in range(PANELS):
        width = 0.5 ** (panel + 1)
        omega = np.pi * width * within
        table[0, panel] = width * gain(omega) @ rule
        smooth = width * rule / np.sin(omega / 2)[:, None] ** 2
        for level in range(MAX_LEVELS):
            table[level + 1, panel] = periodic(level - panel) @ smooth / 4.0**level
    return table.reshape(MAX_LEVELS + 1, -1)
