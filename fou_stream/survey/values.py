"""What a stream's values show without a fit: a marker, filled gaps, and a counter."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from fou_stream.core.native import Array

_LOW_CODE = re.compile(r"-(1|[1-9]00+|99+(\.9+)?|32767|32768|2147483648|1e\+\d+)")
_HIGH_CODE = re.compile(r"999+(\.9+)?|32767|65535|2147483647|4294967295|1e\+\d+")
_APART = 3.0  # times the spread of the other values, that a marker lies from them all
_MANY_VALUES = 12  # that are distinct and not negative, beside which a negative one is foreign
RESETS = 0.03  # share of a counter's readings that may be falls
_SURGE = 2.0  # times the largest rise, which a wrap may need
_DEEP, _LONGEST_DIP = 8.0, 4  # usual rises that a counter's dip falls by, and its polls
_FEWEST = 100  # values, to tell fills in
_DECIMALS = 10.0 ** np.arange(6)
_ROUNDINGS = 2.5  # a line of rounded values bends by up to 2 units of their last decimal
# Fills come in runs of at least so many, and are that share of the values. Of the other values, at
# most this share may look like one, since those are lost too.
_LONG_RUN, _FILLED, _BY_CHANCE = 5, 0.005, 0.02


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
    """Those to half or more, which no reset makes. A deep dip that is soon made up is none."""
    values = values[~np.isnan(values)]
    rises = np.diff(values)
    falls = np.flatnonzero((rises < 0) & (2 * values[1:] >= values[:-1]))
    if not len(falls) or not (rises > 0).any():
        return len(falls)
    later = values[np.minimum(falls + 1 + _LONGEST_DIP, len(values) - 1)]
    deep = -rises[falls] > _DEEP * np.median(rises[rises > 0])
    return int(np.count_nonzero(~(deep & (later >= values[falls]))))


def find_fills(values: Array) -> float | None:
    """The setting `filled`, if long stretches are held or straight and the rest hardly ever is."""
    known = values[~np.isnan(values)]
    if len(known) < _FEWEST or is_counter(known):
        return None
    steps = _changes(values)
    # A floor or a ceiling holds the values too.
    inner = (values > known.min()) & (values < known.max()) & (values != 0)
    held, tolerance = inner & (steps == 0), _ROUNDINGS * _resolution(known)
    straight = inner & (np.abs(_changes(steps)) < tolerance) & ~held
    if _are_fills(straight) and _are_fills(straight | held):
        return tolerance
    return 0.0 if _are_fills(held) else None


def _resolution(values: Array) -> float:
    """The last decimal that they have, or else about that of single precision."""
    unit = 10.0 ** math.floor(math.log10(np.abs(values).max() or 1))
    units = unit / _DECIMALS
    likely = units[_are_whole(values[:_FEWEST] / units[:, None])]  # which spares most passes
    return float(next((each for each in likely if _are_whole(values / each)), unit * 1e-6))


def _are_whole(rows: Array) -> NDArray[np.bool_]:
    return np.asarray(np.abs(rows - np.rint(rows)).max(axis=-1) < 1e-3)


def _changes(values: Array) -> Array:
    """The first is NaN."""
    return values - np.concatenate(([np.nan], values[:-1]))


def _are_fills(suspect: NDArray[np.bool_]) -> bool:
    if np.count_nonzero(suspect) < _LONG_RUN:
        return False
    edges = np.flatnonzero(np.diff(suspect, prepend=False, append=False))
    runs = edges[1::2] - edges[::2]
    filled, by_chance = runs[runs >= _LONG_RUN].sum(), runs[runs < _LONG_RUN]
    # A run of 2 to 4 may be either, but by chance it comes far less often than one of 1.
    rest = len(suspect) - runs.sum()
    return bool(
        _FILLED * len(suspect) < filled < rest and np.sum(by_chance == 1) < _BY_CHANCE * rest
    )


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
