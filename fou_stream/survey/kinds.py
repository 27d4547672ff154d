"""Whether a stream's values are a level, amounts, a counter or events."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import Kind
from fou_stream.estimator import FOU
from fou_stream.feeds.names import names_a_level, names_amounts
from fou_stream.inference.results import Estimate, Interval
from fou_stream.survey.findings import Fact, Finding, finding
from fou_stream.survey.periods import find_period
from fou_stream.survey.profile import Context
from fou_stream.survey.values import is_counter

_OF_COUNTERS = re.compile(r"_total($|\{)")  # as Prometheus names them
FEWEST = 100  # values, for a fit to tell the kinds apart
_SURE = 500  # values, from which a clear finding is final
_CLEAR = 0.15  # the distance of α's band from 1, which is the border between the kinds
# The low end of the band for H as a level: of a plain fit, of any other, and under a cycle, whose
# removal scales the steps and so makes amounts wander.
_ROUGHEST, _ROUGH, _ROUGH_CYCLIC = 0.01, 0.04, 0.15
_VAGUE = 0.4  # the width of a band for H; values that are vague as both kinds stay a level
_SMOOTH = 0.95  # H, as amounts
_SWING = 1.25  # from its low values to its high, that traffic has at least, and a price does not
# λ dt. Beyond the first, a level is the same process as amounts with a short memory on top. It is
# taken for those if it then has long memory too, or beyond the second.
_QUICK, _FORGETFUL = 0.45, 0.8
_HIDDEN_BY_SKEW = 0.25  # the H of logarithms up to which their values can pass for amounts
_SKEWED = 1.5  # times steadier that the logarithms' changes must be
# Events come in bursts or have few sizes; readings are polled, and alike. These are sds over means.
_BURSTY, _FEW_SIZES, _POLLED, _ALIKE = 1.25, 12, 0.7, 0.25


class KindChoice(NamedTuple):
    """It is `final` if more values would hardly change it, and `sure` if these gave evidence."""

    kind: Kind
    reason: Finding
    final: bool
    sure: bool


def find_kind(values: Array, intervals: Array | None, context: Context) -> KindChoice:
    """From the values in their order, and their `intervals` if those are irregular.

    A name settles a tie, and never overrules the values.
    """

    def chosen(kind: Kind, why: str, final: bool, sure: bool = True, **facts: Fact) -> KindChoice:
        return KindChoice(kind, finding("kind", kind=kind, why=why, **facts), final, sure)

    known = values[~np.isnan(values)]
    if context.declared == "counter" or (context.declared == "price" and (known > 0).all()):
        return chosen(context.declared, "declared", context.declared == "counter")
    may_count, falls = context.declared != "gauge", bool((np.diff(known) < 0).any())
    if may_count and is_counter(known):
        return chosen("counter", "rises", len(known) >= FEWEST and not (known % 1).any())
    if may_count and not falls and _OF_COUNTERS.search(context.name):
        return chosen("counter", "name", False)
    # A feed that was idle at first is judged from where it woke.
    moved = np.flatnonzero(np.abs(values - known[:1].sum()) > 0)
    values = values[moved[0] - 1 if len(moved) else 0 :]
    count = int(np.count_nonzero(~np.isnan(values)))
    amounts, why, clear, facts = _compare(values, count, context.name)
    unsure = why in ("tie", "wanders") and not (clear or names_amounts(context.name))
    if unsure and _is_rough_in_logarithms(values):
        return chosen("price", "logarithms", False)
    are_events = intervals is not None and _are_events(known, intervals, context.name)
    kind: Kind = "event" if are_events else "increment"
    final = clear and count >= _SURE
    return chosen(kind if amounts else "level", why, final, falls and why != "unknown", **facts)


def _are_events(amounts: Array, intervals: Array, name: str) -> bool:
    """Or else they are readings, whose sum over a step would only tell how often they came."""
    if amounts.min(initial=0) < 0:
        return False
    spread = intervals.std() / intervals.mean()
    if spread > _BURSTY or len(np.unique(amounts)) <= _FEW_SIZES:
        return True
    alike = amounts.std() < _ALIKE * amounts.mean()
    return sum([alike, spread < _POLLED, not names_amounts(name)]) < 2


def _is_rough_in_logarithms(values: Array) -> bool:
    """As a variance is; and whether those are clearly the better scale, by Box and Cox's rule."""
    if not np.nanmin(values) > 0:
        return False
    logs = np.log(values)
    changes = np.diff(np.exp(np.minimum(logs - np.nanmean(logs), 300)))
    if not np.nanvar(changes) > _SKEWED * np.nanvar(np.diff(logs)) or find_period(np.diff(logs)):
        return False
    path = _fit(values, "price", None)
    if path is None or path.hurst is None or _is_doubtful(path):
        return False
    return path.hurst.low > _ROUGH and path.hurst.value < _HIDDEN_BY_SKEW


