"""Whether a path has strayed further and longer from its earlier mean than its reversion allows.

Each boundary between blocks splits the path in two. The mean square of the later part, or of just
the latest samples, about the earlier part's mean, over that part's variance, has about an F
distribution. Its degrees of freedom follow from how many time constants each part lasts. A pair's
spread is taken at the ratio of the earlier part, which a break has not yet spoilt.
"""

from math import isnan, log, pow

from fou_stream.core.layout import (
    BLOCKS,
    DEVIANCE,
    FIRST_ROW,
    MEAN_HIGH,
    MEAN_LOW,
    OLDER,
    OUTPUTS,
    SERIES,
    SHORT_CELL,
    SHORT_CELLS,
    SQUARES,
    WEIGHT,
    header_at,
)
from fou_stream.core.native import M_PI, Doubles, copy, shift, tgamma, zeros
from fou_stream.core.sums.cells import merge, merge_moments
from fou_stream.core.sums.hedge import add_block, slope_of, subtract
from fou_stream.inference import tuning
from fou_stream.inference.diagram.blocks import length_of
from fou_stream.inference.diagram.records import LATEST_RUNS, Blocks, Break, Fitted, Reference

_MOVES = 8  # earlier blocks, at least, to judge a wandering mean by


def find_break(found: Break, sums: Doubles, blocks: Blocks, model: Fitted) -> bool:
    """True if one is clearer than `found` was, which it then replaces.

    A path that has come back has strayed all the same, so it is also judged as of its furthest.
    """
    before, furthest = found.statistic, _furthest(sums, blocks)
    _scan(found, sums, blocks, model, blocks.count)
    if furthest + 1 < blocks.count:
        _scan(found, sums, blocks, model, furthest + 1)
    return found.statistic > before


def _scan(found: Break, sums: Doubles, blocks: Blocks, model: Fitted, end: int) -> None:
    earlier, suffixes = zeros(SHORT_CELLS), zeros((BLOCKS + 1) * SHORT_CELLS)
    latest, steps = zeros(LATEST_RUNS * SHORT_CELLS), zeros(LATEST_RUNS)
    header, past = header_at(sums), Reference()
    longest = 2.0 / header.decay if header.decay else header.length
    _add_suffixes(suffixes, sums, blocks, end)
    if end == blocks.count:
        _add_latest(latest, steps, sums)
    for i in range(1, end):
        last, later = shift(sums, blocks.items[i - 1].place), shift(suffixes, i * SHORT_CELLS)
        add_block(earlier, sums, blocks.items[i - 1].place)
        _describe(past, earlier, sums, model, min(length_of(blocks, 0, i), longest))
        if not past.lam > 0.0 or (model.allows_walk and i < _MOVES):
            continue
        is_most = earlier[WEIGHT] > tuning.MOST_OF_RECORD * (earlier[WEIGHT] + later[WEIGHT])
        likeness = _likeness_to_a_walk(past, sums, blocks, i, model.gain) if model.wanders else 1.0
        if model.allows_walk:
            _allow_for_a_walk(past, sums, blocks, i, model.gain)
        elif not (max(likeness, 0.0) + earlier[WEIGHT] / blocks.weight > tuning.MOST_OF_RECORD):
            continue  # a mean may well stand still for a small part of its time
        since, returns = length_of(blocks, i, end), past.lam * past.length
        # Unless it has shown reversion, only what no walk would do counts: a jump.
        least = tuning.JUMP * model.gain * past.energy * pow(since, 2.0 * model.hurst)
        least *= not (returns > tuning.REVERTED or (model.reverts and is_most))
        # A wild spell throws the level far out, and is felt for a while.
        wildness = max(_energy(later), _energy(last)) / past.energy
        length = min(since, longest)
        age = blocks.items[i - 1].length / 3.0  # the steps' worth of walk that its mean is behind
        statistic = _test(past, later, sums, length, age + length / 2.0, wildness, least)
        if model.allows_walk and end == blocks.count:
            statistic = max(statistic, _test_scatter(past, sums, blocks, i, length, wildness))
        for run in range(LATEST_RUNS):
            cells, wildness = (
                shift(latest, run * SHORT_CELLS),
                steps[run] / model.gain / past.energy,
            )
            if cells[WEIGHT] <= since:
                own = _test(past, cells, sums, cells[WEIGHT], age + since, wildness, least)
                statistic = max(statistic, own - 2.0 * log(LATEST_RUNS))  # for trying several
        if statistic > found.statistic:
            found.statistic, found.after, found.returns = statistic, i, returns
            found.walks = likeness > 0.5


