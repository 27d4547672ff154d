"""From a `Report` to the frozen classes of `results`.

Their own constructors would take a fifth of the time of a fit, and as long as a whole forecast.
"""

from math import erfc, isnan, log, sqrt
from typing import Any

from fou_stream.core.native import Array, bit, pointer, set_field
from fou_stream.inference.model.effects import EFFECTS
from fou_stream.inference.report import Band, Point, report_at
from fou_stream.inference.results import FLAGS, Estimate, Interval, Octave, named

_blank: Any = object.__new__


def from_report(numbers: Array) -> Estimate | None:
    """None if the report says that there was too little data."""
    report = report_at(pointer(numbers))
    if isnan(report.n):
        return None
    octaves = [_octave(report.octaves[j], bit(j)) for j in range(report.octave_count)]
    estimate: Estimate = _blank(Estimate)
    set_field(estimate, "hurst", _band(report.hurst))
    set_field(estimate, "sigma", _band(report.sigma))
    set_field(estimate, "lam", _band(report.lam))
    set_field(estimate, "half_life", _half_life(report.lam))
    set_field(estimate, "noise", _band(report.noise))
    set_field(estimate, "mean", report.mean)
    set_field(estimate, "n", int(report.n))
    set_field(estimate, "scales", (report.finest, report.coarsest) if report.finest else None)
    set_field(estimate, "spectrum", tuple(octaves))
    set_field(estimate, "flags", named(report.flags, FLAGS))
    set_field(estimate, "effects", named(report.effects, EFFECTS))
    set_field(estimate, "alpha", _band(report.alpha))
    set_field(estimate, "sd", _band(report.sd))
    set_field(estimate, "since", None if isnan(report.since) else int(report.since))
    set_field(estimate, "wander", _band(report.wander))
    set_field(estimate, "halving_time", _half_life(report.halving_rate))
    pvalue = erfc(report.reversion_score / sqrt(2.0))
    set_field(estimate, "reversion_pvalue", None if isnan(pvalue) else pvalue)
    return estimate


def sides_in(numbers: Array) -> tuple[Interval[float] | None, Interval[float] | None]:
    """H before and after the last change."""
    report = report_at(pointer(numbers))
    return _band(report.before), _band(report.after)


def interval(value: float, low: float, high: float, stderr: float) -> Interval[float]:
    result: Interval[float] = _blank(Interval)
    set_field(result, "value", value)
    set_field(result, "low", low)
    set_field(result, "high", high)
    set_field(result, "stderr", stderr)
    return result


def _band(band: Band) -> Interval[float] | None:
    return None if isnan(band.value) else interval(band.value, band.low, band.high, band.stderr)


def _half_life(lam: Band) -> Interval[Any] | None:
    if isnan(lam.value):
        return None
    shortest = log(2.0) / lam.high
    if lam.low == 0.0:
        return Interval(None, shortest, None, None)
    value = log(2.0) / lam.value
    return interval(value, shortest, log(2.0) / lam.low, value * lam.stderr / lam.value)


def _octave(point: Point, scale: int) -> Octave:
    octave: Octave = _blank(Octave)
    set_field(octave, "scale", scale)
    set_field(octave, "observed", point.observed)
    set_field(octave, "fitted", point.fitted)
    set_field(octave, "stderr", point.stderr)
    set_field(octave, "without_effects", point.without_effects)
    return octave
