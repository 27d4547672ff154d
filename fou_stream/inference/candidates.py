"""A candidate is the plain model with some terms of `effects`, on a range of octaves.

It is packed into one whole number, and a set of terms has a bit for each.
"""

from __future__ import annotations

import cython
import numpy as np

from fou_stream.inference import effects
from fou_stream.inference.options import effect_bits

if not cython.compiled:
    from fou_stream.core.native import Doubles, pointer, whole
    from fou_stream.inference.layout import CANDIDATE

_GROUPS = (effects.PATH_TERMS, effects.AMOUNT_TERMS, effects.REFINEMENTS, (effects.SLOPE,))
_TABLE = np.array(
    [(effect_bits([term.effect]), *term[1:]) for group in _GROUPS for term in group], float
).T.copy()
_EFFECT, _PARAMETER, _LOW = pointer(_TABLE[0]), pointer(_TABLE[1]), pointer(_TABLE[2])
_HIGH, _PRICE, _DOUBT = pointer(_TABLE[3]), pointer(_TABLE[4]), pointer(_TABLE[5])
TERM_COUNT = _TABLE.shape[1]
_OCTAVE_BITS = 5


def _mask(group: object) -> int:
    in_group = [each is group for each in _GROUPS for _ in each]
    return sum([flag << i for i, flag in enumerate(in_group)])


PATH_TERMS, AMOUNT_TERMS = _mask(_GROUPS[0]), _mask(_GROUPS[1])
REFINEMENTS, SLOPE = _mask(_GROUPS[2]), _mask(_GROUPS[3])


def candidate_of(first: int, last: int, terms: int) -> int:
    return first | last << _OCTAVE_BITS | terms << 2 * _OCTAVE_BITS


def fitted(fit: Doubles) -> int:
    """The candidate that this is a fit of."""
    return whole(fit[CANDIDATE])


def first_of(candidate: int) -> int:
    return candidate & (1 << _OCTAVE_BITS) - 1


def last_of(candidate: int) -> int:
    return first_of(candidate >> _OCTAVE_BITS)


def terms_of(candidate: int) -> int:
    return candidate >> 2 * _OCTAVE_BITS


def with_terms(candidate: int, terms: int) -> int:
    return candidate_of(first_of(candidate), last_of(candidate), terms)


def with_first(candidate: int, first: int) -> int:
    return candidate_of(first, last_of(candidate), terms_of(candidate))


def lowest(bits: int) -> int:
    """One member of a set, or 0 if it is empty."""
    return bits & -bits


def size_of(bits: int) -> int:
    size = 0
    while bits:
        bits -= lowest(bits)
        size += 1
    return size


def effects_of(terms: int) -> int:
    found = 0
    for i in range(TERM_COUNT):
        if terms >> i & 1:
            found |= whole(_EFFECT[i])
    return found


def terms_for(wanted: int) -> int:
    """Every term of these effects."""
    terms = 0
    for i in range(TERM_COUNT):
        if whole(_EFFECT[i]) & wanted:
            terms |= 1 << i
    return terms


def terms_on(parameter: int) -> int:
    terms = 0
    for i in range(TERM_COUNT):
        if _PARAMETER[i] == parameter:
            terms |= 1 << i
    return terms


def parameter_of(term: int) -> int:
    return whole(_PARAMETER[size_of(term - 1)])


def clashing(terms: int) -> int:
    """The terms that share an effect or a parameter with one of these."""
    found = terms_for(effects_of(terms))
    for i in range(TERM_COUNT):
        if terms >> i & 1:
            found |= terms_on(whole(_PARAMETER[i]))
    return found


def parameters_in(terms: int) -> int:
    """How many of them set a parameter free, rather than fix it."""
    count = 0
    for i in range(TERM_COUNT):
        if terms >> i & 1 and _LOW[i] < _HIGH[i]:
            count += 1
    return count


def set_bounds(terms: int, low: Doubles, high: Doubles) -> None:
    for i in range(TERM_COUNT):
        if terms >> i & 1:
            low[whole(_PARAMETER[i])] = _LOW[i]
            high[whole(_PARAMETER[i])] = _HIGH[i]


def price_of(terms: int) -> float:
    return _total(_PRICE, terms)


def doubt_of(terms: int) -> float:
    return _total(_DOUBT, terms)


def _total(column: Doubles, terms: int) -> float:
    total = 0.0
    for i in range(TERM_COUNT):
        if terms >> i & 1:
            total += column[i]
    return total