def _furthest(sums: Doubles, blocks: Blocks) -> int:
    """The block that lies furthest from the mean of those before it."""
    earlier, furthest, most = zeros(SHORT_CELL), 0, 0.0
    for i in range(blocks.count):
        cell = shift(sums, blocks.items[i].place)
        if i and _square_about(cell, earlier[MEAN_HIGH]) > most:
            furthest, most = i, _square_about(cell, earlier[MEAN_HIGH])
        merge(earlier, cell, SHORT_CELL)
    return furthest


def _likeness_to_a_walk(
    past: Reference, sums: Doubles, blocks: Blocks, first: int, gain: float
) -> float:
    """Of the scatter within the later blocks: 0 if it is as in the past, and 1 if a walk's."""
    within = walking = reverting = 0.0
    for k in range(first, blocks.count):
        block, cell, power = blocks.items[k], shift(sums, blocks.items[k].place), 2.0 * past.hurst
        within += cell[DEVIANCE]
        step = gain * _energy(cell) / ((power + 1.0) * (power + 2.0))
        walking += block.weight * step * pow(block.length, power)
        share = _share_of_the_mean(past.lam * block.length, past.hurst)
        reverting += block.weight * past.variance * (1.0 - share)
    return (
        log(within / reverting) / max(log(walking / reverting), 1e-3) if within * reverting else 0.0
    )


def find_calm(sums: Doubles, blocks: Blocks, model: Fitted, first: int) -> int:
    """The block from which on the path lasts the most time constants, or 0 if those are few."""
    later, past, decay = zeros(SHORT_CELLS), Reference(), header_at(sums).decay
    best, most, length = 0, tuning.REVERTED, 0.0
    for i in range(blocks.count - 1, first - 1, -1):
        add_block(later, sums, blocks.items[i].place)
        length += blocks.items[i].length
        _describe(past, later, sums, model, min(length, 2.0 / decay) if decay else length)
        if past.lam * past.length > most:
            best, most = i, past.lam * past.length
    return best


def _add_suffixes(suffixes: Doubles, sums: Doubles, blocks: Blocks, end: int) -> None:
    """For each block, the short cells of it and of those from there to the `end`."""
    for i in range(end - 1, 0, -1):
        cells = shift(suffixes, i * SHORT_CELLS)
        copy(cells, shift(cells, SHORT_CELLS), SHORT_CELLS)
        add_block(cells, sums, blocks.items[i].place)


def _add_latest(runs: Doubles, steps: Doubles, sums: Doubles) -> None:
    """The moments of the latest samples, of the later half of those, and so on.

    The variance of their `steps` is by the lesser of each two in a row, which no lone jump moves.
    """
    header, cells, values = header_at(sums), zeros(SHORT_CELLS), zeros(SERIES)
    total = pairs = 0.0
    run, x = LATEST_RUNS - 1, header.latest
    for k in range(OLDER - 1, -1, -1):
        values[0], values[1] = x[k], header.hedge.latest[k]
        values[2] = values[0] + header.hedge.scale * values[1]
        for series in range(0 if isnan(x[k]) else SERIES if header.regressors else 1):
            merge_moments(shift(cells, series * SHORT_CELL), 1.0, values[series], 0.0, 0.0)
        if k >= 2 and not isnan(x[k] + x[k - 1] + x[k - 2]):
            total += min(pow(x[k] - x[k - 1], 2.0), pow(x[k - 1] - x[k - 2], 2.0))
            pairs += 1.0
        if OLDER - k == OLDER >> run:
            copy(shift(runs, run * SHORT_CELLS), cells, SHORT_CELLS)
            steps[run] = M_PI / (M_PI - 2.0) * total / max(pairs, 1.0)
            run -= 1


def _describe(past: Reference, cells: Doubles, sums: Doubles, model: Fitted, length: float) -> None:
    own, header = zeros(SHORT_CELLS), header_at(sums)
    copy(own, cells, SHORT_CELLS)
    past.slope = past.leg_variance = past.walk = 0.0
    if header.regressors and not model.allows_walk:
        past.slope = slope_of(own, header.hedge.scale)
        past.leg_mean = own[SHORT_CELL + MEAN_HIGH]
        past.leg_variance = own[SHORT_CELL + DEVIANCE] / own[WEIGHT]
        subtract(own, SHORT_CELL, SHORT_CELL, past.slope, header.hedge.scale)
    past.mean, past.energy = own[MEAN_HIGH] + own[MEAN_LOW], _energy(cells)
    past.hurst, past.length = model.hurst, length
    # A burst would make its steps seem larger, and so its reversion quicker.
    _set_variance(past, own[DEVIANCE] / own[WEIGHT], model.gain * min(_energy(own), model.energy))


