"""Whether a stream's values are a level, amounts, a counter or events."""

import re
from typing import NamedTuple

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import Kind
from fou_stream.estimator import FOU
from fou_stream.inference.results import Estimate, Interval
from fou_stream.survey.periods import find_period
from fou_stream.survey.values import is_counter

_OF_AMOUNTS = re.compile(
    r"(?<![a-z])(bytes?|bits|octets|packets|pkts|counts?|requests?|returns?|volume|size|qty|"
    r"quantity|trades|hits|errors|traffic|total|[kmg]?bps)(?![a-z])"
)
_OF_LEVELS = re.compile(r"(?<![a-z])(price|close|spread|temp|temperature|level|depth|rtt)(?![a-z])")
FEWEST = 100  # values, for a fit to tell the kinds apart
_SURE, _SETTLED = 500, 2000  # values, from which a clear finding or any finding is final
_CLEAR = 0.15  # the distance of α's band from 1, which is the border between the kinds
# The low end of the band for H as a level: of a plain fit, of any other, and under a cycle, whose
# removal scales the steps and so makes amounts wander.
_ROUGHEST, _ROUGH, _ROUGH_CYCLIC = 0.01, 0.04, 0.15
_VAGUE = 0.4  # the width of a band for H; values that are vague as both kinds stay a level
_SMOOTH = 0.95  # H, as amounts
# λ dt. Beyond the first, a level is the same process as amounts with a short memory on top. It is
# taken for those if it then has long memory too, or beyond the second.
_QUICK, _FORGETFUL = 0.45, 0.8


class Finding(NamedTuple):
    """It is `final` if more values would hardly change it."""

    kind: Kind
    why: str
    final: bool = False


def names_amounts(name: str) -> bool:
    return bool(_OF_AMOUNTS.search(_words(name)))


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def find_kind(values: Array, irregular: bool, name: str = "") -> Finding:
    """From the values in their order. A name settles a tie, and never overrules them."""
    values = values.astype(np.float64, copy=False)
    known = values[~np.isnan(values)]
    if is_counter(known):
        final = len(known) >= (FEWEST if (known % 1 == 0).all() else _SETTLED)
        return Finding(
            "counter", "read as a counter, since the values only rise or start again", final
        )
    amounts, why, final = _compare(values, len(known), name)
    if not amounts:
        return Finding("level", f"read as a level, {why}", final)
    if irregular and known.min(initial=0) >= 0:
        return Finding("event", f"read as events at irregular times, {why}", final)
    return Finding("increment", f"read as amounts per step, {why}", final)


def _compare(values: Array, count: int, name: str) -> tuple[bool, str, bool]:
    """Whether they are amounts, why, and whether that is final."""
    named = names_amounts(name) or (False if _OF_LEVELS.search(_words(name)) else None)
    period = None
    level = _fit(values, "level", None) if count >= FEWEST else None
    if level is None or level.alpha is None:
        return bool(named), "as the values cannot tell", count >= _SETTLED
    if not (plain := _is_plain(level)) and (period := find_period(np.diff(values))):
        level = _fit(values, "level", period) or level
    quick = level.lam is not None and level.lam.value > _QUICK
    amounts = (
        None if plain and not (quick or _is_rough(level)) else _fit(values, "increment", period)
    )
    if amounts and amounts.hurst and amounts.hurst.value < _SMOOTH and "overlap" in amounts.effects:
        return True, "since each value is a moving mean of amounts", count >= _SETTLED
    if not (_is_doubtful(level) or _is_rough(level) or quick):
        final = plain and count >= _SURE and level.hurst is not None and level.hurst.low > _CLEAR
        return False, "since the values wander", final or count >= _SETTLED
    if amounts is None or amounts.hurst is None:
        border = amounts is not None and amounts.alpha is not None and amounts.alpha.low < 1
        if border and _is_doubtful(level):
            return True, "since as a level they fit worse", count >= _SETTLED
        return False, "since as amounts they have no H", count >= _SETTLED
    if _is_doubtful(level) and amounts.hurst.high < 1:
        final = count >= _SURE and amounts.hurst.high < 1 - _CLEAR
        return True, "since the values scatter about a mean", final or count >= _SETTLED
    likelier = fits_better_as_amounts(level, amounts)
    if quick and level.lam and level.hurst:
        likelier |= level.lam.value > _FORGETFUL or level.hurst.low > 0.5
    both = f"H is {_band(level)} as a level, and {_band(amounts)} as amounts"
    by = "" if named is None else "by its name, "
    why = f"{by}though the values cannot settle it: {both}; --kind chooses"
    return likelier if named is None else named, why, count >= _SETTLED


def fits_better_as_amounts(level: Estimate, amounts: Estimate) -> bool:
    """From the estimates of the same values as either kind."""
    if amounts.hurst is None:
        return False
    if level.hurst and min(_width(level.hurst), _width(amounts.hurst)) > _VAGUE:
        return False
    sound = amounts.hurst.value < _SMOOTH and "poor_fit" not in amounts.flags
    return _is_doubtful(level) or (_is_rough(level) and sound)


def _width(band: Interval[float]) -> float:
    return band.high - band.low


def _is_plain(level: Estimate) -> bool:
    return not (level.flags - {"no_mean_reversion"} or level.effects)


def _is_doubtful(level: Estimate) -> bool:
    return "doubtful_kind" in level.flags or level.hurst is None


def _is_rough(level: Estimate) -> bool:
    """So rough a path is seldom real. Amounts read as one, above all if it needs an effect."""
    least = _ROUGH_CYCLIC if "cycle" in level.effects else _ROUGHEST if _is_plain(level) else _ROUGH
    return level.hurst is not None and level.hurst.low < least


def _fit(values: Array, kind: Kind, period: float | None) -> Estimate | None:
    estimator = FOU(kind=kind, period=period)
    estimator.update_many(values)
    return estimator.estimate()


def _band(estimate: Estimate) -> str:
    hurst = estimate.hurst
    return f"{hurst.low:.2f} to {hurst.high:.2f}" if hurst else "out of range"