def _compare(values: Array, count: int, name: str) -> tuple[bool, str, bool, dict[str, Fact]]:
    """Whether they are amounts, why, whether that is clear, and the figures if it is a tie."""
    named = names_amounts(name) or (False if names_a_level(name) else None)
    period = None
    level = _fit(values, "level", None) if count >= FEWEST else None
    if level is None or level.alpha is None:
        return bool(named), "unknown", False, {}
    if not (plain := _is_plain(level)) and (period := find_period(np.diff(values))):
        level = _fit(values, "level", period) or level
    quick = level.lam is not None and level.lam.value > _QUICK
    amounts = (
        None if plain and not (quick or _is_rough(level)) else _fit(values, "increment", period)
    )
    if amounts and amounts.hurst and amounts.hurst.value < _SMOOTH and "overlap" in amounts.effects:
        return True, "moving_mean", False, {}
    if not (_is_doubtful(level) or _is_rough(level) or quick):
        return False, "wanders", bool(plain and level.hurst and level.hurst.low > _CLEAR), {}
    if amounts is None or amounts.hurst is None:
        border = amounts is not None and amounts.alpha is not None and amounts.alpha.low < 1
        return border and _is_doubtful(level), "fits_better", False, {}
    if _is_doubtful(level) and amounts.hurst.high < 1:
        return True, "scatters", amounts.hurst.high < 1 - _CLEAR, {}
    likelier = _fits_better_as_amounts(level, amounts)
    if quick and level.lam and level.hurst:
        likelier |= level.lam.value > _FORGETFUL or level.hurst.low > 0.5
    facts: dict[str, Fact] = {
        f"{kind}_{end}": getattr(estimate.hurst, end, None)
        for kind, estimate in (("level", level), ("amounts", amounts))
        for end in ("low", "high")
    }
    return likelier if named is None else named, "tie", False, facts | {"named": named is not None}


def may_be_traffic(level: Estimate | None, values: Array, name: str) -> bool:
    """Amounts whose days are not alike can pass for a rough level, or one with some effect."""
    values = values[~np.isnan(values)]
    if level is None or names_a_level(name) or not len(values) or values.min() < 0:
        return False
    uneven = "cycle" in level.effects and not _is_plain(
        replace(level, effects=level.effects - {"cycle"})
    )
    if not (uneven or _is_rough(level)):
        return False
    low, high = np.quantile(values, [0.05, 0.95])
    return bool(high > _SWING * low)


def is_sound(amounts: Estimate | None) -> bool:
    if amounts is None or amounts.hurst is None:
        return False
    is_flagged = bool(amounts.flags & {"poor_fit", "doubtful_kind"})
    return amounts.hurst.low < _SMOOTH and _width(amounts.hurst) < _VAGUE and not is_flagged


def likelier_kind(level: Estimate | None, amounts: Estimate | None, traffic: bool) -> Kind | None:
    """From the estimates of the same values as either kind; None if they cannot tell."""
    if level is None or amounts is None:
        return None
    if traffic and is_sound(amounts):
        return "increment"
    if (doubted := "doubtful_kind" in level.flags) != ("doubtful_kind" in amounts.flags):
        return "increment" if doubted else "level"
    if _fits_better_as_amounts(level, amounts):
        return "increment"
    return "level" if level.hurst else None


def _fits_better_as_amounts(level: Estimate, amounts: Estimate) -> bool:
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
