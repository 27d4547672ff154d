"""Interpreted records against ctypes, which lays a struct out as the C compiler does."""

import ctypes
import math

import numpy as np

from fou_stream.core import record
from fou_stream.core.native import assign, vector
from fou_stream.inference.fit.records import Candidate, Fit, Fits
from fou_stream.inference.model.records import HURST, TREND, Penalty
from fou_stream.inference.report import NO_REPORT, REPORT_DTYPE


def as_c(kind):
    if kind in (float, int, bool):
        return ctypes.c_double if kind is float else ctypes.c_int64
    fields = [
        (f.name, as_c(f.kind) * f.length if f.length else as_c(f.kind)) for f in record.fields(kind)
    ]
    return type(kind.__name__, (ctypes.Structure,), {"_fields_": fields})


def test_fields_lie_where_c_has_them():
    fits = Fits()
    fit = fits.items[3]
    fit.candidate, fit.penalty, fit.explored = Candidate(1, 9, 1 << 30), Penalty(8, 2.5), True
    fit.theta.hurst, fit.expected[2] = 0.7, -1.5
    seen = as_c(Fits).from_buffer(fits.memory).items[3]
    assert (seen.candidate.terms, seen.penalty.confidence_set, seen.explored) == (1 << 30, 2.5, 1)
    assert (seen.theta.hurst, seen.expected[2]) == (0.7, -1.5)
    assert ctypes.sizeof(as_c(Fits)) == 8 * record.size(Fits) == fits.memory.nbytes


def test_assigning_copies_and_a_field_refers():
    one, other = Fit(), Fit()
    theta = one.theta
    theta.hurst, theta.trend = 0.3, 2.0
    assign(other, one)
    theta.hurst = 0.9
    assert (one.theta.hurst, other.theta.hurst) == (0.9, 0.3)
    assert (vector(other.theta)[HURST], vector(other.theta)[TREND]) == (0.3, 2.0)


def test_a_missing_report_has_no_numbers_and_no_flags():
    [report] = np.frombuffer(NO_REPORT, REPORT_DTYPE)
    assert math.isnan(report["n"])
    assert math.isnan(report["hurst"]["low"])
    assert (report["flags"], report["octave_count"]) == (0, 0)
