"""The step of a stream, from the intervals between its ticks."""

import math

import numpy as np

from fou_stream.core.native import Array

JITTER = 0.35  # of a step; more takes irregular ticks for a logger's, less refuses a shaky one
_LONGEST_SILENCE = 2.0  # times all other steps together, for it to count towards the rate of events
_FILLED = 0.9  # of the intervals, that a step for irregular readings must span


def regular_step(steps: Array) -> float | None:
    """The step of a logger or a scrape, if these are one's, as the roundest number that fits."""
    if (step := float(steps[0])) == steps.min() == steps.max() == round(step) > 0:
        return step
    step = float(np.median(steps[steps > 0]))
    if np.mean(np.abs(steps / step - 1) < JITTER) < 0.5:
        return None
    for _ in range(2):
        single = steps[np.abs(steps / step - 1) < 2 * JITTER]
        step = float(single.mean())
    slack = max(3 * float(single.std()) / math.sqrt(len(single)), 1e-6 * step)
    rounded = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(candidate for candidate in rounded if abs(candidate - step) <= slack)


def event_step(steps: Array) -> float:
    """A power of ten that holds a few events, and is no finer than the clock that stamped them."""
    resolution, usual = steps[steps > 0].min(), np.sort(steps)
    # One silence, such as that after a packet with a wrong date, must not decide it.
    while len(usual) > 2 and usual[-1] > _LONGEST_SILENCE * usual[:-1].sum() > 0:
        usual = usual[:-1]
    step = 10.0 ** math.ceil(math.log10(2 * usual.mean()))
    return max(step, float(f"{resolution:.2g}"))


def spanning_step(steps: Array) -> float:
    """A round step in which irregular readings seldom fail to come."""
    longest = float(np.quantile(steps[steps > 0], _FILLED))
    unit = 10.0 ** math.floor(math.log10(longest))
    return next(float(f"{m * unit:.1g}") for m in (1, 2, 5, 10, 20) if m * unit >= longest)
