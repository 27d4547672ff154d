"""Finds the period of a cycle in a whole record, from the lines in its periodogram.

The periodogram is divided by its own smooth level. Without a cycle each ordinate is then about
exponential, however long the record's memory is.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fou_stream.core.native import Array

_FEWEST_SAMPLES = 48
_FEWEST_TURNS = 3.0  # of a cycle; the first is spent on learning it
_FEWEST_LONGER_TURNS = 3.8  # of a longer cycle, to take it over one that it contains
_FEW_TURNS = 12  # with fewer, a line is pulled by its own mirror image unless the taper is full
_PADDING = 8
_CLIP = 0.002  # share at each end that is clipped, so that a few bursts make no lines
_NEIGHBOURS = 24  # the fewest ordinates in a band of the smooth level
_RISK, _CALENDAR_RISK = 1e-3, 1e-3  # of a false line: anywhere, and at each period of the calendar
_HINTED_RISK = 0.02  # and at one of those whose harmonic has been found
_ODD = 3.0  # times the usual evidence, for a period that a calendar has no place for
_MATTERS = 2.6  # standard errors; real feeds have many faint lines that are not worth a period
_HARMONICS = 96  # that are looked at
_STRONG, _MOST_STRONG = 10.0, 24  # a line whose side lobes matter, and how many are taken out
_MULTIPLES = 32  # a cycle may be up to so many times as long as one that it contains
_LONGER = 12.0  # the log likelihood ratio that it must then have
_CHANCE = 5.0  # power that the lines may lose to a rounder period
_CALENDAR_SLACK = 0.02  # and the share of it that they may lose to a period of the calendar
# In samples: days and weeks at the usual steps, and the usual years.
_USUAL = [
    *(
        days * 86_400 / step
        for days in (1, 7)
        for step in (1, 5, 10, 15, 30, 60, 300, 600, 900, 1800, 3600)
    ),
    *(7.0, 12.0, 52.0, 365.25),
]


def find_period(steps: Array, calendar: Sequence[float] = (), size: int = 1) -> float | None:
    """In samples. `steps` are amounts, or the steps of a path, with NaN where they are missing.

    `calendar` has periods that are likelier than others, such as a day. Each of `steps` stands for
    `size` samples.
    """
    known = np.flatnonzero(~np.isnan(steps))
    if len(known) < _FEWEST_SAMPLES or np.ptp(steps[known]) == 0:
        return None
    steps = steps[known[0] : known[-1] + 1]
    ordered, places = np.sort(steps)[: len(known)], np.arange(len(known))  # NaN comes last
    low, high = np.interp(np.array([_CLIP, 1 - _CLIP]) * places[-1], places, ordered)
    if low < high:
        steps, ordered = steps.clip(low, high), ordered.clip(low, high)
    mean = ordered.sum() / len(ordered)
    whole = rest = _Periodogram((steps - mean) / max(ordered[-1] - mean, mean - ordered[0]))
    calendar = [p / size for p in calendar if 2 <= p / size <= len(steps) / _FEWEST_TURNS]
    period = whole.clearest_line(calendar)
    if period is None:
        return None
    period = whole.refined(period)
    if whole.weight(period) < _MATTERS * _doubt(period, calendar, len(steps)):
        return None
    # That line may be a harmonic, or a day within a week. What it leaves will tell.
    most = len(steps) / _FEWEST_LONGER_TURNS
    while True:
        period = whole.refined(period)
        rest = rest.without(period)
        best, evidence = period, 0.0
        for longer in (m * period for m in range(2, _MULTIPLES + 1) if m * period <= most):
            doubt = _doubt(longer, calendar, len(steps))
            doubt = min(doubt, 1.0) if _doubt(period, calendar, len(steps)) > 1 else doubt
            found = rest.evidence(longer) + (1 - doubt) * _LONGER
            # An outage hides most of a day's lines, but a harmonic makes its own one likely.
            if doubt < 1 and not _is_near(period, calendar) and rest.has_line(longer, _HINTED_RISK):
                found = math.inf
            if found > evidence + _LONGER:
                best, evidence = longer, found
        if best == period:
            break
        period = best
    if len(steps) < _FEW_TURNS * period:
        whole = _Periodogram(whole.steps, 0.5)
        period = whole.refined(period)
    rounder = (round(period * size, digits) for digits in range(9))
    return size * whole.rounded(period, calendar, [p / size for p in (*_USUAL, *rounder)])


def _is_near(period: float, calendar: Sequence[float]) -> bool:
    return any(abs(period / each - 1) < 0.03 for each in calendar)


def _doubt(period: float, calendar: Sequence[float], length: int) -> float:
    """The factor on the evidence that it needs. An odd one goes into no period of the calendar."""
    if not calendar or _is_near(period, calendar):
        return 0.5 if calendar else 1.0
    slips = (abs(each / period - round(each / period)) * length / each for each in calendar)
    return 1.0 if min(slips) < 0.5 else _ODD


def _median(values: Array) -> float:
    """NumPy's own takes ten times as long on so few."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


