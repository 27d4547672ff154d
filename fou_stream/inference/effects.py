"""The terms that a fit may add to the plain model, and what the data must show for each."""

import math
from typing import NamedTuple

from fou_stream.inference.parameters import (
    AVERAGING,
    LINE,
    PATH_NOISE,
    SHORT_RANGE,
    STEP_NOISE,
    WANDER,
)


class Term(NamedTuple):
    """One parameter of `spectrum`, set free between `low` and `high`.

    Attributes
    ----------
    effect
        What users are told.
    price
        By how much it must lower χ² to be fitted. A lower price finds weaker effects, and costs
        accuracy on clean data.
    doubt
        By how much it must lower χ² for the bands to allow for it. Less doubt gives fewer silent
        errors, and wider bands on clean data.

    benchmarks/effects.py measures both sides of both trades.
    """

    effect: str
    parameter: int
    low: float
    high: float
    price: float
    doubt: float


_LOUDEST = 1e6  # noise, as a multiple of the amplitude
_LONGEST = 0.95  # φ; a longer memory than 20 steps is not short range
_WIDEST = 1e-3  # wander that outgrows the steps' own noise within 32 samples is a path

_SMOOTHING = Term("short_range", SHORT_RANGE, 0.0, _LONGEST, 10.0, 1.5)
_ALTERNATION = Term("short_range", SHORT_RANGE, -_LONGEST, 0.0, 12.5, 6.0)
_BOUNCE = Term("noise", PATH_NOISE, 0.0, _LOUDEST, 8.0, 2.2)
# Most means are of many points, and holding the parameter at or near 1 then keeps the bands narrow.
_MEANS = Term("averaging", AVERAGING, 1.0, 1.0, 9.0, 3.0)
_SHORT_MEANS = Term("averaging", AVERAGING, 0.0, 1.0, 12.0, 7.0)
_TREND = Term("level_shift", LINE, 0.0, math.inf, 14.0, 6.0)
SLOPE = _TREND._replace(effect="")  # of a path that was given as amounts; it is no effect

# Within an effect, the term that it usually means comes first.
PATH_TERMS = (
    _BOUNCE,
    _SHORT_MEANS,
    _MEANS,
    _MEANS._replace(low=0.96, high=0.96, price=9.5),
    _SMOOTHING._replace(price=16.0, doubt=7.0),
    _ALTERNATION,
    _TREND,
)
AMOUNT_TERMS = (
    _SMOOTHING,
    _ALTERNATION,
    _BOUNCE._replace(price=12.0, doubt=4.0),
    Term("noise", STEP_NOISE, 0.0, _LOUDEST, 9.0, 2.0),
    _SHORT_MEANS._replace(price=14.0, doubt=8.0),
    Term("level_shift", WANDER, 0.0, _WIDEST, 9.0, 3.0),
    _TREND,
)
# Tried only in place of another term for the same effect.
REFINEMENTS = tuple(_MEANS._replace(low=share, high=share, price=9.5) for share in (0.98, 0.94))