def _set_variance(past: Reference, variance: float, step_variance: float) -> None:
    """With the λ that gives the path this variance."""
    ratio = step_variance * tgamma(2.0 * past.hurst + 1.0) / (2.0 * max(variance, 1e-300))
    past.variance, past.lam = variance, pow(min(ratio, 4.0), 0.5 / past.hurst)
    past.unseen = min(_share_of_the_mean(past.lam * past.length, past.hurst), 0.99)


def _allow_for_a_walk(
    past: Reference, sums: Doubles, blocks: Blocks, count: int, gain: float
) -> None:
    """By how the means of the first so many blocks differ, beyond what reversion leaves."""
    weight = within = shares = moves = spans = 0.0
    for k in range(count):
        block, cell = blocks.items[k], shift(sums, blocks.items[k].place)
        weight += block.weight
        within += cell[DEVIANCE]
        if k:
            moves += pow(cell[MEAN_HIGH] + cell[MEAN_LOW] - past.mean, 2.0)
            spans += (block.length + blocks.items[k - 1].length) / 3.0
        past.mean = cell[MEAN_HIGH] + cell[MEAN_LOW]
    _set_variance(past, within / weight, gain * past.energy)
    for k in range(1, count):
        shares += 2.0 * _share_of_the_mean(past.lam * blocks.items[k].length, past.hurst)
    past.walk = max(moves - shares * past.variance, tuning.LEAST_WALK * moves) / spans


def _energy(cell: Doubles) -> float:
    """The mean square at scale 1."""
    return cell[FIRST_ROW + SQUARES] / max(cell[FIRST_ROW + OUTPUTS], 1e-300)


def _test(
    past: Reference,
    cells: Doubles,
    sums: Doubles,
    length: float,
    steps: float,
    wildness: float,
    least: float,
) -> float:
    """Of some later samples, which a wandering mean has had so many steps to move before."""
    own, drift = zeros(SHORT_CELLS), past.walk * steps
    if not cells[WEIGHT] > 0.0:
        return 0.0
    copy(own, cells, SHORT_CELLS)
    if past.leg_variance:  # the error of the ratio grows as x leaves the range that it had
        subtract(own, SHORT_CELL, SHORT_CELL, past.slope, header_at(sums).hedge.scale)
        leverage = _square_about(shift(own, SHORT_CELL), past.leg_mean) / past.leg_variance
        drift += past.variance * past.unseen * leverage
    square = _square_about(own, past.mean)
    if square < least * max(wildness, 1.0):
        return 0.0
    return _statistic(past, square / max(wildness, 1.0), length, drift, 1.0)


def _test_scatter(
    past: Reference, sums: Doubles, blocks: Blocks, first: int, length: float, wildness: float
) -> float:
    """A wandering mean may account for any distance in time, but not for the scatter in blocks."""
    weight = within = widest = 0.0
    for k in range(first, blocks.count):
        weight += blocks.items[k].weight
        within += sums[blocks.items[k].place + DEVIANCE]
        widest = max(widest, blocks.items[k].length)
    # Squares forget twice as fast as values do, which doubles the degrees of freedom.
    freedom = 2.0 * length_of(blocks, first, blocks.count) / widest
    scatter = within / weight / max(wildness, 1.0)
    return _statistic(past, scatter, 2.0 * length, past.walk * widest / 6.0, freedom)


def _square_about(cell: Doubles, mean: float) -> float:
    return cell[DEVIANCE] / cell[WEIGHT] + pow(cell[MEAN_HIGH] - mean + cell[MEAN_LOW], 2.0)


def _statistic(
    past: Reference, square: float, length: float, drift: float, freedom: float
) -> float:
    """The likelihood ratio of a mean square over so many samples.

    `drift` is the variance of how far their mean may have moved, with its degrees of `freedom`.
    """
    expected = past.variance * (1.0 + past.unseen) / (1.0 - past.unseen) + drift
    if not square > expected:
        return 0.0
    ratio, share = square / max(expected, 1e-300), drift / max(expected, 1e-300)
    # Degrees of freedom, by Satterthwaite's rule.
    own = _share_of_the_mean(past.lam * length, past.hurst)
    known = 1.0 / (past.unseen + (share * share / _MOVES if past.walk else 0.0))
    new = 1.0 / (own * (1.0 - share) * (1.0 - share) + share * share / freedom)
    return (known + new) * log((known + new * ratio) / (known + new)) - new * log(ratio)


def _share_of_the_mean(length: float, hurst: float) -> float:
    """About the variance of a mean over so many time constants, as a share of the path's."""
    return pow(1.0 + length / 2.0, -min(2.0 - 2.0 * hurst, 1.0))
