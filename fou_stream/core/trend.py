"""Tells a steady growth, and a lasting shift, in the means of successive stretches of amounts."""

import math
from typing import Any, NamedTuple

import numpy as np

from fou_stream.core.native import Array

_FEWEST, _BEFORE = 7, 3  # means in all, and before a shift; one whole one must follow it
# The t statistic of either, after allowing for the residuals' autocorrelation. Long memory reaches
# it in under 1% of records.
_CLEARLY = 6.5
_FAINTLY = 1.5  # and that from which a growth has a chance
_WEEKLY = 0.5  # of the residuals' variance, that a weekend may leave and be fitted


class Growth(NamedTuple):
    """Per sample, as a share of the present level: along a straight line, and as an exponential.

    `error` is the standard error of either, and `compounds` says which of them fits better.
    """

    linear: float = 0.0
    exponential: float = 0.0
    error: float = 0.0
    compounds: float = 0.0


class Trend(NamedTuple):
    """`shifts` is 1 or 0, or NaN if there are too few means to tell.

    A growth that is not clear has the exponential rate `faint`, and this `chance` of being one.
    """

    shifts: float = math.nan
    growth: Growth = Growth()
    faint: float = 0.0
    chance: float = 0.0


def find_trend(means: Array, ages: Array, daily: bool = False) -> Trend:
    """The oldest comes first, and `ages` are in samples. A mean may be NaN."""
    known = np.flatnonzero(~np.isnan(means))
    if len(known) < _FEWEST or not np.ptp(means := means[known]) > 0:
        return Trend()
    positive, span = means.min() > 0, float(ages[known].max())
    means = means / np.abs(means).max()
    values = np.log(means) if positive else means
    design = np.column_stack([-ages[known] / span, np.ones(len(known))])
    with_step = _with_step(design, values)
    if daily:
        weekly = np.column_stack([design, _weekend(known, values)])
        both = _with_step(weekly, values)
        if _Fit(both, values).variance < _WEEKLY * _Fit(with_step, values).variance:
            design, with_step = weekly, both
    shifted = _Fit(with_step, values).is_clear(-1)
    design = with_step if shifted else design
    curve, line = _Fit(design, values), _Fit(design, means)
    if not (positive and curve.is_clear(0) and line.fitted.min() > 0 < line.coefficients[1]):
        clarity = (abs(curve.coefficients[0] / curve.errors[0]) - _FAINTLY) / (_CLEARLY - _FAINTLY)
        chance = float(positive and min(max(clarity, 0), 1))
        return Trend(float(shifted), Growth(), curve.coefficients[0] / span, chance)
    compounds = np.var(values - np.log(line.fitted)) > np.var(values - curve.fitted)
    rates = line.coefficients[0] / line.coefficients[1], curve.coefficients[0], curve.errors[0]
    return Trend(
        float(shifted), Growth._make([*(np.array(rates) / span).tolist(), float(compounds)])
    )


def _with_step(design: Array, values: Array) -> Array:
    """The one that explains most. It may come at any quarter of a stretch."""
    places = np.arange(_BEFORE, len(values) - 0.9, 0.25)
    steps = np.clip(np.arange(1, len(values) + 1)[:, None] - places, 0, 1) - 1
    rest = steps - design @ (np.linalg.pinv(design) @ steps)
    best = np.argmax((values @ rest) ** 2 / ((rest**2).sum(axis=0) + 1e-9))
    return np.column_stack([design, steps[:, best]])


def _weekend(days: Any, values: Array) -> Array:
    """Two columns, since it may begin within a day. Its edges tell where, whatever the trend."""
    weekends = ((days[:, None] - np.arange(7)) % 7 < 2) - 2 / 7
    edges = np.abs(np.diff(values) @ np.diff(weekends, axis=0))
    first = int(np.argmax(edges))
    return np.asarray(weekends[:, [first, max((first + 1) % 7, first - 1, key=edges.__getitem__)]])


class _Fit:
    """By least squares."""

    def __init__(self, design: Array, values: Array) -> None:
        inverse = np.linalg.pinv(design)
        self.coefficients = inverse @ values
        self.fitted = design @ self.coefficients
        residuals = values - self.fitted
        squares = float(residuals @ residuals) + 1e-20
        self.variance = squares / max(len(values) - design.shape[1], 1)
        memory = min(max(float(residuals[1:] @ residuals[:-1]) / squares + 3 / len(values), 0), 0.9)
        inflation = (1 + memory) / (1 - memory)
        self.errors = np.sqrt((inverse**2).sum(axis=1)) * math.sqrt(self.variance * inflation)

    def is_clear(self, column: int) -> bool:
        return bool(abs(self.coefficients[column]) > _CLEARLY * self.errors[column])