class _Frequencies(NamedTuple):
    """Those of a padded record: in turns over its length, their logarithms, and bands of them."""

    turns: Array
    logs: Array
    bands: list[slice]
    centres: Array


@functools.lru_cache(maxsize=4)  # most streams are looked at when they have the same lengths
def _frequencies(length: int, size: int) -> _Frequencies:
    turns, edges = np.arange(size // 2 + 1) * length / size, [1.0]
    while edges[-1] < turns[-1]:
        edges.append(max(edges[-1] + _NEIGHBOURS, 1.3 * edges[-1]))
    starts = np.searchsorted(turns, edges[: max(len(edges) - 2, 1)]).tolist()
    logs = np.log(np.maximum(turns, 0.5))
    bands = [slice(a, b, _PADDING // 2) for a, b in zip(starts, [*starts[1:], None], strict=True)]
    return _Frequencies(turns, logs, bands, np.array([_median(logs[band]) for band in bands]))


@functools.lru_cache(maxsize=4)
def _taper(length: int, share: float) -> Array:
    """Tapered ends keep slow waves from leaking into the rest."""
    ramp = np.minimum(np.arange(length) + 0.5, np.arange(length, 0, -1) - 0.5)
    return np.asarray(np.sin(np.pi / 2 * np.minimum(ramp / (share * length), 1)) ** 2)


def _smooth_level(power: Array, frequencies: _Frequencies) -> Array:
    """Medians of bands, joined on log scales. Twice, since the first evens out their slopes."""
    _, where, bands, centres = frequencies
    level, further = np.ones(len(power)), min(3, len(bands) - 1)
    for _ in range(2):
        ratios = power / level
        logs = np.log([_median(ratios[band]) / math.log(2) for band in bands])
        # Below the first band the level goes on rising if it was, over the next few.
        rise = min(logs[further] - logs[0], 0) / (centres[further] - centres[0]) if further else 0
        level *= np.exp(np.interp(where, centres, logs) + rise * np.minimum(where - centres[0], 0))
    return level


class _Periodogram:
    def __init__(self, steps: Array, tapered: float = 0.1) -> None:
        self.steps, self.length = steps, len(steps)
        self.taper = _taper(self.length, tapered)
        self.size = _PADDING << (self.length - 1).bit_length()
        waves = np.fft.rfft(np.where(np.isnan(steps), 0, steps) * self.taper, self.size)
        self.power = waves.real**2 + waves.imag**2 + 1e-18
        frequencies = _frequencies(self.length, self.size)
        self.turns, self.level = frequencies.turns, _smooth_level(self.power, frequencies)

    def without(self, period: float) -> "_Periodogram":
        """Of what is left without this period's strong lines."""
        ratios = self._ratios(np.array([period]), period)[0]
        steps, weights = self.steps.copy(), self.taper * ~np.isnan(self.steps)
        for harmonic in np.argsort(-ratios)[:_MOST_STRONG]:
            if ratios[harmonic] > _STRONG:
                turn = 2 * np.pi * (harmonic + 1) / period * np.arange(self.length)
                # Both at once, since near the Nyquist frequency they are far from orthogonal.
                waves = np.array([np.cos(turn), np.sin(turn)])
                weighted = weights * waves
                normal = weighted @ waves.T + 1e-6 * np.eye(2)
                steps -= np.linalg.solve(normal, weighted @ np.nan_to_num(steps)) @ waves
        return _Periodogram(steps)

    def _bar(self, turns: float | Array, odds: float) -> Array:
        """What an ordinate exceeds once in `odds` times, given the error of its level."""
        freedom = np.maximum(_NEIGHBOURS, 0.3 * turns) / 2 * np.minimum(turns / 12, 1) ** 0.5
        return np.asarray(freedom * (odds ** (1 / freedom) - 1))

    def clearest_line(self, calendar: Sequence[float]) -> float | None:
        first = int(np.searchsorted(self.turns, _FEWEST_TURNS))
        ratios = (self.power / self.level)[first:]
        high = np.flatnonzero(ratios > math.log(self.length / _RISK))  # which no bar lies under
        lines = high[ratios[high] > self._bar(self.turns[first + high], self.length / _RISK)]
        if len(lines):
            return self.size / (first + int(lines[np.argmax(ratios[lines])]))
        return next((each for each in calendar if self.has_line(each, _CALENDAR_RISK)), None)

    def has_line(self, period: float, risk: float) -> bool:
        ratio = self._ratios(np.array([period]), period)[0, 0]
        return bool(ratio > self._bar(self.length / period, 1 / risk))

    def _ratios(self, periods: Array, near: float, offset: float = 0.0) -> Array:
        """By period and harmonic: the power, over the level at the harmonics of `near`."""
        harmonics = np.arange(1, max(min(int(near / 2 + 0.01), _HARMONICS), 1) + 1) - offset
        places = np.outer(self.size / np.append(periods, near), harmonics)
        places = np.minimum(places, self.size - places)
        middle = np.clip(places.round().astype(int), 1, len(self.power) - 2)
        before, at, after = (self.power[middle + i] for i in (-1, 0, 1))
        shift = places - middle  # a parabola through the three nearest ordinates
        power = at + shift * (after - before) / 2 + shift**2 * (after - 2 * at + before) / 2
        return np.asarray(np.maximum(power[:-1], 0) / self.level[middle[-1]])

    def _lines_power(self, periods: Array, near: float) -> Array:
        """Of the harmonics that stand out at `near`; the others would only add noise."""
        lines = self._ratios(np.array([near]), near)[0]
        chosen = lines >= min(_STRONG, lines.max())
        return np.asarray(self._ratios(periods, near)[:, chosen].sum(axis=1))

    def refined(self, period: float) -> float:
        """The period nearby whose lines hold the most."""
        for reach in (0.4, 0.04, 0.004):
            periods = self.length / (self.length / period + np.linspace(-reach, reach, 41))
            period = float(periods[np.argmax(self._lines_power(periods, period))])
        return max(period, 2.0)

    def weight(self, period: float) -> float:
        """By how many standard errors its lines raise their octaves, all together."""
        ratios = self._ratios(np.array([period]), period)[0]
        turns = self.length / period * np.arange(1, len(ratios) + 1)
        return float((ratios / np.sqrt(turns))[ratios >= min(_STRONG, ratios.max())].sum())

    def evidence(self, period: float) -> float:
        """The log likelihood ratio of lines at some of its harmonics.

        None counts for very much, and what also lies between them is no line.
        """
        ratios = np.array([self._ratios(np.array([period]), period, half)[0] for half in (0, 0.5)])
        ratios = np.minimum(ratios, 12 + 3 * np.log1p(ratios))
        on, between = np.logaddexp(math.log(0.8), 0.8 * ratios + math.log(0.04))
        return float(on.sum() - np.maximum(between, 0).sum())

    def rounded(self, period: float, calendar: list[float], others: list[float]) -> float:
        """The first of these periods that the lines allow."""
        trials = np.array([*calendar, *others, period])
        near = np.abs(self.length / trials - self.length / period) < 0.5
        *power, most = self._lines_power(np.append(np.where(near, trials, period), period), period)
        slack = np.full(len(trials), _CHANCE + 1e-3 * most)
        slack[: len(calendar)] += _CALENDAR_SLACK * most
        return float(trials[np.argmax(near & (np.array(power) >= most - slack))])
