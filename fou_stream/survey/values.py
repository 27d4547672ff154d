"""What a stream's values show without a fit: a marker, a counter, and what distorts H."""

import re

import numpy as np

from fou_stream.core.native import Array
from fou_stream.core.settings import Settings
from fou_stream.survey.findings import Finding, finding

_LOW_CODE = re.compile(r"-(1|[1-9]00+|99+(\.9+)?|32767|32768|2147483648|1e\+\d+)")
_HIGH_CODE = re.compile(r"999+(\.9+)?|32767|65535|2147483647|4294967295|1e\+\d+")
_APART = 3.0  # times the spread of the other values, that a marker lies from them all
_MANY_VALUES = 12  # that are distinct and not negative, beside which a negative one is foreign
RESETS = 0.03  # share of a counter's readings that may be falls
_SURGE = 2.0  # times the largest rise, which a wrap may need
_SKEWED = 1.2  # times steadier that the logarithms' changes must be, for them to be suggested
_FEW_ZEROS = 0.02  # share of the amounts; with more, the rule for zeros would shape the logarithms
_NEAR_TOP, _AT_CEILING = 0.01, 0.05  # of the amounts' range; and the share of them that lie there
_FEWEST = 100  # values, to judge their distribution by
# Shares of a path's steps that do not move, and of its moves that undo the last. A walk has the
# first where a tick is some three sds of a step, and more of the second, the coarser the tick.
_STILL, _UNDONE = 0.7, 0.6
DISTORTIONS = SKEWED, CEILING, COARSE_TICKS = tuple(
    map(finding, ("skewed", "ceiling", "coarse_ticks"))
)


def find_marker(values: Array) -> float | None:
    """A code such as -9999, which stands apart from all other values and means a missing one."""
    values = values[~np.isnan(values)]
    for code, spelling in ((values.min(initial=0), _LOW_CODE), (values.max(initial=0), _HIGH_CODE)):
        if not spelling.fullmatch(f"{code:.10g}"):
            continue
        others = values[values != code]
        if len(distinct := np.unique(others)) < _MANY_VALUES:
            continue
        gap, spread = np.abs(others - code).min(), np.ptp(np.quantile(others, [0.05, 0.95]))
        foreign = code < 0 <= distinct[0] and gap > np.median(np.diff(distinct))
        if gap > _APART * spread > 0 or (foreign and len(values) - len(others) > 1):
            return float(code)
    return None


def is_counter(values: Array) -> bool:
    """Whether they rise, but for a few falls to less than half, which are resets or wraps."""
    values = values[~np.isnan(values)]
    rises = np.diff(values)
    falls = rises < 0
    if values.min(initial=0) < 0 or np.count_nonzero(rises > 0) < 3 + 4 * falls.sum():
        return False
    return bool(falls.mean() <= RESETS and not shallow_falls(values))


def shallow_falls(values: Array) -> int:
    """Those to half or more, which no reset makes."""
    values = values[~np.isnan(values)]
    return int(np.count_nonzero((values[1:] < values[:-1]) & (2 * values[1:] >= values[:-1])))


class Wraps:
    """Tells a counter's wraps from its resets, as its readings come."""

    def __init__(self) -> None:
        self._last = np.empty(0)
        self._largest_rise = 0.0
        self._falls = 0
        self._wraps = {32: 0, 64: 0}

    def see(self, totals: Array) -> None:
        totals = np.concatenate([self._last, totals[~np.isnan(totals)]])
        self._last, rises = totals[-1:].copy(), totals[1:] - totals[:-1]
        self._largest_rise = max(self._largest_rise, rises.max(initial=0))
        falls = rises < 0
        if not falls.any():
            return
        self._falls += int(falls.sum())
        for bits in self._wraps:
            room = 2.0**bits
            near_top = (room / 2 < totals.max(initial=0) <= room) & (totals[:-1] <= room)
            wrapped = falls & near_top & (rises + room <= _SURGE * self._largest_rise)
            self._wraps[bits] += int(wrapped.sum())

    @property
    def bits(self) -> int | None:
        """If at least half of the falls look like wraps."""
        return next((bits for bits, n in self._wraps.items() if 2 * n >= max(self._falls, 1)), None)


def distortions(values: Array, settings: Settings) -> list[Finding]:
    """What biases H in the distribution of these amounts or points of a path."""
    values = values[~np.isnan(values)]
    if len(values) < _FEWEST:
        return []
    if not settings.amounts:
        return [COARSE_TICKS] * _has_coarse_ticks(values)
    if settings.log or len(np.unique(values)) < _MANY_VALUES:
        return []
    at_top = values >= values.max() - _NEAR_TOP * np.ptp(values)
    return [SKEWED] * _is_skewed(values) + [CEILING] * bool(at_top.mean() > _AT_CEILING)


def _has_coarse_ticks(path: Array) -> bool:
    """A price that is only held between trades stands still too, but does not undo its moves."""
    steps = np.diff(path)
    moves = steps[steps != 0]
    if not _MANY_VALUES <= len(moves) < (1 - _STILL) * len(steps):
        return False
    return bool(np.mean(moves[1:] == -moves[:-1]) > _UNDONE)


def _is_skewed(amounts: Array) -> bool:
    """Whether their logarithms are clearly the better choice, by Box and Cox's rule."""
    if amounts.min() < 0 or np.mean(amounts == 0) > _FEW_ZEROS:
        return False
    logs = np.log(np.maximum(amounts, amounts[amounts > 0].min() / 2))
    changes = np.diff(np.exp(np.minimum(logs - logs.mean(), 300)))
    return bool(changes.var() > _SKEWED * np.diff(logs).var())
