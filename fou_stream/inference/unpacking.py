"""From a report's numbers to the frozen classes of `results`.

Their own constructors would take a fifth of the time of a fit, and as long as a whole forecast.
"""

from __future__ import annotations

from typing import Any

import cython

from fou_stream.inference.options import EFFECTS
from fou_stream.inference.results import FLAGS, Estimate, Interval, Octave, named

if not cython.compiled:
    from fou_stream.core.native import Array, Doubles, isnan, log, pointer, set_field, shift, whole
    from fou_stream.inference.layout import (
        ALPHA_BAND,
        COARSEST,
        EFFECT_BITS,
        FINEST,
        FIRST_OCTAVE,
        FITTED,
        FLAG_BITS,
        HIGH,
        HURST_BAND,
        LAM_BAND,
        LOW,
        MEAN,
        NOISE_BAND,
        OBSERVED,
        OCTAVE,
        OCTAVE_COUNT,
        OCTAVE_STDERR,
        SAMPLES,
        SD_BAND,
        SIGMA_BAND,
        STDERR,
        VALUE,
        WITHOUT_EFFECTS,
    )  # fmt: skip

_blank: Any = object.__new__


def from_report(report: Array) -> Estimate | None:
    """None if the report says that there was too little data."""
    numbers = pointer(report)
    if isnan(numbers[SAMPLES]):
        return None
    scales = None if isnan(numbers[FINEST]) else (whole(numbers[FINEST]), whole(numbers[COARSEST]))
    octaves = [_octave(numbers, j) for j in range(whole(numbers[OCTAVE_COUNT]))]
    estimate: Estimate = _blank(Estimate)
    set_field(estimate, "hurst", _band(shift(numbers, HURST_BAND)))
    set_field(estimate, "sigma", _band(shift(numbers, SIGMA_BAND)))
    set_field(estimate, "lam", _band(shift(numbers, LAM_BAND)))
    set_field(estimate, "half_life", _half_life(shift(numbers, LAM_BAND)))
    set_field(estimate, "noise", _band(shift(numbers, NOISE_BAND)))
    set_field(estimate, "mean", numbers[MEAN])
    set_field(estimate, "n", int(numbers[SAMPLES]))
    set_field(estimate, "scales", scales)
    set_field(estimate, "spectrum", tuple(octaves))
    set_field(estimate, "flags", named(numbers[FLAG_BITS], FLAGS))
    set_field(estimate, "effects", named(numbers[EFFECT_BITS], EFFECTS))
    set_field(estimate, "alpha", _band(shift(numbers, ALPHA_BAND)))
    set_field(estimate, "sd", _band(shift(numbers, SD_BAND)))
    return estimate


def interval(value: float, low: float, high: float, stderr: float) -> Interval[float]:
    result: Interval[float] = _blank(Interval)
    set_field(result, "value", value)
    set_field(result, "low", low)
    set_field(result, "high", high)
    set_field(result, "stderr", stderr)
    return result


def _band(band: Doubles) -> Interval[float] | None:
    if isnan(band[VALUE]):
        return None
    return interval(band[VALUE], band[LOW], band[HIGH], band[STDERR])


def _half_life(lam: Doubles) -> Interval[Any] | None:
    if isnan(lam[VALUE]):
        return None
    shortest = log(2.0) / lam[HIGH]
    if lam[LOW] == 0.0:
        return Interval(None, shortest, None, None)
    value = log(2.0) / lam[VALUE]
    return interval(value, shortest, log(2.0) / lam[LOW], value * lam[STDERR] / lam[VALUE])


def _octave(report: Doubles, j: int) -> Octave:
    numbers = shift(report, FIRST_OCTAVE + j * OCTAVE)
    octave: Octave = _blank(Octave)
    set_field(octave, "scale", 1 << j)
    set_field(octave, "observed", numbers[OBSERVED])
    set_field(octave, "fitted", numbers[FITTED])
    set_field(octave, "stderr", numbers[OCTAVE_STDERR])
    set_field(octave, "without_effects", numbers[WITHOUT_EFFECTS])
    return octave
