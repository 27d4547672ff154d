"""What a candidate's terms come to. A set of terms has a bit for each row of `effects.TERMS`."""

from fou_stream.core.native import bit, has, vector
from fou_stream.inference.fit.records import Candidate
from fou_stream.inference.model.effects import TERMS
from fou_stream.inference.model.records import Penalty, Theta


def is_same(one: Candidate, other: Candidate) -> bool:
    return one.first == other.first and one.last == other.last and one.terms == other.terms


def with_terms(candidate: Candidate, terms: int) -> Candidate:
    return Candidate(candidate.first, candidate.last, terms)


def with_first(candidate: Candidate, first: int) -> Candidate:
    return Candidate(first, candidate.last, candidate.terms)


def lowest(members: int) -> int:
    """The set with just the first of these members."""
    return members & -members


def size_of(members: int) -> int:
    size = 0
    while members:
        members -= lowest(members)
        size += 1
    return size


def effects_of(terms: int) -> int:
    found = 0
    for i in range(TERMS.count):
        if has(terms, i):
            found |= TERMS.items[i].effect
    return found


def terms_for(effects: int) -> int:
    terms = 0
    for i in range(TERMS.count):
        if TERMS.items[i].effect & effects:
            terms |= bit(i)
    return terms


def terms_in(family: int) -> int:
    terms = 0
    for i in range(TERMS.count):
        if TERMS.items[i].family == family:
            terms |= bit(i)
    return terms


def terms_on(parameter: int) -> int:
    terms = 0
    for i in range(TERMS.count):
        if TERMS.items[i].parameter == parameter:
            terms |= bit(i)
    return terms


def parameter_of(terms: int) -> int:
    """Of the first of them."""
    return TERMS.items[size_of(lowest(terms) - 1)].parameter


def clashing(terms: int) -> int:
    """The terms that share an effect or a parameter with one of these."""
    found = terms_for(effects_of(terms))
    for i in range(TERMS.count):
        if has(terms, i):
            found |= terms_on(TERMS.items[i].parameter)
    return found


def free_parameters(terms: int) -> int:
    count = 0
    for i in range(TERMS.count):
        if has(terms, i) and TERMS.items[i].low < TERMS.items[i].high:
            count += 1
    return count


def set_bounds(terms: int, low: Theta, high: Theta) -> None:
    for i in range(TERMS.count):
        if has(terms, i):
            term = TERMS.items[i]
            vector(low)[term.parameter], vector(high)[term.parameter] = term.low, term.high


def penalty_of(terms: int) -> Penalty:
    total = Penalty(0.0, 0.0)
    for i in range(TERMS.count):
        if has(terms, i):
            total = plus(total, TERMS.items[i].penalty, 1.0)
    return total


def plus(total: Penalty, more: Penalty, times: float) -> Penalty:
    return Penalty(
        total.selection + times * more.selection, total.confidence_set + times * more.confidence_set
    )
