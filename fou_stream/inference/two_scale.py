"""Bands for the paper's closed form. The multiscale fit tells how far off it is expected to be."""

import math
from dataclasses import replace

import numpy as np

from fou_stream.core.native import Array
from fou_stream.inference import bands
from fou_stream.inference.closed_form import ClosedForm
from fou_stream.inference.intervals import Intervals
from fou_stream.inference.model import log_sigma
from fou_stream.inference.parameters import HURST
from fou_stream.inference.results import Estimate, Interval

_BIAS_MARGIN = 1.3  # the bias is itself an estimate
_ROWS = [0, 1, -1]  # the two finest, and the variance


def two_scale(result: Estimate, intervals: Intervals, form: ClosedForm) -> Estimate:
    fitter, best = intervals.fitter, intervals.choice.best
    squares = fitter.octaves.squares
    moments = np.array([*squares[:2], form.second_moment(fitter.octaves.mean, squares[-1])])
    hurst, sigma, log_lam = form.solve(*moments)
    result = replace(result, scales=(1, 2))
    if math.isnan(hurst) or not fitter.own:
        return replace(result, alpha=intervals.alpha(), flags=frozenset({"hurst_out_of_range"}))
    gain = np.zeros((3, len(squares)))
    gain[:, _ROWS] = _slopes(form, moments)
    of_hurst, of_sigma, of_lam = intervals.errors(intervals.choice, gain)

    flags = set()
    fitted = intervals.lam() if intervals.in_range else None
    if fitted and fitted.low > 0:
        truth = [best.theta[HURST], log_sigma(best.theta, intervals.dt)[0], math.log(fitted.value)]
        biases = np.nan_to_num(np.subtract(form.solve(*np.exp(best.expected[_ROWS])), truth))
        in_hurst, in_sigma, in_lam = biases.tolist()
        if in_hurst < -of_hurst.stderr or in_lam < -of_lam.stderr:
            flags.add("coarse_sampling")
        of_hurst = replace(of_hurst, bias=_BIAS_MARGIN * in_hurst)
        of_sigma = replace(of_sigma, bias=_BIAS_MARGIN * in_sigma)
        of_lam = replace(of_lam, bias=_BIAS_MARGIN * in_lam)

    lam = None if math.isnan(log_lam) else bands.log_band(log_lam, of_lam)
    if lam and not (fitted and fitted.low > 0):
        high = max(fitted.high if fitted else lam.high, lam.value + 2 * lam.stderr)
        lam = replace(lam, low=0.0, high=high)
    if lam is None and fitter.path:
        flags.add("hurst_out_of_range")  # so near 0 that the power in λ's formula overflows
    band = bands.even_band(hurst, of_hurst, 1.0)
    alpha = Interval(
        hurst + fitter.path, band.low + fitter.path, band.high + fitter.path, band.stderr
    )
    return replace(
        result,
        hurst=band,
        sigma=bands.log_band(sigma, of_sigma),
        lam=lam,
        alpha=alpha,
        flags=frozenset(flags),
    )


def _slopes(form: ClosedForm, moments: Array) -> Array:
    """Of H, log σ and log λ in the logarithms of the three moments, stepping away from any edge."""
    here = np.array(form.solve(*moments))
    step = 1e-6 if here[0] < 0.5 else -1e-6
    steps = (-step, step, step)
    moved = [form.solve(*(moments * np.exp(row))) for row in np.diag(steps)]
    slopes: Array = np.nan_to_num((np.array(moved) - here).T / steps)
    return slopes
