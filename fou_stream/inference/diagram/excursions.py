"""Whether a path has strayed further and longer from its earlier mean than its reversion allows.

Each boundary between blocks, and each of a few among the latest samples, splits the path in two.
The later part's mean square about the earlier part's mean, over that part's variance, has about
an F distribution. Its degrees of freedom follow from how many time constants each part lasts.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from fou_stream.core.layout import (
        DEVIANCE,
        FIRST_ROW,
        MEAN_HIGH,
        MEAN_LOW,
        OLDER,
        OUTPUTS,
        SHORT_CELL,
        SQUARES,
        WEIGHT,
        header_at,
    )
    from fou_stream.core.native import (
        M_PI,
        Doubles,
        clear,
        fabs,
        isnan,
        log,
        pow,
        shift,
        tgamma,
        zeros,
    )
    from fou_stream.core.sums.cells import merge, merge_moments
    from fou_stream.inference.diagram.blocks import length_of
    from fou_stream.inference.diagram.records import Blocks

# benchmarks/changes.py measures both sides of these.
_THRESHOLD = 20.0  # of the likelihood ratio statistic
_REVERTED = 40.0  # time constants that the earlier part must last; 1 in 10,000 walks seems to
_SHORTEST = 8  # later part
_STEADY = 32  # steps, at least, from which the present volatility is taken


def has_strayed(sums: Doubles, blocks: Blocks, hurst: float, sigma: float, reverts: bool) -> bool:
    """`sigma` is for a step of 1. If the fit no longer `reverts`, an old break has been learnt."""
    earlier, later, both = zeros(SHORT_CELL), zeros(SHORT_CELL), zeros(SHORT_CELL)
    header = header_at(sums)
    longest = 2.0 / header.decay if header.decay else header.length
    for i in range(blocks.count):
        merge(both, shift(sums, blocks.items[i].place), SHORT_CELL)
    for i in range(1, blocks.count):
        merge(earlier, shift(sums, blocks.items[i - 1].place), SHORT_CELL)
        if not reverts and 2.0 * earlier[WEIGHT] < blocks.weight:
            continue
        step_variance = sigma * sigma * _energy(earlier) / _energy(both)
        variance = earlier[DEVIANCE] / earlier[WEIGHT]
        lam = pow(step_variance * tgamma(2.0 * hurst + 1.0) / (2.0 * variance), 0.5 / hurst)
        lasted, since = min(length_of(blocks, 0, i), longest), length_of(blocks, i, blocks.count)
        if not lam * lasted > _REVERTED:
            continue
        clear(later, SHORT_CELL)
        for k in range(i, blocks.count):
            merge(later, shift(sums, blocks.items[k].place), SHORT_CELL)
        # A wild spell throws the level far out, and is felt for a while.
        wildness = max(_energy(later), _energy(shift(sums, blocks.items[i - 1].place)))
        wildness /= _energy(earlier)
        if _is_unlikely(earlier, later, wildness, lam * lasted, lam * min(since, longest), hurst):
            return True
        if since < OLDER or since - blocks.items[i].length >= OLDER:
            continue
        count = _SHORTEST  # this is the last boundary before the latest samples
        while count <= OLDER:
            clear(later, SHORT_CELL)
            for k in range(OLDER - count, OLDER):
                if not isnan(header.latest[k]):
                    merge_moments(later, 1.0, header.latest[k], 0.0, 0.0)
            wildness = _bipower(header.latest, max(count, _STEADY)) / step_variance
            if _is_unlikely(earlier, later, wildness, lam * lasted, lam * later[WEIGHT], hurst):
                return True
            count *= 2
    return False


def _energy(cell: Doubles) -> float:
    """The mean square at scale 1."""
    return cell[FIRST_ROW + SQUARES] / max(cell[FIRST_ROW + OUTPUTS], 1e-300)


def _bipower(latest: Doubles, count: int) -> float:
    """The variance of the last so many steps, which one jump among them hardly moves."""
    total = pairs = 0.0
    for k in range(max(OLDER - count, 2), OLDER):
        product = fabs((latest[k] - latest[k - 1]) * (latest[k - 1] - latest[k - 2]))
        if not isnan(product):
            total += product
            pairs += 1.0
    return M_PI / 2.0 * total / max(pairs, 1.0)


def _is_unlikely(
    earlier: Doubles, later: Doubles, wildness: float, lasted: float, since: float, hurst: float
) -> bool:
    """The lengths are in time constants. `wildness` is the ratio of the steps' variances."""
    gap = (later[MEAN_HIGH] - earlier[MEAN_HIGH]) + (later[MEAN_LOW] - earlier[MEAN_LOW])
    unseen = _share_of_the_mean(lasted, hurst)
    variance = earlier[DEVIANCE] / earlier[WEIGHT] / (1.0 - unseen) * max(wildness, 1.0)
    ratio = (later[DEVIANCE] / later[WEIGHT] + gap * gap) / (variance * (1.0 + unseen))
    known, new = 1.0 / unseen, 1.0 / _share_of_the_mean(since, hurst)  # degrees of freedom
    pooled = (known + new * ratio) / (known + new)
    return ratio > 1.0 and (known + new) * log(pooled) - new * log(ratio) > _THRESHOLD


def _share_of_the_mean(length: float, hurst: float) -> float:
    """About the variance of a mean over so many time constants, as a share of the path's."""
    return pow(1.0 + length / 2.0, -min(2.0 - 2.0 * hurst, 1.0))
