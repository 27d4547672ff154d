"""A zero-order hold, which carries the coarse levels of the pyramid over short holes.

One missing sample voids every output that spans it, so a few percent missing would leave no coarse
scale. From level 2 up, the pyramid is therefore built on samples in which the last value is held
through a short hole. The finer levels are left as they are. Holding adds a little white noise,
which `inference` allows for from the count that is kept here.
"""

from math import isnan

from fou_stream.core.layout import HELD_LEVEL, MAX_CHUNK, Hold
from fou_stream.core.native import NAN, Doubles, copy, empty, is_cut, shift


def hold(
    held: Doubles,
    state: Hold,
    samples: Doubles,
    count: int,
    longest: int,
    weight: float,
    growth: float,
) -> float:
    """Write samples[0:count+1] with holes of up to `longest` filled, and return their weight.

    The k-th sample of a hole weighs k times, since its error adds to those before it.
    """
    if not isnan(samples[0]):
        state.value = samples[0]
        state.run = 0.0
    held[0] = state.value
    total = 0.0
    for i in range(1, count + 1):
        run = state.run
        if not isnan(samples[i]):
            if not isnan(state.value):
                total += weight * 0.5 * run * (run + 1.0)
            state.value = samples[i]
            state.run = 0.0
        elif run < longest and not is_cut(samples[i]):
            state.run = run + 1.0
        elif not isnan(state.value):
            state.value = NAN
            state.broken = 1.0
        held[i] = state.value
        weight *= growth
    return total


def climb(
    result: Doubles, state: Hold, steps: Doubles, recent: Doubles, span: int, start: int, count: int
) -> None:
    """From `count` held steps of level 0, write those of level 2.

    `recent` is the pyramid's. A step of it that is not missing is the same when held.
    """
    level_steps = empty(MAX_CHUNK + 2)
    copy(shift(level_steps, 2), steps, count)
    for level in range(HELD_LEVEL):
        kept = shift(state.steps, 2 * level)
        for i in range(2):
            plain = recent[(level + 1) * span - 2 + i]
            level_steps[i] = kept[i] if isnan(plain) else plain
        copy(kept, shift(level_steps, count), 2)
        odd = start & 1
        count = (count + odd) >> 1
        start >>= 1
        for i in range(count):
            three = shift(level_steps, 1 - odd + 2 * i)
            result[i] = 0.5 * ((three[0] + three[1]) + (three[1] + three[2]))
        copy(shift(level_steps, 2), result, count)
