"""Whether a path has strayed further and longer from its earlier mean than its reversion allows.

Each boundary between blocks, and each of a few among the latest samples, splits the path in two.
The later part's mean square about the earlier part's mean, over that part's variance, has about
an F distribution. Its degrees of freedom follow from how many time constants each part lasts.
"""

from math import fabs, isnan, log, pow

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
from fou_stream.core.native import M_PI, Doubles, clear, shift, tgamma, zeros
from fou_stream.core.sums.cells import merge, merge_moments
from fou_stream.inference import tuning
from fou_stream.inference.diagram.blocks import length_of
from fou_stream.inference.diagram.records import Blocks, Reference

_MOVES = 8  # earlier blocks, at least, to judge a wandering mean by
_SHORTEST = 8  # later part


def has_strayed(
    sums: Doubles, blocks: Blocks, hurst: float, sigma: float, reverts: bool, wanders: bool
) -> bool:
    """`sigma` is for a step of 1. If the fit no longer `reverts`, an old break has been learnt."""
    earlier, later, both = zeros(SHORT_CELL), zeros(SHORT_CELL), zeros(SHORT_CELL)
    header, past = header_at(sums), Reference()
    longest = 2.0 / header.decay if header.decay else header.length
    for i in range(blocks.count):
        merge(both, shift(sums, blocks.items[i].place), SHORT_CELL)
    for i in range(1, blocks.count):
        last = shift(sums, blocks.items[i - 1].place)
        merge(earlier, last, SHORT_CELL)
        if not reverts and 2.0 * earlier[WEIGHT] < blocks.weight:
            continue
        past.hurst, past.length = hurst, min(length_of(blocks, 0, i), longest)
        past.step_variance = sigma * sigma * _energy(earlier) / _energy(both)
        past.variance, past.walk = earlier[DEVIANCE] / earlier[WEIGHT], 0.0
        past.lam = _lam(past, past.variance)
        if wanders:
            if i < _MOVES:
                continue
            _allow_for_a_walk(past, sums, blocks, i)
        if not past.lam * past.length > tuning.REVERTED:
            continue
        clear(later, SHORT_CELL)
        within = widest = 0.0
        for k in range(i, blocks.count):
            merge(later, shift(sums, blocks.items[k].place), SHORT_CELL)
            within += sums[blocks.items[k].place + DEVIANCE]
            widest = max(widest, blocks.items[k].length)
        mean, since = (last if past.walk else earlier), length_of(blocks, i, blocks.count)
        # A wild spell throws the level far out, and is felt for a while.
        wildness = max(_energy(later), _energy(last)) / _energy(earlier)
        length = min(since, longest)
        age = blocks.items[i - 1].length / 3.0  # the steps' worth of walk that `mean` is behind
        if _is_unlikely(
            past, _square_about(later, mean), length, age + length / 2.0, 1.0, wildness
        ):
            return True
        # The walk may account for any distance in time, but not for the scatter within blocks.
        # Squares forget twice as fast as values do, which doubles the degrees of freedom.
        scatter, freedom = within / later[WEIGHT], 2.0 * since / widest
        past.length *= 2.0
        if past.walk and _is_unlikely(past, scatter, 2.0 * length, widest / 6.0, freedom, wildness):
            return True
        past.length /= 2.0
        if since < OLDER or since - blocks.items[i].length >= OLDER:
            continue
        count = _SHORTEST  # this is the last boundary before the latest samples
        while count <= OLDER:
            clear(later, SHORT_CELL)
            for k in range(OLDER - count, OLDER):
                if not isnan(header.latest[k]):
                    merge_moments(later, 1.0, header.latest[k], 0.0, 0.0)
            wildness = _bipower(header.latest, count) / past.step_variance
            square = _square_about(later, mean) if later[WEIGHT] else 0.0
            if _is_unlikely(past, square, later[WEIGHT], age + since, 1.0, wildness):
                return True
            count *= 2
    return False


def _lam(past: Reference, variance: float) -> float:
    """That which gives the path this variance."""
    return pow(
        past.step_variance * tgamma(2.0 * past.hurst + 1.0) / (2.0 * variance), 0.5 / past.hurst
    )


def _allow_for_a_walk(past: Reference, sums: Doubles, blocks: Blocks, count: int) -> None:
    """By how the means of the first so many blocks differ, beyond what reversion leaves."""
    weight = within = shares = between = moves = spans = 0.0
    for k in range(count):
        block, cell = blocks.items[k], shift(sums, blocks.items[k].place)
        weight += block.weight
        within += cell[DEVIANCE]
        if k:
            move = _gap(cell, shift(sums, blocks.items[k - 1].place))
            moves += move * move
            spans += (block.length + blocks.items[k - 1].length) / 3.0
    within = max(within / weight, 1e-300)
    lam = _lam(past, within)
    for k in range(count):
        share = _share_of_the_mean(lam * blocks.items[k].length, past.hurst)
        shares += 2.0 * share if k else 0.0
        between += share * blocks.items[k].weight / weight
    # If most of the record shows no walk, the fit has taken a break in the rest for one.
    if weight > tuning.MOST_OF_RECORD * blocks.weight and past.variance < within * (
        1.0 + 2.0 * between
    ):
        return
    past.variance, past.lam = within, lam
    past.walk = max(moves - shares * within, tuning.LEAST_WALK * moves) / spans


def _gap(cell: Doubles, other: Doubles) -> float:
    return (cell[MEAN_HIGH] - other[MEAN_HIGH]) + (cell[MEAN_LOW] - other[MEAN_LOW])


def _square_about(cell: Doubles, other: Doubles) -> float:
    """The mean square of a cell's samples about another's mean."""
    return cell[DEVIANCE] / cell[WEIGHT] + _gap(cell, other) * _gap(cell, other)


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
    past: Reference, square: float, length: float, steps: float, freedom: float, wildness: float
) -> bool:
    """A mean square over so many samples, to which a walk of so many steps would add.

    `freedom` is that of the walk's part, and `wildness` the ratio of the steps' variances.
    """
    unseen = _share_of_the_mean(past.lam * past.length, past.hurst)
    reverting = past.variance * (1.0 + unseen) / (1.0 - unseen)
    walked = past.walk * steps
    ratio = square / ((reverting + walked) * max(wildness, 1.0))
    share = walked / (reverting + walked)
    # Degrees of freedom, by Satterthwaite's rule.
    own = _share_of_the_mean(past.lam * length, past.hurst)
    known = 1.0 / (unseen + share * share / _MOVES)
    new = 1.0 / (own * (1.0 - share) * (1.0 - share) + share * share / freedom)
    pooled = (known + new * ratio) / (known + new)
    return ratio > 1.0 and (known + new) * log(pooled) - new * log(ratio) > tuning.BREAK_THRESHOLD


def _share_of_the_mean(length: float, hurst: float) -> float:
    """About the variance of a mean over so many time constants, as a share of the path's."""
    return pow(1.0 + length / 2.0, -min(2.0 - 2.0 * hurst, 1.0))
